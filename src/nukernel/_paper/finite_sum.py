"""The exact expression for I_l, as a sum of weights times base integrals, and the s_l beside it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gmpy2 import mpq

from .._exact import damping
from .._support.algebra import alternating
from .._support.arguments import IntegerLike
from .angular_weights import unsigned_boundary, weights
from .base_integrals import FIRST_GENERAL, Triple, as_index, base_triple, i44_sequence, reduction


def dot(left: Triple, right: Triple) -> Any:
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2]


def finite_sum(ell: int, number: Callable[[int], Any]) -> tuple[Any, Any]:
    """(R, S) from eq. (4.27), term by term. It takes more than quadratic time."""
    rational, pi2 = number(alternating(ell) * unsigned_boundary(ell * (ell + 1))), number(0)
    for k, r, s in zip(range(ell + 3), i44_sequence(number, 0), i44_sequence(number, 1), strict=False):
        w = weights(ell, k, number)
        if k < FIRST_GENERAL:
            rational += dot(w, base_triple(k, r, number, 0))
            pi2 += dot(w, base_triple(k, s, number, 1))
        else:
            a, b, c, d = reduction(number(k))
            combined = dot(w, (1, a, c))
            rational += combined * r + dot(w, (0, b, d))
            pi2 += combined * s
    return rational, pi2


def s(ell: IntegerLike) -> mpq:
    """The integral of the subtraction term, eq. (3.16)."""
    return mpq(damping.subtraction_integral(as_index(ell, "ell")))
