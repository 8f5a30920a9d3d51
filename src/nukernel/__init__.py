"""Exact collision integrals I_ℓ and damping coefficients α_ℓ of self-interacting neutrinos."""

import importlib
from typing import TYPE_CHECKING

from ._exact.integrals import I_exact, I_exact_range, alpha_exact, pi2_coefficient
from ._exact.values import ExactAlpha, ExactValue
from ._floats.any_precision import I_mpfr, alpha_mpfr
from ._floats.doubles import ALPHA_LIMIT, I_float, alpha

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
    "add_interaction",
    "alpha",
    "alpha_exact",
    "alpha_fermi_dirac",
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
    "load_camb",
    "load_json",
    "momentum_grid",
    "opacity",
    "paper",
    "pi2_coefficient",
    "save_json",
    "spectra",
    "to_laguerre",
    "verify",
]

# These load on first use, which keeps the import almost as quick as NumPy's and gmpy2's alone.
_LAZY = {
    "_floats.approximations": ("I_asymptotic", "I_fit", "alpha_oldengott", "asymptotic_coefficients"),
    "_boltzmann.camb.interaction": ("add_interaction", "load_camb"),
    "_boltzmann.spectra": ("spectra",),
    "_boltzmann.classy.parameters": ("class_parameters",),
    "_collision.coefficients": ("alpha_fermi_dirac", "alpha_hydrodynamic"),
    "_collision.operator": ("collision_matrix",),
    "_exact.json_format": ("load_json", "save_json"),
    "_collision.kernel": ("kernel", "kernel_moment", "kernel_subtraction", "kernel_table"),
    "_collision.bases": ("from_laguerre", "momentum_grid", "to_laguerre"),
    "_collision.rates": ("decoupling_temperature", "hubble_rate", "interaction_rate", "opacity"),
    "_verify.report": ("Check", "Report", "compare_methods", "verify"),
}

if TYPE_CHECKING:
    from . import paper
    from ._boltzmann.camb.interaction import add_interaction, load_camb
    from ._boltzmann.classy.parameters import class_parameters
    from ._boltzmann.spectra import spectra
    from ._collision.bases import from_laguerre, momentum_grid, to_laguerre
    from ._collision.coefficients import alpha_fermi_dirac, alpha_hydrodynamic
    from ._collision.kernel import kernel, kernel_moment, kernel_subtraction, kernel_table
    from ._collision.operator import collision_matrix
    from ._collision.rates import decoupling_temperature, hubble_rate, interaction_rate, opacity
    from ._exact.json_format import load_json, save_json
    from ._floats.approximations import I_asymptotic, I_fit, alpha_oldengott, asymptotic_coefficients
    from ._verify.report import Check, Report, compare_methods, verify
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
