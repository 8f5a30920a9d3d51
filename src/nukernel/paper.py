"""The terms of Mogensen, Hannestad and Tram, "Self-interacting neutrinos in cosmological perturbation
theory - integrating the collision kernel", one function for each.

Rationals are gmpy2.mpq, and anything that can hold π² is an ExactValue. Each docstring names the label of
its equation in the paper's source.
"""

from __future__ import annotations

import math
from functools import partial
from itertools import islice
from typing import Any

from gmpy2 import mpq, mpz
from numpy.typing import ArrayLike

from . import _core, _expansion, _formulas, _rounding, _terms
from ._approximations import MAX_COEFFICIENTS, MAX_FLOAT_TERMS, sum_series
from ._arrays import Floats
from ._checks import IntegerLike, as_integer, describe
from ._exact import COSTS
from ._optional import require_module
from ._running import run
from ._values import ExactAlpha, ExactValue

__all__ = [
    "I33",
    "I44",
    "I44_4F3",
    "W1",
    "W2",
    "W3",
    "B",
    "I42_plus_I24",
    "I44_asymptotic",
    "I44_asymptotic_coefficients",
    "I44_closed_form",
    "I44_finite_sum",
    "a",
    "b",
    "c",
    "chudnovsky_float",
    "chudnovsky_sum",
    "d",
    "pi2_chudnovsky",
    "s",
]

# These keep each call to seconds.
_MAX_RECURRENCE = 10**5
_MAX_CLOSED_FORM = 10**7
_MAX_HYPERGEOMETRIC = 100
_MAX_DIGITS = 100
_MAX_CHUDNOVSKY = 10**4

# 576 R_14, from the constant term up
_R14 = (1472256, -171072, -236592, 50952, 101944, 4214, -34407, -8191, 5860, 2213, -386, -237, -4, 9, 1)


def _base_integral(k: IntegerLike, which: int) -> ExactValue:
    order = as_integer(k, "k", 0, _MAX_RECURRENCE)
    i44 = [next(islice(_terms.i44_sequence(mpq, part), order, None)) for part in (0, 1)]
    return ExactValue(*(_terms.base_integrals(order, i44[part], mpq, part)[which] for part in (0, 1)))


def I44(k: IntegerLike) -> ExactValue:
    """𝓘^{4,4}_k from I44_seed_values and I44_recurrence, for k ≤ 10⁵.

    >>> I44(5)
    ExactValue(376056396 - 38102400*pi^2)
    """
    return _base_integral(k, 0)


def I42_plus_I24(k: IntegerLike) -> ExactValue:
    """𝓘^{4,2}_k + 𝓘^{2,4}_k from I42I24_reduction."""
    return _base_integral(k, 1)


def I33(k: IntegerLike) -> ExactValue:
    """𝓘^{3,3}_k from I33_reduction."""
    return _base_integral(k, 2)


def _pi2_factor(kappa: mpq) -> mpq:
    """A third of the trigamma difference's factor, [(k+4)...(k-3)]² / 3456, in κ = k(k+1)."""
    return (kappa * (kappa - 2) * (kappa - 6) * (kappa - 12)) ** 2 / 3456


def I44_closed_form(k: IntegerLike) -> ExactValue:
    """𝓘^{4,4}_k from I44_closed_form, for k ≤ 10⁷. The trigamma difference is taken exactly."""
    order = as_integer(k, "k", 0, _MAX_CLOSED_FORM)
    polynomial = mpq(_formulas.horner(_R14, order), 576)
    if order == 0:  # the limit of 0·∞: the factor has a double zero, and the difference tends to -4/k²
        return ExactValue(polynomial - 4 * mpq(math.factorial(3) * math.factorial(4)) ** 2 / 1152)
    # ψ'((k+1)/2) - ψ'(k/2) = (-1)^k (π² - 12 A_(k-1)) / 3. Its factor and the polynomial are integers.
    pi2 = mpz(_formulas.alternating(order) * _pi2_factor(mpq(order * (order + 1))))
    compute = partial(_core.affine_sum, order - 1, mpz(polynomial), -_formulas.SUM_FACTOR * pi2)
    return ExactValue._from_pairs(run(compute, COSTS["closed_form"], order), (pi2, mpz(1)))


def _hypergeometric_at_minus_one(context: Any, upper: list[int], lower: list[int]) -> Any:
    """pFq(upper; lower; -1) by Euler's transformation, since the series itself diverges there."""
    count, terms = 4 * context.dps, [context.one]
    for n in range(count):
        terms.append(-terms[-1] * math.prod(x + n for x in upper) / math.prod(x + n for x in [*lower, 1]))
    # Averaging the partial sums `count` times leaves the n-th term with this share.
    total, share = context.zero, 2**count
    for n, term in enumerate(terms):
        total += term * share
        share -= math.comb(count, n)
    return total / 2**count


def _hypergeometric_setup(k: IntegerLike, digits: IntegerLike) -> tuple[int, Any, Any]:
    """k, a working context, and a function that rounds to the wanted digits."""
    order, places = as_integer(k, "k", 0, _MAX_HYPERGEOMETRIC), as_integer(digits, "digits", 1, _MAX_DIGITS)
    mpmath = require_module("mpmath")
    context = mpmath.MPContext()
    context.dps = places + 40 + 2 * order  # the finite sum cancels
    return order, context, partial(mpmath.mpf, dps=places)


