"""The angular weights W1, W2 and W3, and the boundary term B.

The formulas take `ell`, `k` and `lam` of any type that divides exactly: mpq, Fraction or a symbol.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gmpy2 import mpq

from .._support.algebra import alternating
from .._support.arguments import IntegerLike
from .base_integrals import Triple, as_index

BAND = range(-2, 3)  # the offsets k - ℓ with weights of their own


def unsigned_boundary(lam: Any) -> Any:
    """(-1)^ℓ B_ℓ."""
    return -48 * (7 + 2 * lam)


def tail_weights(lam: Any, k: Any) -> Triple:
    """(-1)^(ℓ+k) times the weights below the band."""
    gap = lam - k * (k + 1)
    return 0, 4 * (2 * k + 1) * (gap + 2), 8 * (2 * k + 1) * (gap + 1)


def band_weights(ell: Any, offset: int) -> Triple:
    """The weights at k = ℓ + offset, with their factor (2k+1)/2 multiplied in."""
    odd = 2 * ell + 1
    if offset == 2:
        return (ell + 1) * (ell + 2) / (odd * (odd + 2)), 0, 0
    if offset == 1:
        return -2 * (ell + 1) / odd, 0, -4 * (ell + 1) ** 2 * (ell + 2) / odd
    if offset == 0:
        w1 = 2 * (3 * ell**2 + 3 * ell - 2) / ((odd - 2) * (odd + 2))
        return w1, 4 * (ell + 1) * (ell + 2), 4 * (ell + 1) * (3 * ell + 2)
    _, w2, w3 = tail_weights(ell * (ell + 1), ell + offset)
    if offset == -1:
        return -2 * ell / odd, -w2, -4 * (17 * ell**3 + 7 * ell**2 - 4 * ell - 2) / odd
    return ell * (ell - 1) / ((odd - 2) * odd), w2, w3


def weights(ell: int, k: int, number: Callable[[int], Any]) -> Triple:
    if k - ell in BAND:
        return band_weights(number(ell), k - ell)
    if k > ell:
        return 0, 0, 0
    _, w2, w3 = tail_weights(ell * (ell + 1), k)
    return 0, alternating(ell + k) * w2, alternating(ell + k) * w3


def _weight(ell: IntegerLike, k: IntegerLike, which: int) -> mpq:
    return mpq(weights(as_index(ell, "ell"), as_index(k, "k"), mpq)[which])


def W1(ell: IntegerLike, k: IntegerLike) -> mpq:
    """Eq. (4.23): the coefficient of P_k in u = (1-μ)² P_ℓ.

    >>> [str(W1(0, k)) for k in range(4)]
    ['4/3', '-2', '2/3', '0']
    """
    return _weight(ell, k, 0)


def W2(ell: IntegerLike, k: IntegerLike) -> mpq:
    """Eq. (4.24): the coefficient of P_k in 4u″."""
    return _weight(ell, k, 1)


def W3(ell: IntegerLike, k: IntegerLike) -> mpq:
    """Eq. (4.25): the coefficient of P_k in 4(1-μ)u″."""
    return _weight(ell, k, 2)


def B(ell: IntegerLike) -> mpq:
    """The boundary term, eq. (4.17)."""
    order = as_index(ell, "ell")
    return mpq(alternating(order) * unsigned_boundary(order * (order + 1)))
