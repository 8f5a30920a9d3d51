"""The closed form I_l = T(λ) + (-1)^l P(λ) (π² - 12 A_l), with λ = l(l+1), and the step to α_l.

docs/proof.md proves it, and the certificate reads these very constants. The functions take any type
with exact arithmetic: integers, rationals or symbols.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

# Coefficients run from the constant term up.
T_COEFFICIENTS = (103680, -124992, 37488, 18344, -4448, -1250, -71, -1)
T_DIVISOR = 72
P_FACTORS = ((0, 1), (0, 1), (-2, 1), (-2, 1), (4, 1), (18, 1), (360, 54, 1))
P_DIVISOR = 432
SUM_FACTOR = 12  # of A_l

# α_l = (7π/34560) (800 - I_l + s_l)
ALPHA_SCALE = (7, 34560)
LOSS_INTEGRAL = 800
SUBTRACTION_INTEGRALS = (640, -320, 64)


def horner(coefficients: Sequence[Any], x: Any) -> Any:
    total = 0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def t_numerator(lam: Any) -> Any:
    return horner(T_COEFFICIENTS, lam)


def p_numerator(lam: Any) -> Any:
    product = 1
    for factor in P_FACTORS:
        product *= horner(factor, lam)
    return product


def alternating(k: int) -> int:
    return -1 if k & 1 else 1


def integer_parts(ell: int) -> tuple[int, int]:
    """The integers T and S in I_l = T + S (π² - 12 A_l)."""
    lam = ell * (ell + 1)
    return t_numerator(lam) // T_DIVISOR, alternating(ell) * (p_numerator(lam) // P_DIVISOR)


def subtraction_integral(ell: int) -> int:
    """The paper's s_l."""
    return SUBTRACTION_INTEGRALS[ell] if ell < len(SUBTRACTION_INTEGRALS) else 0
