"""Correct rounding from enclosures.

A real number is given as a function from a working precision to a lower and an upper rational bound.
Rounding is monotonic, so when both bounds round to the same value, the number does too. All arithmetic
is on integers, which no gmpy2 or decimal context can affect.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from typing import TypeAlias, TypeVar

import gmpy2
from gmpy2 import mpfr, mpq, mpz

from .._support import memory
from .._support.arguments import IntegerLike, as_integer

Pair: TypeAlias = tuple[mpz, mpz]
Enclosure: TypeAlias = Callable[[int], tuple[Pair, Pair]]
Rounded = TypeVar("Rounded")

MAX_BITS = 10**8
MAX_DIGITS = 3 * 10**7
_GUARD_BITS = 32
_BYTES_PER_BIT = 8  # MPFR's π and the products around it


def _require_precision(bits: int) -> None:
    if bits > 1 << 16:
        memory.require(bits * _BYTES_PER_BIT, f"a precision of {bits} bits")


def pi_bounds(bits: int) -> tuple[mpz, mpz]:
    """Integers below and above π 2^bits."""
    context = gmpy2.context(precision=bits + 2, round=gmpy2.RoundDown)
    mantissa, exponent = context.const_pi().as_mantissa_exp()
    low = mantissa << (exponent + bits)
    return low, low + 1


def times_pi(low: mpz, high: mpz, bits: int) -> tuple[mpz, mpz]:
    """Multiply a fixed-point interval, with `bits` bits after the point, by π."""
    pi_low, pi_high = pi_bounds(bits)
    return (
        (low * (pi_low if low >= 0 else pi_high)) >> bits,
        ((high * (pi_high if high >= 0 else pi_low)) >> bits) + 1,
    )


def fixed_point(pair: Pair, bits: int) -> tuple[mpz, mpz]:
    """Integers below and above the fraction times 2^bits."""
    top, bottom = pair
    length = bits + max(top.bit_length() - bottom.bit_length(), 0) + _GUARD_BITS
    _require_precision(length)
    # Only the leading bits count, so neither time nor memory grows with the rest.
    dropped = max(bottom.bit_length() - length, 0)
    low = ((top >> dropped) << bits) // (bottom >> dropped)
    return (low - 1, low + 2) if dropped else (low, low + 1)


def as_fractions(low: mpz, high: mpz, bits: int) -> tuple[Pair, Pair]:
    unit = mpz(1) << bits
    return (low, unit), (high, unit)


def settle(enclose: Enclosure, bits: int, round_pair: Callable[[Pair], Rounded]) -> Rounded:
    working = bits + _GUARD_BITS
    while True:
        _require_precision(working)
        low, high = enclose(working)
        memory.require_for_integers(low)
        rounded = round_pair(low)
        if low is high or ((low[0] > 0) == (high[0] > 0) and rounded == round_pair(high)):
            return rounded
        working += max(working // 2, 128)


def _round_significant(pair: Pair, base: int, places: int) -> tuple[mpz, int]:
    """(m, e) with m base^e nearest to the fraction and m of exactly `places` digits; ties go to even."""
    top, bottom = abs(pair[0]), pair[1]
    if not top:
        return top, 0
    radix = mpz(base)
    limit = radix**places
    # This starts at or below the true exponent, by three at most.
    exponent = math.floor((top.bit_length() - bottom.bit_length() - 1) / math.log2(base)) - places
    top, bottom = (top * radix**-exponent, bottom) if exponent < 0 else (top, bottom * radix**exponent)
    while True:
        mantissa, remainder = divmod(top, bottom)
        if 2 * remainder + (mantissa & 1) > bottom:
            mantissa += 1
        if mantissa < limit:
            return (mantissa if pair[0] > 0 else -mantissa), exponent
        bottom *= radix
        exponent += 1


def _divide(pair: Pair) -> float:
    try:
        return int(pair[0]) / int(pair[1])  # Python rounds this correctly, subnormals included
    except OverflowError:
        return math.inf if pair[0] > 0 else -math.inf


def nearest_float(value: mpq) -> float:
    """Unlike float(value), this ignores the caller's gmpy2 context."""
    return _divide(value.as_integer_ratio())


def to_float(enclose: Enclosure) -> float:
    return settle(enclose, 53, _divide)


def check_bits(bits: IntegerLike) -> int:
    return as_integer(bits, "bits", 2, MAX_BITS)


def to_mpfr(enclose: Enclosure, bits: IntegerLike) -> mpfr:
    places = check_bits(bits)
    mantissa, exponent = settle(enclose, places, lambda pair: _round_significant(pair, 2, places))
    with gmpy2.context(precision=places):
        value = mpfr(mantissa)
        return gmpy2.mul_2exp(value, exponent) if exponent >= 0 else gmpy2.div_2exp(value, -exponent)


def check_digits(digits: IntegerLike, minimum: int = 1) -> int:
    return as_integer(digits, "digits", minimum, MAX_DIGITS)


def _bits_for(digits: int) -> int:
    return math.ceil(digits * math.log2(10))


def to_significant(enclose: Enclosure, digits: int) -> tuple[mpz, int]:
    """(m, e) with m 10^e nearest to the number, and m of that many digits."""
    return settle(enclose, _bits_for(digits), lambda pair: _round_significant(pair, 10, digits))


def to_decimal(enclose: Enclosure, digits: IntegerLike) -> Decimal:
    mantissa, exponent = to_significant(enclose, check_digits(digits))
    return Decimal(f"{mantissa}E{exponent}")


def to_integer(enclose: Enclosure, places: int = 0) -> mpz:
    """The integer nearest to the number times 10^places; ties go to even."""
    _require_precision(_bits_for(abs(places)))
    up, down = (mpz(10) ** max(power, 0) for power in (places, -places))

    def nearest(pair: Pair) -> mpz:
        whole, remainder = divmod(pair[0] * up, pair[1] * down)
        return whole + (2 * remainder + (whole & 1) > pair[1] * down)

    return settle(enclose, _bits_for(max(places, 0)), nearest)


def floor(enclose: Enclosure) -> int:
    return int(settle(enclose, 0, lambda pair: pair[0] // pair[1]))


def sign(enclose: Enclosure) -> int:
    return int(settle(enclose, 0, lambda pair: gmpy2.sign(pair[0])))


def log2_magnitude(enclose: Enclosure) -> int:
    """Of a number that is not zero, to within 2."""
    return settle(enclose, 2, lambda pair: _round_significant(pair, 2, 2))[1]


def compare(left: Enclosure, right: Enclosure) -> int:
    """-1, 0 or 1. Two numbers that are equal must both enclose themselves exactly."""

    def minus(first: Pair, second: Pair) -> Pair:
        memory.require_for_integers((*first, *second))
        return first[0] * second[1] - second[0] * first[1], first[1] * second[1]

    def difference(bits: int) -> tuple[Pair, Pair]:
        (left_low, left_high), (right_low, right_high) = left(bits), right(bits)
        return minus(left_low, right_high), minus(left_high, right_low)

    return sign(difference)
