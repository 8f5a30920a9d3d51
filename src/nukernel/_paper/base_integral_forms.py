"""The appendix's other forms of the base integral I44: trigamma, hypergeometric and asymptotic."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from gmpy2 import mpq, mpz
from numpy.typing import ArrayLike

from .._core import affine_sum
from .._exact import closed_form
from .._exact.integrals import COSTS
from .._exact.supervisor import run
from .._exact.values import ExactValue
from .._floats import expansion
from .._floats.approximations import MAX_COEFFICIENTS, MAX_FLOAT_TERMS, sum_series
from .._support.algebra import alternating, horner
from .._support.arguments import IntegerLike, as_integer
from .._support.arrays import Floats
from .._support.elementwise import elementwise
from .._support.optional import require_module

# These keep each call to seconds.
_MAX_CLOSED_FORM = 10**7
_MAX_HYPERGEOMETRIC = 100
_MAX_DIGITS = 100

# 576 R_14, from the constant term up
_R14 = (1472256, -171072, -236592, 50952, 101944, 4214, -34407, -8191, 5860, 2213, -386, -237, -4, 9, 1)


def _pi2_factor(kappa: mpq) -> mpq:
    """A third of the trigamma difference's factor, [(k+4)...(k-3)]² / 3456, in κ = k(k+1)."""
    return (kappa * (kappa - 2) * (kappa - 6) * (kappa - 12)) ** 2 / 3456


def I44_closed_form(k: IntegerLike) -> ExactValue:
    """𝓘^{4,4}_k from eq. (A.6), for k ≤ 10⁷. The trigamma difference is taken exactly."""
    order = as_integer(k, "k", 0, _MAX_CLOSED_FORM)
    polynomial = mpq(horner(_R14, order), 576)
    if order == 0:  # the limit of 0·∞: the factor has a double zero, and the difference tends to -4/k²
        return ExactValue(polynomial - 4 * mpq(math.factorial(3) * math.factorial(4)) ** 2 / 1152)
    # ψ'((k+1)/2) - ψ'(k/2) = (-1)^k (π² - 12 A_(k-1)) / 3. Its factor and the polynomial are integers.
    pi2 = mpz(alternating(order) * _pi2_factor(mpq(order * (order + 1))))
    compute = partial(affine_sum, order - 1, mpz(polynomial), -closed_form.SUM_FACTOR * pi2)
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
    """𝓘^{4,4}_k from eq. (A.4), as an mpmath.mpf, for k ≤ 100 and up to 100 digits."""
    n, context, finish = _hypergeometric_setup(k, digits)
    gammas = context.gammaprod([n + 1, n + 5, 2 * n + 10], [2 * n + 2, n + 6, n + 10])
    series = _hypergeometric_at_minus_one(context, [9, n + 1, n + 5, 2 * n + 10], [n + 6, n + 10, 2 * n + 2])
    return finish(80640 * gammas * series)


def I44_finite_sum(k: IntegerLike, digits: IntegerLike = 30) -> Any:
    """𝓘^{4,4}_k from eq. (A.3), as an mpmath.mpf, for k ≤ 100 and up to 100 digits."""
    n, context, finish = _hypergeometric_setup(k, digits)
    total = context.zero
    for r in range(n + 1):
        gammas = context.gammaprod([n + 1, n + 5, n + r + 1, n - r + 9], [r + 1, n - r + 1, n + 6, 2 * n + 2])
        total += (
            2 * gammas * _hypergeometric_at_minus_one(context, [n + 1, n + 5, n - r + 9], [n + 6, 2 * n + 2])
        )
    return finish(total)


def I44_asymptotic_coefficients(n: IntegerLike) -> list[mpq]:
    """The first n exact coefficients of (k + ½)^(-2-2j) in eq. (A.8).

    >>> [int(c) for c in I44_asymptotic_coefficients(2)]
    [40320, -997920]
    """
    powers = range(1, 1 + as_integer(n, "n", 0, MAX_COEFFICIENTS))
    return [sum(parts) for parts in expansion.contributions(_pi2_factor, powers)]


@elementwise("k")
def I44_asymptotic(k: ArrayLike, terms: IntegerLike = 4) -> float | Floats:
    """The first terms of eq. (A.8), in floating point."""
    return sum_series(I44_asymptotic_coefficients(as_integer(terms, "terms", 1, MAX_FLOAT_TERMS)), 1, k)
