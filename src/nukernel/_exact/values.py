"""Exact values R + S π² and π (r + s π²)."""

from __future__ import annotations

import numbers
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, NoReturn, TypeVar, cast

import gmpy2
from gmpy2 import mpfr, mpq, mpz

from .._support.arguments import IntegerLike, describe
from .._support.optional import require_module
from . import rounding
from .rounding import Pair

Self = TypeVar("Self", bound="_Exact")

_SHOWN_BITS = 256


@numbers.Rational.register
class _LowestTerms(NamedTuple):
    """Fraction() trusts a Rational to be reduced, and so skips a gcd that takes quadratic time."""

    numerator: int
    denominator: int


def _as_pair(value: Any, name: str) -> Pair:
    parts = value if isinstance(value, tuple | list) else (value, 1)
    if len(parts) != 2 or any(isinstance(n, bool) or not isinstance(n, numbers.Rational) for n in parts):
        raise TypeError(
            f"{name} must be a rational or a (numerator, denominator) pair, got {describe(value)}"
        )
    if not parts[1]:
        raise ValueError(f"{name} has a zero denominator")
    top, bottom = (n if isinstance(n, mpq) else mpq(int(n.numerator), int(n.denominator)) for n in parts)
    reduced = top / bottom
    return reduced.numerator, reduced.denominator


def _brief(whole: mpz, elision: str) -> str:
    """An integer, or its size where printing it would take time and space."""
    if whole.bit_length() <= _SHOWN_BITS:
        return str(whole)
    return ("-" if whole < 0 else "") + elision.format(whole.bit_length())


def pair_text(pair: Pair) -> str:
    top, bottom = (_brief(whole, "<{} bits>") for whole in pair)
    return top if pair[1] == 1 else f"{top}/{bottom}"


def _latex(pair: Pair, symbol: str = "") -> str:
    top, bottom = (_brief(abs(whole), r"\langle\text{{{} bits}}\rangle") for whole in pair)
    top = symbol if symbol and top == "1" else top + symbol
    return ("-" if pair[0] < 0 else "") + (top if pair[1] == 1 else rf"\frac{{{top}}}{{{bottom}}}")


def _join(rational: str, pi2: str | None) -> str:
    if pi2 is None:
        return rational
    return f"{rational} - {pi2[1:]}" if pi2.startswith("-") else f"{rational} + {pi2}"


