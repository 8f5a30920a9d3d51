"""Interaction and expansion rates. Couplings are in MeV⁻², and neutrino temperatures and rates in MeV."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Floats, as_reals, refuse, scalar_or_array
from .._support.elementwise import elementwise

T_CMB = 2.7255  # K
N_EFF = 3.044
NEUTRINO_TO_PHOTON_TEMPERATURE = (4 / 11) ** (1 / 3)
# The radiation density is (π²/30) g T⁴. This is g after e± annihilation, for T the neutrinos' temperature.
G_STAR = 2 / NEUTRINO_TO_PHOTON_TEMPERATURE**4 + 7 / 4 * N_EFF

_HUBBLE_LENGTH = 2997.92458  # Mpc at h = 1
_LARGEST = 1e40  # keeps G² T⁵ finite


def _constant(name: str) -> float:
    from scipy.constants import physical_constants  # slow to import

    return physical_constants[name][0]


def _positive(values: ArrayLike, name: str) -> Floats:
    reals = as_reals(values, name, maximum=_LARGEST)
    refuse(reals < 1 / _LARGEST, reals, name, f"positive (at least {1 / _LARGEST:g})")
    return reals


@elementwise(G_eff="MeV**-2", T="MeV")
def interaction_rate(G_eff: ArrayLike, T: ArrayLike) -> float | Floats:
    """Γ = G_eff² T⁵ in MeV, for G_eff in MeV⁻² and the neutrino temperature T in MeV."""
    return scalar_or_array(as_reals(G_eff, "G_eff", 0, _LARGEST) ** 2 * as_reals(T, "T", 0, _LARGEST) ** 5)


def neutrino_temperature(T_cmb: ArrayLike) -> Floats:
    """Today's in MeV, for T_cmb in K."""
    kelvin_in_mev = _constant("Boltzmann constant in eV/K") / 1e6
    return NEUTRINO_TO_PHOTON_TEMPERATURE * _positive(T_cmb, "T_cmb") * kelvin_in_mev


def inverse_mpc() -> float:
    """In eV."""
    from scipy.constants import femto, parsec  # slow to import

    return _constant("reduced Planck constant times c in MeV fm") * femto / parsec


def expansion_rate(a: Floats, N_eff: float, omega_m: float, T_cmb: float) -> Floats:
    """H in MeV, in a flat universe with massless neutrinos, a cosmological constant and h = 0.674."""
    g_star = 2 / NEUTRINO_TO_PHOTON_TEMPERATURE**4 + 7 / 4 * N_eff
    radiation = hubble_rate(neutrino_temperature(T_cmb) / a, g_star=g_star)
    unit = 1e-6 * inverse_mpc() / _HUBBLE_LENGTH
    return np.asarray(np.sqrt(radiation**2 + unit**2 * (omega_m * (a**-3 - 1) + 0.674**2)))


@elementwise("a", G_eff="MeV**-2", T_cmb="K")
def opacity(G_eff: ArrayLike, a: ArrayLike = 1.0, *, T_cmb: ArrayLike = T_CMB) -> float | Floats:
    """κ̇ = -a G_eff² T_ν⁵ in 1/Mpc at the scale factor a, for G_eff in MeV⁻² and T_cmb in K. It is negative.

    >>> f"{opacity(1.0):.4e}"
    '-2.0703e-14'
    """
    from scipy.constants import femto, mega, parsec

    today = neutrino_temperature(T_cmb)
    mev_in_inverse_mpc = mega * parsec / (_constant("reduced Planck constant times c in MeV fm") * femto)
    return scalar_or_array(-mev_in_inverse_mpc * interaction_rate(G_eff, today) / _positive(a, "a") ** 4)


@elementwise("g_star", T="MeV")
def hubble_rate(T: ArrayLike, *, g_star: ArrayLike = G_STAR) -> float | Floats:
    """H in MeV in the radiation era, for the neutrino temperature T in MeV and a density (π²/30) g_star T⁴.

    The default g_star, 13.03, holds after e± annihilation. Use 10.75 before it.
    """
    planck_mass = 1e3 * _constant("Planck mass energy equivalent in GeV")
    scale = np.sqrt(4 * math.pi**3 / 45 * _positive(g_star, "g_star")) / planck_mass
    return scalar_or_array(scale * as_reals(T, "T", 0, _LARGEST) ** 2)


@elementwise("g_star", G_eff="MeV**-2")
def decoupling_temperature(G_eff: ArrayLike, *, g_star: ArrayLike = G_STAR) -> float | Floats:
    """The neutrino temperature in MeV at which Γ = H, if radiation still dominates then (T ≳ 1 eV).

    >>> f"{decoupling_temperature(10**-1.5):.2e}"
    '7.89e-07'
    """
    return scalar_or_array(np.cbrt(hubble_rate(1.0, g_star=g_star) / _positive(G_eff, "G_eff") ** 2))
