"""Approximations from the literature, for comparison with the exact values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq
from numpy.typing import ArrayLike

from .._exact import rounding
from .._support.algebra import horner
from .._support.arguments import IntegerLike, as_integer
from .._support.arrays import Floats, as_orders, scalar_or_array
from .._support.elementwise import elementwise
from . import expansion

MAX_COEFFICIENTS = 1000
MAX_FLOAT_TERMS = 60  # keeps every term finite, even at ℓ = 0

_FIT_DENOMINATOR = (
    1.0,
    265.1039577689589,
    22154.177207573077,
    687011.2661763201,
    8041726.168424849,
    21122401.83355329,
)
_FIT_FREE_NUMERATOR = (17894987354.00044, -9680376946.240694, 1623310849.867793)
_OLDENGOTT = (0.0, 0.0, 0.40, 0.43, 0.46, 0.47, 0.48)


def asymptotic_coefficients(n: IntegerLike) -> list[mpq]:
    """The first n exact c_j in I_ℓ ~ Σ c_j (ℓ + ½)^(-6-2j), for n ≤ 1000.

    >>> [int(c) for c in asymptotic_coefficients(3)]
    [5529600, -656640000, 64159257600]
    """
    return expansion.coefficients(as_integer(n, "n", 0, MAX_COEFFICIENTS))


def _as_floats(coefficients: Sequence[mpq]) -> list[float]:
    return [rounding.nearest_float(c) for c in coefficients]


def _z(ell: ArrayLike) -> Floats:
    return np.asarray((as_orders(ell) + 0.5) ** -2)


def sum_series(coefficients: Sequence[mpq], leading_power: int, ell: ArrayLike) -> float | Floats:
    z = _z(ell)
    return scalar_or_array(z**leading_power * horner(_as_floats(coefficients), z))


@elementwise("ell")
def I_asymptotic(ell: ArrayLike, terms: IntegerLike = 3) -> float | Floats:
    """The sum of up to 60 terms of I_ℓ's expansion. The series diverges, so it suits large ℓ only.

    >>> f"{I_asymptotic(1000):.8e}"
    '5.51238624e-12'
    """
    count = as_integer(terms, "terms", 1, MAX_FLOAT_TERMS)
    return sum_series(expansion.coefficients(count), expansion.LEADING_POWER, ell)


def _fit_numerator() -> list[float]:
    """The first three coefficients make the fit share the expansion's first three terms."""
    c = _as_floats(expansion.coefficients(3))
    return [
        *(sum(c[n - i] * _FIT_DENOMINATOR[i] for i in range(n + 1)) for n in range(3)),
        *_FIT_FREE_NUMERATOR,
    ]


_FIT_NUMERATOR = _fit_numerator()


@elementwise("ell")
def I_fit(ell: ArrayLike) -> float | Floats:
    """The paper's rational fit to I_ℓ. Its largest relative error is 1.41·10⁻⁶, at ℓ = 5.

    >>> round(I_fit(0), 2)
    1440.0
    """
    z = _z(ell)
    return scalar_or_array(z**3 * horner(_FIT_NUMERATOR, z) / horner(_FIT_DENOMINATOR, z))


@elementwise("ell")
def alpha_oldengott(ell: ArrayLike) -> float | Floats:
    """The older coefficients of Oldengott et al., as the paper tabulates them: 0.48 from ℓ = 6 on.

    >>> alpha_oldengott([2, 3, 100])
    array([0.4 , 0.43, 0.48])
    """
    return scalar_or_array(np.take(_OLDENGOTT, as_orders(ell), mode="clip"))
