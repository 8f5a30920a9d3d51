"""The step from the collision integral I_l to the damping coefficient α_l."""

from __future__ import annotations

import gmpy2
from gmpy2 import mpz

from .rounding import Pair
from .values import ExactAlpha, ExactValue

# α_l = (7π/34560) (800 - I_l + s_l)
ALPHA_SCALE = (7, 34560)
LOSS_INTEGRAL = 800
SUBTRACTION_INTEGRALS = (640, -320, 64)


def subtraction_integral(ell: int) -> int:
    """The paper's s_l."""
    return SUBTRACTION_INTEGRALS[ell] if ell < len(SUBTRACTION_INTEGRALS) else 0


def _scale_for_alpha(top: mpz, bottom: mpz) -> Pair:
    scale_top, scale_bottom = ALPHA_SCALE
    down, up = gmpy2.gcd(top, scale_bottom), gmpy2.gcd(scale_top, bottom)
    return top // down * (scale_top // up), bottom // up * (scale_bottom // down)


def alpha_from_integral(ell: int, integral: ExactValue) -> ExactAlpha:
    (top, bottom), (pi2_top, pi2_bottom) = integral
    constant = LOSS_INTEGRAL + subtraction_integral(ell)
    return ExactAlpha._from_pairs(
        _scale_for_alpha(constant * bottom - top, bottom), _scale_for_alpha(-pi2_top, pi2_bottom)
    )
