"""Exact collision integrals I_ℓ and damping coefficients α_ℓ of self-interacting neutrinos."""

from . import paper
from ._approximations import I_asymptotic, I_fit, alpha_oldengott, asymptotic_coefficients
from ._collision import alpha_hydrodynamic, collision_matrix
from ._exact import I_exact, I_exact_range, alpha_exact, pi2_coefficient
from ._floats import ALPHA_LIMIT, I_float, alpha
from ._kernel import kernel, kernel_moment, kernel_subtraction, kernel_table
from ._laguerre import from_laguerre, momentum_grid, to_laguerre
from ._precise import I_mpfr, alpha_mpfr
from ._rates import decoupling_temperature, hubble_rate, interaction_rate, opacity
from ._values import ExactAlpha, ExactValue
from ._verify import Check, Report, compare_methods, verify

__version__ = "0.1.0"
