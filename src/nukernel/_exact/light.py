"""The light mediator's α_l = (7π/768) J_l, where 360 J_l = T(λ) + V(λ) X_l for l ≥ 1.

docs/proof.md proves it, and the certificate reads these very constants.
"""

ALPHA_SCALE = (7, 768)
# Each factor's coefficients run from the constant term up.
T_FACTORS = ((6,), (-2, 1), (4, -3, 1))
V_FACTORS = ((-1,), (0, 1), (0, 1), (-2, 1), (-2, 1))
DIVISOR = 360
