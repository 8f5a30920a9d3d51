"""Exact values R + S π² and π (r + s π²)."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any, ClassVar, NoReturn, TypeVar, cast, overload

import gmpy2
from gmpy2 import mpfr, mpq, mpz

from .._support import memory
from .._support.arguments import IntegerLike, as_integer
from .._support.optional import require_module
from . import rationals, rounding
from .display import SHOWN_BITS, join_terms, pair_latex, pair_text
from .formatting import format_number
from .rounding import Pair

Self = TypeVar("Self", bound="_Exact")


class _Exact:
    """Two rationals, each a (numerator, denominator) pair of gmpy2.mpz in lowest terms."""

    __slots__ = ("pi2", "rational")
    _times_pi: ClassVar[bool]
    rational: Pair  #: (numerator, denominator) as gmpy2.mpz, in lowest terms with a positive denominator
    pi2: Pair  #: the same for the coefficient of π²

    def __new__(cls: type[Self], rational: Any, pi2: Any = 0) -> Self:
        return cls._from_pairs(rationals.as_pair(rational, "rational"), rationals.as_pair(pi2, "pi2"))

    @classmethod
    def _from_pairs(cls: type[Self], rational: Pair, pi2: Pair) -> Self:
        """Wrap pairs that are already reduced. Stored pickles call this by name."""
        value = _new(cls)
        _set_rational(value, rational)
        _set_pi2(value, pi2)
        return value

    def __reduce__(self) -> tuple[Any, tuple[Pair, Pair]]:
        return self._from_pairs, (self.rational, self.pi2)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    __delattr__ = __setattr__

    def __iter__(self) -> Iterator[Pair]:
        return iter((self.rational, self.pi2))

    def _is_rational(self) -> bool:
        return not self or not (self.pi2[0] or self._times_pi)

    def _compare(self, other: object, relation: Callable[[float, float], bool]) -> Any:
        # π is transcendental, so two values are equal only if their coefficients are, and the rest ends.
        if isinstance(other, _Exact):
            if tuple(self) == tuple(other) and (self._times_pi == other._times_pi or not self):
                return relation(0, 0)
            return relation is not operator.eq and relation(
                rounding.compare(self._enclose, other._enclose), 0
            )
        scale = abs(rounding.log2_magnitude(self._enclose)) if self else 0
        number = rationals.from_number(other, scale + 8)
        if number is None:
            return NotImplemented
        if isinstance(number, float):
            return relation(0, number)
        return relation(rounding.compare(self._enclose, lambda _: (number, number)), 0)

    def __eq__(self, other: object) -> bool:
        return cast(bool, self._compare(other, operator.eq))

    def __lt__(self, other: object) -> bool:
        return cast(bool, self._compare(other, operator.lt))

    def __le__(self, other: object) -> bool:
        return cast(bool, self._compare(other, operator.le))

    def __gt__(self, other: object) -> bool:
        return cast(bool, self._compare(other, operator.gt))

    def __ge__(self, other: object) -> bool:
        return cast(bool, self._compare(other, operator.ge))

    def __hash__(self) -> int:
        return (
            rationals.python_hash(self.rational) if self._is_rational() else hash((self.rational, self.pi2))
        )

    def _term(self: Self, other: object) -> Self | None:
        """`other` as this type, if it is one such number. Zero is one of either."""
        if isinstance(other, _Exact):
            return self._from_pairs(*other) if other._times_pi == self._times_pi or not other else None
        if rationals.is_rational(other) and not (self._times_pi and other):
            return self._from_pairs(rationals.from_rational(other), rationals.ZERO)
        return None

    def __add__(self: Self, other: object) -> Self:
        if (term := self._term(other)) is None:
            return NotImplemented
        return self._from_pairs(*map(rationals.add, self, term))

    __radd__ = __add__

    def __sub__(self: Self, other: object) -> Self:
        return NotImplemented if (term := self._term(other)) is None else self + -term

    def __rsub__(self: Self, other: object) -> Self:
        return NotImplemented if (term := self._term(other)) is None else term + -self

    def _scaled(self: Self, factor: Pair) -> Self:
        return self._from_pairs(*(rationals.multiply(pair, factor) for pair in self))

    def __mul__(self: Self, other: object) -> Self:
        return (
            self._scaled(rationals.from_rational(other)) if rationals.is_rational(other) else NotImplemented
        )

    __rmul__ = __mul__

    def __truediv__(self: Self, other: object) -> Self:
        if not rationals.is_rational(other):
            return NotImplemented
        if not other:
            raise ZeroDivisionError(f"{type(self).__name__} divided by zero")
        return self._scaled(rationals.reciprocal(rationals.from_rational(other)))

    def __neg__(self: Self) -> Self:
        return self * -1

    def __pos__(self: Self) -> Self:
        return self

    def __abs__(self: Self) -> Self:
        return -self if self < 0 else self

    def __floor__(self) -> int:
        return rounding.floor(self._enclose)

    def __ceil__(self) -> int:
        return self.__floor__() + (not self._is_rational() or self.rational[1] != 1)

    def __trunc__(self) -> int:
        return self.__ceil__() if self < 0 else self.__floor__()

    __int__ = __trunc__

    @overload
    def __round__(self, ndigits: None = None) -> int: ...
    @overload
    def __round__(self, ndigits: int) -> Fraction: ...
    def __round__(self, ndigits: int | None = None) -> int | Fraction:
        """The nearest int, or the nearest Fraction with that many decimals, as for a Fraction."""
        if ndigits is None:
            return int(rounding.to_integer(self._enclose))
        places = as_integer(ndigits, "ndigits", -rounding.MAX_DIGITS, rounding.MAX_DIGITS)
        scaled = rounding.to_integer(self._enclose, places)
        return rationals.to_fraction((scaled * mpq(10) ** -places).as_integer_ratio())

    def __format__(self, specification: str) -> str:
        return format_number(self._enclose, specification) or format(str(self), specification)

    def _mpmath_(self, bits: int, direction: str) -> Any:
        mpmath = require_module("mpmath")
        raw = rounding.settle(
            self._enclose, bits, lambda pair: mpmath.libmp.from_rational(*map(int, pair), bits, direction)
        )
        return mpmath.mp.make_mpf(raw)

    def __bool__(self) -> bool:
        return bool(self.rational[0] or self.pi2[0])

    def _enclose(self, bits: int) -> tuple[Pair, Pair]:
        # A rational may be a tie, which only the exact value settles. Anything else is irrational.
        if self._is_rational():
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
        return rationals.to_fraction(self.rational), rationals.to_fraction(self.pi2)

    def to_mpq(self) -> tuple[mpq, mpq]:
        """The two coefficients as gmpy2.mpq."""
        return rationals.to_mpq(self.rational), rationals.to_mpq(self.pi2)

    def to_sympy(self) -> Any:
        """The value as a SymPy expression."""
        sympy = require_module("sympy")
        memory.require_for_integers((*self.rational, *self.pi2))
        rational, pi2 = (sympy.Rational.from_coprime_ints(int(n), int(d)) for n, d in self)
        bracket = rational + pi2 * sympy.pi**2
        return sympy.pi * bracket if self._times_pi else bracket

    def _sympy_(self) -> Any:
        return self.to_sympy()

    def to_latex(self) -> str:
        """LaTeX for the value. As in str(), an integer of more than 256 bits shows as its size."""
        return join_terms(pair_latex(self.rational), pair_latex(self.pi2, r"\pi^2") if self.pi2[0] else None)

    def _repr_latex_(self) -> str:
        return f"${self.to_latex()}$"

    def __str__(self) -> str:
        return join_terms(pair_text(self.rational), f"{pair_text(self.pi2)}*pi^2" if self.pi2[0] else None)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self})"


# Looked up once, since at a small ℓ making the object takes as long as computing it.
_new = object.__new__
_set_rational, _set_pi2 = (vars(_Exact)[slot].__set__ for slot in ("rational", "pi2"))


class ExactValue(_Exact):
    """The number R + S π², which unpacks as ((R's numerator, denominator), (S's numerator, denominator)).

    It is built from two rationals or pairs, and is immutable, hashable and picklable.

    - float(x), f"{x:.40e}" and mpmath.mpf(x) are correctly rounded, whatever your gmpy2 or decimal context.
    - round(x), int(x) and math.floor(x) give an int, and round(x, 3) a Fraction.
    - Comparisons with each other and with any real number are exact.
    - abs(x), sums such as x - 800, and rational multiples are exact too. Arithmetic with a float is refused.
    - In str(x) and repr(x), an integer of over 256 bits shows as its size. Jupyter shows the LaTeX.

    >>> ExactValue((2, 4), -3)
    ExactValue(1/2 - 3*pi^2)
    """

    __module__ = "nukernel"  # the name that pickles store
    __slots__ = ()
    _times_pi = False


class ExactAlpha(_Exact):
    """The number π (r + s π²), which unpacks into the pairs of r and s. It behaves as an ExactValue does.

    >>> ExactAlpha((1, 2), -3)
    ExactAlpha(1/2*pi*(1 - 6*pi^2))
    """

    __module__ = "nukernel"
    __slots__ = ()
    _times_pi = True

    def factored(self) -> tuple[Pair, mpz, mpz]:
        """((n, d), a, b) for the paper's form (n/d) π (a + b π²), with n/d > 0 and a, b coprime."""
        (r_top, r_bottom), (s_top, s_bottom) = self
        memory.require_for_integers((*self.rational, *self.pi2))
        top, bottom = gmpy2.gcd(r_top, s_top) or mpz(1), gmpy2.lcm(r_bottom, s_bottom)
        return (top, bottom), r_top // top * (bottom // r_bottom), s_top // top * (bottom // s_bottom)

    def _factors(self) -> tuple[Pair, ExactValue]:
        """A prefactor and a bracket for display. Factoring long integers would take time and show nothing."""
        if any(whole.bit_length() > SHOWN_BITS for pair in self for whole in pair):
            return (mpz(1), mpz(1)), ExactValue._from_pairs(*self)
        prefactor, a, b = self.factored()
        return prefactor, ExactValue._from_pairs((a, mpz(1)), (b, mpz(1)))

    def to_latex(self) -> str:
        prefactor, bracket = self._factors()
        return pair_latex(prefactor, r"\pi") + f"({bracket.to_latex()})" if self else "0"

    def __str__(self) -> str:
        prefactor, bracket = self._factors()
        return f"{pair_text(prefactor)}*pi*({bracket})".removeprefix("1*") if self else "0"
