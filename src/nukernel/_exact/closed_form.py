"""The closed form I_l = T(λ) + (-1)^l V(λ) (π² - 12 A_l), with λ = l(l+1).

docs/proof.md proves it, and the certificate reads the form that forms.py makes of these constants.
"""

from __future__ import annotations

from collections.abc import Sequence

# Coefficients run from the constant term up.
T_COEFFICIENTS = (103680, -124992, 37488, 18344, -4448, -1250, -71, -1)
T_DIVISOR = 72
V_FACTORS = ((0, 1), (0, 1), (-2, 1), (-2, 1), (4, 1), (18, 1), (360, 54, 1))
V_DIVISOR = 432
# The same for I_l^t, the part that comes from t² in the squared amplitude
T_COEFFICIENTS_OF_T_CHANNEL = (39168, -105792, 13552, 36776, -7040, -1874, -87, -1)
T_DIVISOR_OF_T_CHANNEL = 144
V_FACTORS_OF_T_CHANNEL = ((0, 1), (0, 1), (-2, 1), (-2, 1), (30528, 17760, 2324, 92, 1))
V_DIVISOR_OF_T_CHANNEL = 864
SUM_FACTOR = 12  # of A_l


def multiplied_out(factors: Sequence[Sequence[int]]) -> tuple[int, ...]:
    product = [1]
    for factor in factors:
        product = [
            sum(c * product[n - i] for i, c in enumerate(factor) if 0 <= n - i < len(product))
            for n in range(len(product) + len(factor) - 1)
        ]
    return tuple(product)
