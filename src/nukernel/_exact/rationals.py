"""Rationals as (numerator, denominator) pairs in lowest terms, with a memory check before GMP allocates."""

from __future__ import annotations

import math
import numbers
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, cast

from gmpy2 import mpfr, mpq, mpz

from .._support import memory
from .._support.arguments import describe
from .rounding import Pair

ZERO = mpz(0), mpz(1)


@numbers.Rational.register
class _LowestTerms(NamedTuple):
    """Fraction() trusts a Rational to be reduced, and so skips a gcd that takes quadratic time."""

    numerator: int
    denominator: int


def is_rational(value: object) -> bool:
    return isinstance(value, numbers.Rational) and not isinstance(value, bool)


def to_fraction(pair: Pair) -> Fraction:
    return Fraction(cast(numbers.Rational, _LowestTerms(int(pair[0]), int(pair[1]))))


def to_mpq(pair: Pair) -> mpq:
    memory.require_for_integers(pair)
    return mpq(to_fraction(pair))  # mpq(n, d) would repeat the gcd


def from_rational(value: Any) -> Pair:
    if isinstance(value, mpq):  # even its numerator is a copy
        memory.require(sys.getsizeof(value) + 1, "this rational")
    parts = [n if isinstance(n, mpz) else int(n) for n in (value.numerator, value.denominator)]
    memory.require_for_integers(parts)
    return mpz(parts[0]), mpz(parts[1])


def add(left: Pair, right: Pair) -> Pair:
    memory.require_for_integers((*left, *right))
    return cast(Pair, (to_mpq(left) + to_mpq(right)).as_integer_ratio())


def multiply(left: Pair, right: Pair) -> Pair:
    memory.require_for_integers((*left, *right))
    return cast(Pair, (to_mpq(left) * to_mpq(right)).as_integer_ratio())


def reciprocal(pair: Pair) -> Pair:
    memory.require_for_integers(pair)
    return pair[::-1] if pair[0] > 0 else (-pair[1], -pair[0])


def as_pair(value: Any, name: str) -> Pair:
    parts = value if isinstance(value, tuple | list) else (value, 1)
    if len(parts) != 2 or not all(map(is_rational, parts)):
        raise TypeError(
            f"{name} must be a rational or a (numerator, denominator) pair, got {describe(value)}"
        )
    if not parts[1]:
        raise ValueError(f"{name} has a zero denominator")
    return multiply(from_rational(parts[0]), reciprocal(from_rational(parts[1])))


def python_hash(pair: Pair) -> int:
    """The hash that every number of this value has."""
    modulus = sys.hash_info.modulus
    top, bottom = (int(whole % (modulus if whole >= 0 else -modulus)) for whole in pair)
    if not bottom:
        return sys.hash_info.inf if pair[0] > 0 else -sys.hash_info.inf
    return hash(top * pow(bottom, -1, modulus))


def from_number(value: Any, log2_bound: int) -> Pair | float | None:
    """Any real number exactly, or its inf or NaN as a float, or None for what is not a real number.

    One far beyond 2^±log2_bound comes back nearer to it, since 1e999999999 takes minutes to write out.
    """
    if isinstance(value, numbers.Rational):
        return from_rational(value)
    if isinstance(value, Decimal):
        if not value.is_finite():
            return math.nan if value.is_nan() else float(value)
        negative, digits, exponent = value.as_tuple()
        mantissa, base = mpz("-" * negative + "".join(map(str, digits)), 10), 10
    elif not (isinstance(value, numbers.Real) or hasattr(value, "_mpf_")):
        return None
    elif value != value or abs(value) == math.inf:
        return float(value)
    elif isinstance(value, mpfr):
        (mantissa, exponent), base = value.as_mantissa_exp(), 2
    elif hasattr(value, "_mpf_"):
        negative, mantissa, exponent, _ = value._mpf_
        mantissa, base = mpz(-mantissa if negative else mantissa), 2
    else:
        return from_rational(Fraction(*value.as_integer_ratio()))
    limit = log2_bound + mantissa.bit_length()
    power = max(-limit, min(int(exponent), limit))
    memory.require(8 * abs(power) + 1, "this comparison")
    return (mantissa * mpz(base) ** power, mpz(1)) if power >= 0 else (mantissa, mpz(base) ** -power)
