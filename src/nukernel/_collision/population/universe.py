"""The expansion, the plasma of photons and electrons, and its weak interaction with the neutrinos."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats
from ..._support.quadrature import gauss_in_root
from .. import rates

LN_A = tuple(-step / 5 for step in range(250, -1, -1))  # the times of `Surroundings`, up to today
ELECTRON_MASS = 510998.95  # eV
FROZEN = 1e4  # eV; the photons' temperature when the positrons are gone
NEUTRINO_ENERGY = 7 * math.pi**4 / 120  # ∫ q³ f dq of a thermal neutrino
_FERMI = 1.1663788e-23  # G_F in eV⁻²
_FASTEST = 1e7  # times H
_LN_Y = np.linspace(-18, 4.5, 226)

# Escudero (arXiv:2001.04466) gives the transfer of energy in units of G_F²/π⁵, with Fermi–Dirac statistics:
# 32 · 0.884 (T₁⁹ - T₂⁹) for annihilation and 56 · 0.829 T₁⁴ T₂⁴ (T₁ - T₂) for scattering. Oscillations give
# each mass state the mean coupling of the flavours.
_TO_ELECTRONS = 4 * ((0.727**2 + 2 * 0.273**2) / 3 + 0.233**2)
_THIRD, _FOURTH, _FIFTH = 5.40926, 22.72879, 116.65437  # ∫ qⁿ f (1 - f) dq
ANNIHILATION = _TO_ELECTRONS * 9 * 32 * 0.884 / (math.pi**3 * (_FIFTH * _THIRD + _FOURTH**2))
SCATTERING = _TO_ELECTRONS * 56 * 0.829 / (math.pi**3 * (_FIFTH * _THIRD - _FOURTH**2))
BETWEEN_NEUTRINOS = (9 * 32 * 0.884 + 56 * 0.829) / (4 * math.pi**3 * NEUTRINO_ENERGY)


class Surroundings(NamedTuple):
    """The universe as it would be if the neutrinos stayed free."""

    hubble: tuple[float, ...]  # in eV, at each of LN_A, without electrons and positrons
    T_cmb: float
    N_eff: float  # of the neutrinos that the user lets interact
    N_free: float = 0
    masses: tuple[float, ...] = (0, 0, 0)  # of the mass states, in eV
    boost: float = 1  # of the resolution
    largest_k: float = 10  # in 1/Mpc


def standard_surroundings(N_eff: float, omega_m: float, T_cmb: float, N_free: float = 0) -> Surroundings:
    hubble = 1e6 * rates.expansion_rate(np.exp(LN_A), N_eff + N_free, omega_m, T_cmb)
    return Surroundings(tuple(hubble), T_cmb, N_eff, N_free)


class Plasma(NamedTuple):
    """An ideal one, in units of the photons' temperature."""

    electrons: float  # their energy, as a share of that of massless ones
    entropy: float
    entropy_slope: float  # by the logarithm of the temperature


@cache
def _electrons() -> Callable[[float], Floats]:
    from scipy.interpolate import CubicSpline  # slow to import

    momenta, weights = gauss_in_root(150, 3)
    energies = np.hypot(momenta, np.exp(_LN_Y)[:, None])
    occupied = weights * momenta**2 / (np.exp(energies) + 1)
    energy, pressure = (occupied * energies).sum(axis=1), occupied / energies @ momenta**2 / 3
    entropy = 4 * math.pi**2 / 45 + 2 / math.pi**2 * (energy + pressure)
    slope = -CubicSpline(_LN_Y, entropy)(_LN_Y, 1)
    return CubicSpline(_LN_Y, np.c_[energy / NEUTRINO_ENERGY, entropy, slope])


def plasma_at(temperature: float) -> Plasma:
    ln_y = min(max(math.log(ELECTRON_MASS / temperature), _LN_Y[0]), _LN_Y[-1])
    return Plasma(*_electrons()(ln_y).tolist())


def weak_rate(temperature: float, hubble: float) -> float:
    """Returns G_F² T⁵ over H."""
    return 1 / (hubble / (_FERMI**2 * temperature**5) + 1 / _FASTEST)


class Universe:
    """Temperatures and rates are in eV. Any N_eff beyond the standard makes the neutrinos hotter."""

    def __init__(self, surroundings: Surroundings) -> None:
        from scipy.interpolate import CubicSpline  # slow to import

        self.surroundings, self.hotness = surroundings, (surroundings.N_eff / rates.N_EFF) ** 0.25
        self.unheated_today = unheated = float(1e6 * rates.neutrino_temperature(surroundings.T_cmb))
        self.photons_today = unheated / rates.NEUTRINO_TO_PHOTON_TEMPERATURE
        self.neutrinos_today = unheated * (surroundings.N_eff / 3) ** 0.25
        self._ln_free_hubble = CubicSpline(LN_A, np.log(surroundings.hubble))
        self._gravity = float(1e-6 * rates.hubble_rate(1, g_star=7 / 4)) ** 2  # H² by T⁴ of one neutrino

    def free_hubble(self, ln_a: Floats | float) -> Floats:
        return np.asarray(np.exp(self._ln_free_hubble(ln_a)))

    def hubble(self, photons: float, electrons: float, temperature: float, energy: float) -> float:
        """The neutrinos and the mediator have this `energy`, in thermal neutrinos of this `temperature`."""
        N_eff, N_free = self.surroundings.N_eff, self.surroundings.N_free
        free = (N_eff + N_free) * (photons * rates.NEUTRINO_TO_PHOTON_TEMPERATURE) ** 4
        present = 2 * electrons * photons**4 + (energy + 3 * N_free / N_eff) * temperature**4
        free_hubble = float(self.free_hubble(math.log(self.photons_today / photons)))
        return math.sqrt(free_hubble**2 + self._gravity * (present - free))
