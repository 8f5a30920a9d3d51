"""The paper's conversion to floating point, by the Chudnovsky series for π."""

from __future__ import annotations

from gmpy2 import mpq, mpz

from .._exact import rounding
from .._exact.values import ExactAlpha, ExactValue
from .._support import memory
from .._support.arguments import IntegerLike, as_integer, describe

_MAX_CHUDNOVSKY = 10**4  # keeps a call to seconds


def chudnovsky_sum(K: IntegerLike) -> mpq:
    """S_K of eq. (D.1), the terms j = 0 ... K, for K ≤ 10⁴. Each term gives 14 digits."""
    top, bottom, factorials = mpz(0), mpz(1), mpz(1)
    for j in range(as_integer(K, "K", 0, _MAX_CHUDNOVSKY) + 1):
        if j:
            step = j**3 * 640320**3
            top, bottom = top * step, bottom * step
            factorials *= -24 * (6 * j - 5) * (2 * j - 1) * (6 * j - 1)
        top += factorials * (545140134 * j + 13591409)
    return mpq(top, bottom)


def pi2_chudnovsky(K: IntegerLike) -> mpq:
    """The rational approximation to π² of eq. (D.2)."""
    return 1823176476672000 / chudnovsky_sum(K) ** 2


def chudnovsky_float(value: ExactValue) -> float:
    """The paper's conversion: add Chudnovsky terms until the double stops changing.

    It has no error bound, so it serves as a cross-check of float(value).
    """
    if not isinstance(value, ExactValue):
        hint = "; α has a further factor π" if isinstance(value, ExactAlpha) else ""
        raise TypeError(f"value must be an ExactValue, got {describe(value)}{hint}")
    memory.require_for_integers(2 * (*value.rational, *value.pi2))
    (rational, pi2), previous = value.to_mpq(), None
    for last in range(_MAX_CHUDNOVSKY + 1):
        current = rounding.nearest_float(rational + pi2 * pi2_chudnovsky(last))
        if current == previous:
            break
        previous = current
    return current
