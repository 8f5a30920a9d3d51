"""Exact collision integrals I_ℓ and damping coefficients α_ℓ of self-interacting neutrinos."""

import importlib
from typing import TYPE_CHECKING

from ._exact import I_exact, I_exact_range, alpha_exact, pi2_coefficient
from ._floats import ALPHA_LIMIT, I_float, alpha
from ._precise import I_mpfr, alpha_mpfr
from ._values import ExactAlpha, ExactValue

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

# These load on first use, which keeps the import almost as quick as NumPy's and gmpy2's alone.
_LAZY = {
    "_approximations": ("I_asymptotic", "I_fit", "alpha_oldengott", "asymptotic_coefficients"),
    "_class": ("class_parameters",),
    "_collision": ("alpha_hydrodynamic", "collision_matrix"),
    "_json": ("load_json", "save_json"),
    "_kernel": ("kernel", "kernel_moment", "kernel_subtraction", "kernel_table"),
    "_laguerre": ("from_laguerre", "momentum_grid", "to_laguerre"),
    "_rates": ("decoupling_temperature", "hubble_rate", "interaction_rate", "opacity"),
    "_verify": ("Check", "Report", "compare_methods", "verify"),
}

if TYPE_CHECKING:
    from . import paper
    from ._approximations import I_asymptotic, I_fit, alpha_oldengott, asymptotic_coefficients
    from ._class import class_parameters
    from ._collision import alpha_hydrodynamic, collision_matrix
    from ._json import load_json, save_json
    from ._kernel import kernel, kernel_moment, kernel_subtraction, kernel_table
    from ._laguerre import from_laguerre, momentum_grid, to_laguerre
    from ._rates import decoupling_temperature, hubble_rate, interaction_rate, opacity
    from ._verify import Check, Report, compare_methods, verify
else:

    def __getattr__(name: str) -> object:
        if name == "paper":
            return importlib.import_module(".paper", __name__)
        for module, names in _LAZY.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
