"""The step from the collision integral I_l to the damping coefficient α_l = (7π/34560) (800 - I_l + s_l)."""

from __future__ import annotations

ALPHA_SCALE = (7, 34560)
LOSS_INTEGRAL = 800
SUBTRACTION_INTEGRALS = (640, -320, 64)


def subtraction_integral(ell: int) -> int:
    """The paper's s_l."""
    return SUBTRACTION_INTEGRALS[ell] if ell < len(SUBTRACTION_INTEGRALS) else 0
