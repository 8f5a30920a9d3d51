"""The model's arguments, which every route checks in the same way."""

from __future__ import annotations

import enum
import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._collision.coefficients import alpha_fermi_dirac
from .._floats.approximations import alpha_oldengott
from .._floats.doubles import alpha, alpha_light
from .._support.arguments import as_choice, as_real
from .._support.arrays import Floats, as_reals

Coefficients: TypeAlias = Literal["exact", "fermi-dirac", "oldengott", "light"] | ArrayLike
NAMED_COEFFICIENTS = {
    "exact": alpha,
    "oldengott": alpha_oldengott,
    "fermi-dirac": alpha_fermi_dirac,
    "light": alpha_light,
}

MAX_ELL = 10_000  # of any hierarchy
_LOG10_OF_ZERO = -1000.0  # 10 to this power is zero in a double


class Unset(enum.Enum):
    """The default of log10_G_eff, since None there means ΛCDM."""

    UNSET = enum.auto()

    def __repr__(self) -> str:
        return "<or G_eff>"


UNSET = Unset.UNSET


class OutOfRangeError(ValueError):
    """A point that a sampler should reject, as opposed to settings that no point can mend."""


class BeyondModelError(OutOfRangeError):
    """A point that nature may allow, but at which the model lacks physics that matters."""


class NoSolutionError(OutOfRangeError):
    """A point that no universe has, such as an acoustic scale that no H0 gives."""


class Universe(NamedTuple):
    """What a run of either code needs beside the interaction."""

    cosmology: dict[str, float]
    m_nu: float
    N_eff: float
    r: float
    l_max: int
    wavenumbers: Floats | None  # None spares P(k)
    has_own_helium: bool


def as_coupling(log10_G_eff: float | Unset | None, G_eff: float | None) -> float:
    """log₁₀(G_eff MeV²), from exactly one of the two."""
    if (log10_G_eff is UNSET) == (G_eff is None):
        raise TypeError("give the coupling as exactly one of log10_G_eff and G_eff")
    if G_eff is None:
        return as_real(log10_G_eff, "log10_G_eff")
    coupling = as_real(G_eff, "G_eff", "MeV**-2")
    if coupling < 0:
        raise OutOfRangeError(f"G_eff must be at least 0, got {coupling:g}; its logarithm is log10_G_eff")
    return math.log10(coupling) if coupling else _LOG10_OF_ZERO


def describe_coupling(log10_G_eff: float) -> str:
    return f"G_eff = {10**log10_G_eff:.6g} MeV^-2 (log10 = {log10_G_eff:.6g})"


def within(value: object, name: str, minimum: float, maximum: float, unit: str = "") -> float:
    number = as_real(value, name, unit)
    if not minimum <= number <= maximum:
        raise OutOfRangeError(
            f"{name} must be from {minimum:g} to {f'{maximum:g} {unit}'.strip()}, got {number:g}"
        )
    return number


def coefficient_values(coefficients: Coefficients, ell_max: int) -> Floats:
    """α_2, α_3, ..., up to ell_max at most. The last one serves the rest."""
    if isinstance(coefficients, str):
        function = NAMED_COEFFICIENTS[as_choice(coefficients, "coefficients", NAMED_COEFFICIENTS)]
        return np.asarray(function(range(2, ell_max + 1)))
    values = as_reals(coefficients, "coefficients", 0.01, 100)
    if values.ndim != 1 or not 0 < values.size < ell_max:
        raise ValueError(
            f"coefficients must list alpha_2, alpha_3, ... up to ell_max = {ell_max}, "
            f"which is 1 to {ell_max - 1} values, got shape {values.shape}"
        )
    return values
