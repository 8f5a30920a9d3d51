"""I_l and α_l at any precision, from the exact value or from a continued fraction.

With λ = l(l+1), Ramanujan's continued fraction gives the closed form's X_l = (-1)^l (π² - 12 A_l) as

    X_l = 6 / (λ + 1² / (1 + 1² / (λ + 2² / (1 + 2² / (λ + 3² / (1 + ...)))))).

All its elements are positive, so consecutive convergents enclose it. The n-th pair of elements gains
about 4 log2(l/n) bits, which makes the cost quasi-linear in the precision and independent of l.
"""

from __future__ import annotations

import math
from functools import partial

from gmpy2 import mpfr, mpz

from .._exact import closed_form, rounding
from .._exact.forms import ALPHA, Channel, Form, of_channel
from .._exact.integrals import evaluate
from .._exact.rounding import Enclosure, Pair
from .._exact.values import ExactAlpha, ExactValue
from .._support import memory
from .._support.arguments import IntegerLike, as_integer

_MAX_ELL_BITS = 2**20  # keeps I_l inside MPFR's exponent range, and its polynomials cheap


def _convergents(lam: mpz, start: int, stop: int) -> tuple[mpz, mpz, mpz, mpz]:
    """The matrix of the map t -> λ + n² / (1 + n² / t), composed for n in range(start, stop)."""
    if stop - start == 1:
        square = mpz(start * start)
        return lam + square, lam * square, mpz(1), square
    a, b, c, d = _convergents(lam, start, (start + stop) // 2)
    e, f, g, h = _convergents(lam, (start + stop) // 2, stop)
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


def _fraction_bounds(form: Form, ell: int, bits: int) -> tuple[mpz, mpz]:
    """Integers below and above (T + V X_l) 2^bits."""
    offset, pi2 = form.integer_parts(mpz(ell))
    lam, scale = mpz(ell) * (ell + 1), closed_form.SUM_FACTOR // 2 * abs(pi2)
    wanted, depth = bits + scale.bit_length(), 1
    # Only an estimate: the bounds hold at any depth.
    while 4 * depth * (math.log2(ell) - math.log2(depth) + 1) < wanted and depth < ell:
        depth += 1 + depth // 8
    a, b, c, d = _convergents(lam, 1, depth + 1)
    # The map increases with its tail t, which lies between 0 and infinity.
    low, high = rounding.fixed_point((scale * c, a), bits)[0], rounding.fixed_point((scale * d, b), bits)[1]
    low, high = (low, high) if form.v[-1] > 0 else (-high, -low)
    return (offset << bits) + low, (offset << bits) + high


def _prefers_exact(ell: int, bits: int) -> bool:
    return ell < 2000 + 4 * bits  # measured; both routes cost about the same here


def enclose_integral(form: Form, ell: int, bits: int) -> tuple[Pair, Pair]:
    if _prefers_exact(ell, bits):
        exact: ExactValue = evaluate(form, ell)
        return exact._enclose(bits)
    bits += 6 * ell.bit_length()  # I_l falls as l^-6
    return rounding.as_fractions(*_fraction_bounds(form, ell, bits), bits)


def enclose_alpha(form: Form, ell: int, bits: int) -> tuple[Pair, Pair]:
    if _prefers_exact(ell, bits):
        exact: ExactAlpha = evaluate(form, ell)
        return exact._enclose(bits)
    (low, high), (top, bottom) = _fraction_bounds(form, ell, bits), form.factor
    return rounding.as_fractions(
        *rounding.times_pi(low * top // bottom, high * top // bottom + 1, bits), bits
    )


def _checked(ell: IntegerLike) -> int:
    order = as_integer(ell, "ell")
    if order.bit_length() > _MAX_ELL_BITS:
        raise ValueError(f"ell must be below 2**{_MAX_ELL_BITS}, got a {order.bit_length()}-bit integer")
    memory.require(memory.MIB + 64 * order.bit_length(), "this ell")
    return order


def I_mpfr(ell: IntegerLike, bits: IntegerLike, *, channel: Channel = "all") -> mpfr:
    """I_ℓ correctly rounded to a gmpy2.mpfr of this precision.

    >>> print(f"{I_mpfr(10**15, 1000):.20e}")
    5.52959999999998341120e-84
    """
    enclose: Enclosure = partial(enclose_integral, of_channel(channel), _checked(ell))
    return rounding.to_mpfr(enclose, bits)


def alpha_mpfr(ell: IntegerLike, bits: IntegerLike) -> mpfr:
    """α_ℓ correctly rounded to a gmpy2.mpfr of this precision.

    >>> print(f"{alpha_mpfr(2, 100):.5f}")
    0.42452
    """
    enclose: Enclosure = partial(enclose_alpha, ALPHA, _checked(ell))
    return rounding.to_mpfr(enclose, bits)