def I44_4F3(k: IntegerLike, digits: IntegerLike = 30) -> Any:
    """𝓘^{4,4}_k from I44_4F3, as an mpmath.mpf, for k ≤ 100 and up to 100 digits."""
    n, context, finish = _hypergeometric_setup(k, digits)
    gammas = context.gammaprod([n + 1, n + 5, 2 * n + 10], [2 * n + 2, n + 6, n + 10])
    series = _hypergeometric_at_minus_one(context, [9, n + 1, n + 5, 2 * n + 10], [n + 6, n + 10, 2 * n + 2])
    return finish(80640 * gammas * series)


def I44_finite_sum(k: IntegerLike, digits: IntegerLike = 30) -> Any:
    """𝓘^{4,4}_k from I44_finite_sum, as an mpmath.mpf, for k ≤ 100 and up to 100 digits."""
    n, context, finish = _hypergeometric_setup(k, digits)
    total = context.zero
    for r in range(n + 1):
        gammas = context.gammaprod([n + 1, n + 5, n + r + 1, n - r + 9], [r + 1, n - r + 1, n + 6, 2 * n + 2])
        total += (
            2 * gammas * _hypergeometric_at_minus_one(context, [n + 1, n + 5, n - r + 9], [n + 6, 2 * n + 2])
        )
    return finish(total)


def I44_asymptotic_coefficients(n: IntegerLike) -> list[mpq]:
    """The first n exact coefficients of (k + ½)^(-2-2j) in I44_asymptotic.

    >>> [int(c) for c in I44_asymptotic_coefficients(2)]
    [40320, -997920]
    """
    powers = range(1, 1 + as_integer(n, "n", 0, MAX_COEFFICIENTS))
    return [sum(parts) for parts in _expansion.contributions(_pi2_factor, powers)]


def I44_asymptotic(k: ArrayLike, terms: IntegerLike = 4) -> float | Floats:
    """The first terms of I44_asymptotic, in floating point."""
    return sum_series(I44_asymptotic_coefficients(as_integer(terms, "terms", 1, MAX_FLOAT_TERMS)), 1, k)


def _index(value: IntegerLike, name: str) -> int:
    return as_integer(value, name, 0, 10**100)


def _reduction(k: IntegerLike) -> tuple[mpq, mpq, mpq, ExactValue]:
    order = _index(k, "k")
    if order < _terms.FIRST_GENERAL:
        return mpq(0), mpq(_terms.B_SEEDS[order][0]), mpq(0), ExactValue(*_terms.D_SEEDS[order])
    a_k, b_k, c_k, d_k = _terms.reduction(mpq(order))
    return a_k, b_k, c_k, ExactValue(d_k)


def a(k: IntegerLike) -> mpq:
    """a_coefficient."""
    return _reduction(k)[0]


def b(k: IntegerLike) -> mpq:
    """b_coefficient."""
    return _reduction(k)[1]


def c(k: IntegerLike) -> mpq:
    """c_coefficient."""
    return _reduction(k)[2]


def d(k: IntegerLike) -> ExactValue:
    """d_coefficient, which holds π² at k = 3."""
    return _reduction(k)[3]


def _weight(ell: IntegerLike, k: IntegerLike, which: int) -> mpq:
    return mpq(_terms.weights(_index(ell, "ell"), _index(k, "k"), mpq)[which])


def W1(ell: IntegerLike, k: IntegerLike) -> mpq:
    """W1_cases: the coefficient of P_k in u = (1-μ)² P_ℓ.

    >>> [str(W1(0, k)) for k in range(4)]
    ['4/3', '-2', '2/3', '0']
    """
    return _weight(ell, k, 0)


def W2(ell: IntegerLike, k: IntegerLike) -> mpq:
    """W2_cases: the coefficient of P_k in 4u″."""
    return _weight(ell, k, 1)


def W3(ell: IntegerLike, k: IntegerLike) -> mpq:
    """W3_cases: the coefficient of P_k in 4(1-μ)u″."""
    return _weight(ell, k, 2)


def B(ell: IntegerLike) -> mpq:
    """The boundary term, boundary_integrated."""
    order = _index(ell, "ell")
    return mpq(_formulas.alternating(order) * _terms.unsigned_boundary(order * (order + 1)))


def s(ell: IntegerLike) -> mpq:
    """The integral of the subtraction term, sellvalues."""
    return mpq(_formulas.subtraction_integral(_index(ell, "ell")))


def chudnovsky_sum(K: IntegerLike) -> mpq:
    """S_K of chudnovsky_sum, the terms j = 0 ... K, for K ≤ 10⁴. Each term gives 14 digits."""
    top, bottom, factorials = mpz(0), mpz(1), mpz(1)
    for j in range(as_integer(K, "K", 0, _MAX_CHUDNOVSKY) + 1):
        if j:
            step = j**3 * 640320**3
            top, bottom = top * step, bottom * step
            factorials *= -24 * (6 * j - 5) * (2 * j - 1) * (6 * j - 1)
        top += factorials * (545140134 * j + 13591409)
    return mpq(top, bottom)


def pi2_chudnovsky(K: IntegerLike) -> mpq:
    """The rational approximation to π² of pi2_chudnovsky."""
    return 1823176476672000 / chudnovsky_sum(K) ** 2


def chudnovsky_float(value: ExactValue) -> float:
    """The paper's conversion: add Chudnovsky terms until the double stops changing.

    It has no error bound, so it serves as a cross-check of float(value).
    """
    if not isinstance(value, ExactValue):
        hint = "; α has a further factor π" if isinstance(value, ExactAlpha) else ""
        raise TypeError(f"value must be an ExactValue, got {describe(value)}{hint}")
    (rational, pi2), previous = value.to_mpq(), None
    for last in range(_MAX_CHUDNOVSKY + 1):
        current = _rounding.nearest_float(rational + pi2 * pi2_chudnovsky(last))
        if current == previous:
            break
        previous = current
    return current
