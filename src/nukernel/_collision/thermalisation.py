"""Whether a scalar mediator gets a thermal population, and the ΔN_eff that it then leaves."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from .._support.arrays import Floats
from .._support.quadrature import gauss_in_root
from .rates import N_EFF, hubble_rate

DECOUPLING = 2.0  # MeV; the neutrinos' from the electrons, taken as sudden
# A decay is closed below twice a neutrino's mass. At this multiple, a scalar's width is a third smaller.
LEAST_MASS_RATIO = 4
_RECOMBINATION = (
    1.8e-7  # MeV; the neutrinos' temperature then. What happens later leaves the CMB's N_eff alone
)
_EQUALITY = 5.7e-7  # MeV; the same when matter overtakes radiation
_MOMENTA, _WEIGHTS = gauss_in_root(80, 4)


def _densities(sign: int, potential: float, mass: float = 0) -> Floats:
    """The number, energy and entropy of one degree of freedom at T = 1, times 2π². A fermion's sign is 1."""
    energies = np.hypot(_MOMENTA, mass)
    occupied = (
        _WEIGHTS * _MOMENTA**2 * np.exp(potential - energies) / (1 + sign * np.exp(potential - energies))
    )
    number, energy, pressure = occupied.sum(), occupied @ energies, occupied @ (_MOMENTA**2 / energies) / 3
    return np.array([number, energy, energy + pressure - potential * number])


@cache
def _after_decoupling(flavours: int) -> float:
    """The neutrinos share their energy with a relativistic mediator, which later decays at constant entropy.

    Both steps keep the number of neutrinos, with a mediator counting as two.
    """
    from scipy.optimize import brentq  # slow to import

    def fluid(potential: float, mediators: int) -> Floats:
        scalars = np.array([2, 1, 1]) * _densities(-1, 2 * potential) if mediators else 0
        return np.asarray(2 * flavours * _densities(1, potential) + scalars)

    def energy(densities: Floats) -> float:
        return float(densities[1] / densities[0] ** (4 / 3))

    def entropy(densities: Floats) -> float:
        return float(densities[2] / densities[0])

    shared = brentq(lambda potential: energy(fluid(potential, 1)) - energy(fluid(0, 0)), -10, -1e-9)
    left = brentq(lambda potential: entropy(fluid(potential, 0)) - entropy(fluid(shared, 1)), -10, 1)
    return flavours * N_EFF / 3 * (energy(fluid(left, 0)) / energy(fluid(0, 0)) - 1)


def _production(g: float, mass: float, flavours: int, temperatures: Floats) -> Floats:
    """The rate of inverse decay for each mediator, over H."""
    from scipy.special import kve

    x = np.clip(mass / temperatures, 1e-100, 1e4)
    hubble = hubble_rate(temperatures) * np.sqrt(1 + _EQUALITY / temperatures)
    return np.asarray(flavours * g * g * mass / (16 * math.pi) * kve(1, x) / kve(2, x) / hubble)


def is_early(g: float, mass: float, flavours: int) -> bool:
    """Whether it thermalises before the neutrinos decouple. The mass is in MeV."""
    return bool(_production(g, mass, flavours, np.array([DECOUPLING, max(DECOUPLING, mass / 3)])).max() > 1)


def extra_radiation(g: float, mass: float, flavours: int) -> float:
    """The ΔN_eff that it leaves if it thermalises before recombination, and otherwise 0.

    The mass is in MeV.
    """
    if is_early(g, mass, flavours):
        share = _densities(-1, 0, min(mass / DECOUPLING, 500))[2] / (6 * _densities(1, 0)[2])
        return float(N_EFF * ((1 + share) ** (4 / 3) - 1))
    # Beyond x = 3 few neutrinos have the energy to make one.
    last = max(mass / 3, _RECOMBINATION)
    if last < DECOUPLING and _production(g, mass, flavours, np.array([last]))[0] > 1:
        return _after_decoupling(flavours)
    return 0.0
