"""Exact collision integrals I_ℓ and damping coefficients α_ℓ of self-interacting neutrinos."""

from ._exact import I_exact, I_exact_range, alpha_exact, pi2_coefficient
from ._values import ExactAlpha, ExactValue

__version__ = "0.1.0"

__all__ = [
    "ExactAlpha",
    "ExactValue",
    "I_exact",
    "I_exact_range",
    "alpha_exact",
    "pi2_coefficient",
]
