"""The closed form I_l = T(λ) + (-1)^l V(λ) (π² - 12 A_l), with λ = l(l+1).

docs/proof.md proves it, and the certificate reads these very constants. The functions take any type
with exact arithmetic: integers, rationals or symbols.
"""

from __future__ import annotations

from typing import Any

from .._support.algebra import alternating, horner

# Coefficients run from the constant term up.
T_COEFFICIENTS = (103680, -124992, 37488, 18344, -4448, -1250, -71, -1)
T_DIVISOR = 72
V_FACTORS = ((0, 1), (0, 1), (-2, 1), (-2, 1), (4, 1), (18, 1), (360, 54, 1))
V_DIVISOR = 432
SUM_FACTOR = 12  # of A_l


def t_numerator(lam: Any) -> Any:
    return horner(T_COEFFICIENTS, lam)


def v_numerator(lam: Any) -> Any:
    product = 1
    for factor in V_FACTORS:
        product *= horner(factor, lam)
    return product


def v_coefficients() -> list[int]:
    """V_FACTORS multiplied out."""
    product = [1]
    for factor in V_FACTORS:
        product = [
            sum(c * product[n - i] for i, c in enumerate(factor) if 0 <= n - i < len(product))
            for n in range(len(product) + len(factor) - 1)
        ]
    return product


def integer_parts(ell: int) -> tuple[int, int]:
    """The integers T and S in I_l = T + S (π² - 12 A_l)."""
    lam = ell * (ell + 1)
    return t_numerator(lam) // T_DIVISOR, alternating(ell) * (v_numerator(lam) // V_DIVISOR)