class _Exact:
    """Two rationals, each a (numerator, denominator) pair of gmpy2.mpz in lowest terms."""

    __slots__ = ("pi2", "rational")
    _times_pi: ClassVar[bool]
    rational: Pair
    pi2: Pair

    def __new__(cls: type[Self], rational: Any, pi2: Any = 0) -> Self:
        return cls._from_pairs(_as_pair(rational, "rational"), _as_pair(pi2, "pi2"))

    @classmethod
    def _from_pairs(cls: type[Self], rational: Pair, pi2: Pair) -> Self:
        """Wrap pairs that are already reduced. Stored pickles call this by name."""
        value = object.__new__(cls)
        object.__setattr__(value, "rational", rational)
        object.__setattr__(value, "pi2", pi2)
        return value

    def __reduce__(self) -> tuple[Any, tuple[Pair, Pair]]:
        return self._from_pairs, (self.rational, self.pi2)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    __delattr__ = __setattr__

    def __iter__(self) -> Iterator[Pair]:
        return iter((self.rational, self.pi2))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Exact) or other._times_pi != self._times_pi:
            return NotImplemented
        return bool(self.rational == other.rational and self.pi2 == other.pi2)

    def __hash__(self) -> int:
        return hash((self.rational, self.pi2))

    def __bool__(self) -> bool:
        return bool(self.rational[0] or self.pi2[0])

    def _enclose(self, bits: int) -> tuple[Pair, Pair]:
        # A rational may be a tie, which only the exact value settles. Anything else is irrational.
        if not self or not (self.pi2[0] or self._times_pi):
            return self.rational, self.rational
        bits += max(self.pi2[0].bit_length() - self.pi2[1].bit_length(), 0) * 4 // 3  # what cancels in I_l
        low, high = rounding.fixed_point(self.pi2, bits)
        low, high = rounding.times_pi(*rounding.times_pi(low, high, bits), bits)
        rational_low, rational_high = rounding.fixed_point(self.rational, bits)
        low, high = low + rational_low, high + rational_high
        if self._times_pi:
            low, high = rounding.times_pi(low, high, bits)
        return rounding.as_fractions(low, high, bits)

    def __float__(self) -> float:
        return rounding.to_float(self._enclose)

    def to_mpfr(self, bits: IntegerLike) -> mpfr:
        """The nearest gmpy2.mpfr with this precision."""
        return rounding.to_mpfr(self._enclose, bits)

    def to_decimal(self, digits: IntegerLike) -> Decimal:
        """The nearest decimal.Decimal with this many significant digits."""
        return rounding.to_decimal(self._enclose, digits)

    def to_fractions(self) -> tuple[Fraction, Fraction]:
        """The two coefficients as fractions.Fraction."""
        rational, pi2 = (Fraction(cast(numbers.Rational, _LowestTerms(int(n), int(d)))) for n, d in self)
        return rational, pi2

    def to_mpq(self) -> tuple[mpq, mpq]:
        """The two coefficients as gmpy2.mpq."""
        rational, pi2 = self.to_fractions()  # mpq(n, d) would repeat the gcd
        return mpq(rational), mpq(pi2)

    def to_sympy(self) -> Any:
        """The value as a SymPy expression."""
        sympy = require_module("sympy")
        rational, pi2 = (sympy.Rational.from_coprime_ints(int(n), int(d)) for n, d in self)
        bracket = rational + pi2 * sympy.pi**2
        return sympy.pi * bracket if self._times_pi else bracket

    def _sympy_(self) -> Any:
        return self.to_sympy()

    def to_latex(self) -> str:
        """LaTeX for the value. As in str(), an integer of more than 256 bits shows as its size."""
        return _join(_latex(self.rational), _latex(self.pi2, r"\pi^2") if self.pi2[0] else None)

    def _repr_latex_(self) -> str:
        return f"${self.to_latex()}$"

    def __str__(self) -> str:
        return _join(pair_text(self.rational), f"{pair_text(self.pi2)}*pi^2" if self.pi2[0] else None)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self})"


class ExactValue(_Exact):
    """The number R + S π², which unpacks as ((R's numerator, denominator), (S's numerator, denominator)).

    >>> ExactValue((2, 4), -3)
    ExactValue(1/2 - 3*pi^2)
    """

    __module__ = "nukernel"  # the name that pickles store
    __slots__ = ()
    _times_pi = False


class ExactAlpha(_Exact):
    """The number π (r + s π²), which unpacks into the pairs of r and s.

    >>> ExactAlpha((1, 2), -3)
    ExactAlpha(1/2*pi*(1 - 6*pi^2))
    """

    __module__ = "nukernel"
    __slots__ = ()
    _times_pi = True

    def factored(self) -> tuple[Pair, mpz, mpz]:
        """((n, d), a, b) for the paper's form (n/d) π (a + b π²), with n/d > 0 and a, b coprime."""
        (r_top, r_bottom), (s_top, s_bottom) = self
        top, bottom = gmpy2.gcd(r_top, s_top) or mpz(1), gmpy2.lcm(r_bottom, s_bottom)
        return (top, bottom), r_top // top * (bottom // r_bottom), s_top // top * (bottom // s_bottom)

    def _factors(self) -> tuple[Pair, ExactValue]:
        """A prefactor and a bracket for display. Factoring long integers would take time and show nothing."""
        if any(whole.bit_length() > _SHOWN_BITS for pair in self for whole in pair):
            return (mpz(1), mpz(1)), ExactValue._from_pairs(*self)
        prefactor, a, b = self.factored()
        return prefactor, ExactValue._from_pairs((a, mpz(1)), (b, mpz(1)))

    def to_latex(self) -> str:
        prefactor, bracket = self._factors()
        return _latex(prefactor, r"\pi") + f"({bracket.to_latex()})" if self else "0"

    def __str__(self) -> str:
        prefactor, bracket = self._factors()
        return f"{pair_text(prefactor)}*pi*({bracket})".removeprefix("1*") if self else "0"
