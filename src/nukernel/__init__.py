"""Exact collision integrals I_ℓ and damping coefficients α_ℓ of self-interacting neutrinos."""

from . import paper
from ._approximations import I_asymptotic, I_fit, alpha_oldengott, asymptotic_coefficients
from ._class import class_parameters
from ._collision import alpha_hydrodynamic, collision_matrix
from ._exact import I_exact, I_exact_range, alpha_exact, pi2_coefficient
from ._floats import ALPHA_LIMIT, I_float, alpha
from ._json import load_json, save_json
from ._kernel import kernel, kernel_moment, kernel_subtraction, kernel_table
from ._laguerre import from_laguerre, momentum_grid, to_laguerre
from ._precise import I_mpfr, alpha_mpfr
from ._rates import decoupling_temperature, hubble_rate, interaction_rate, opacity
from ._values import ExactAlpha, ExactValue
from ._verify import Check, Report, compare_methods, verify

__version__ = "0.1.0"

__all__ = [
    "ALPHA_LIMIT",
    "Check",
    "ExactAlpha",
    "ExactValue",
    "I_asymptotic",
    "I_exact",
    "I_exact_range",
    "I_fit",
    "I_float",
    "I_mpfr",
    "Report",
    "alpha",
    "alpha_exact",
    "alpha_hydrodynamic",
    "alpha_mpfr",
    "alpha_oldengott",
    "asymptotic_coefficients",
    "class_parameters",
    "collision_matrix",
    "compare_methods",
    "decoupling_temperature",
    "from_laguerre",
    "hubble_rate",
    "interaction_rate",
    "kernel",
    "kernel_moment",
    "kernel_subtraction",
    "kernel_table",
    "load_json",
    "momentum_grid",
    "opacity",
    "paper",
    "pi2_coefficient",
    "save_json",
    "to_laguerre",
    "verify",
]
