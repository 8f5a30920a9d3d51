"""The mediator's universe against one that has none, at the same scale factor and today's CMB temperature."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats
from .. import rates
from . import background
from .background import Background
from .grid import Ending, Grid, end_of_decays
from .particle import Particle, particle
from .universe import FROZEN, Surroundings, Universe, standard_surroundings

FASTEST_DECAYS = 1e16  # Γ/H at T = m; beyond it, scattering outlasts them
REFERENCE_MASS = 1e6  # eV; it is only the unit of time
_STRONG = 100  # Γ/H at T = m; up to here, more functions would move the spectra by under 10⁻⁴
_TIGHT = 300  # scatterings in a Hubble time, which hide how the decays end
_FIRST_FELT = 400.0  # eV; the temperature at which kτ = 0.2 for k = 1/Mpc
_LEAD = 4  # the perturbations start so much earlier


class History(NamedTuple):
    """Energies and numbers are in units of one mass state's late value without the mediator."""

    particle: Particle
    universe: Universe
    grid: Grid
    background: Background  # in its own units
    reference: Background | None  # the same without the mediator, unless that is free and thermal
    unit: float  # the background's unit of energy
    ln_a: Floats
    heating: Floats  # (time, group): the energy of a state, less its standard heating that is still to come
    numbers: Floats

    @property
    def mediator_energy(self) -> Floats:
        return self.unit * self.background.mediator_energy

    @property
    def extra_radiation(self) -> Floats:
        """ΔN_eff at each time."""
        excess = (self.heating - 1) @ self.particle.counts + self.mediator_energy
        return np.asarray(self.universe.surroundings.N_eff / 3 * excess)

    @property
    def first_felt(self) -> float:
        """The ln a before which no mode feels the collisions."""
        return math.log(self.universe.neutrinos_today / _felt_temperature(self.universe.surroundings))

    @property
    def first_needed(self) -> float:
        """The ln a at which the perturbations start."""
        return self.first_felt - math.log(_LEAD)

    def is_cold(self) -> bool:
        """Tells whether all that the modes feel of the mediator is a slow particle that only decays."""
        x = self.particle.mass / _felt_temperature(self.universe.surroundings)
        return self.grid.ending == "weak" and x > end_of_decays(self.grid.decay_rate)

    def coupled_densities(self) -> tuple[Floats, Floats]:
        """Returns the energy and the pressure of the mediator and the coupled states, for each of those."""
        particle, coupled = self.particle, self.particle.coupled
        energy = self.heating[:, :coupled] @ particle.counts[:coupled] + self.mediator_energy
        pressure = (energy - self.unit * self.background.trace) / 3
        return energy / particle.coupled_states, pressure / particle.coupled_states

    def at(self, columns: Floats, ln_a: Floats | float) -> Floats:
        """Interpolates what has a row for each time, and stays constant beyond them."""
        return interpolated(self.ln_a, columns, ln_a)


def interpolated(times: Floats, columns: Floats, at: Floats | float) -> Floats:
    from scipy.interpolate import CubicSpline  # slow to import

    return np.asarray(CubicSpline(times, columns)(np.clip(at, times[0], times[-1])))


def _felt_temperature(surroundings: Surroundings) -> float:
    return _FIRST_FELT * surroundings.largest_k


def _grid(particle: Particle, universe: Universe) -> Grid:
    def over_hubble(x: float) -> float:
        """Returns T/H."""
        ln_a = min(math.log(x * universe.neutrinos_today / particle.mass), 0)
        return float(universe.neutrinos_today * math.exp(-ln_a) / universe.free_hubble(ln_a))

    x = min(particle.mass / universe.neutrinos_today, 1)
    decay_rate = min(particle.width * x * over_hubble(x), FASTEST_DECAYS)
    last = end_of_decays(decay_rate)
    scattering = particle.scattering[2].sum(axis=1)[: particle.coupled].min() * over_hubble(last) / last**4
    ending: Ending = "weak"
    if scattering > _TIGHT and x == 1:
        ending = "unfelt"
    elif decay_rate > _STRONG and x == 1 and particle.mass / last < _felt_temperature(universe.surroundings):
        ending = "strong"
    return Grid(decay_rate, ending, universe.surroundings.boost)


@lru_cache(maxsize=4)
def _reference(N_eff: float, N_free: float, boost: float) -> Background:
    universe = Universe(standard_surroundings(N_eff, 0, rates.T_CMB, N_free))
    nothing = particle(0, REFERENCE_MASS, "scalar", np.eye(3, dtype=complex), (0, 0, 0))
    return background.solve(
        nothing, universe, Grid(1, "weak", boost), has_plasma=True, observed=0, last=FROZEN
    )


def _ln_a(solved: Background, universe: Universe) -> Floats:
    return np.asarray(solved.ln_x - solved.ln_x[-1] + math.log(universe.photons_today / solved.photons[-1]))


def comoving_photons(solved: Background, mass: float) -> Floats:
    """Returns their temperature in units of T."""
    return np.asarray(solved.photons * np.exp(solved.ln_x) / mass)


def history(particle: Particle, surroundings: Surroundings) -> History:
    universe = Universe(surroundings)
    grid, is_early = _grid(particle, universe), background.is_early(particle, universe)
    solved = background.solve(
        particle, universe, grid, is_early, 1.3 * _LEAD * _felt_temperature(surroundings)
    )
    ln_a = _ln_a(solved, universe)
    if not is_early:
        return History(particle, universe, grid, solved, None, 1, ln_a, solved.energies, solved.numbers)

    reference = _reference(surroundings.N_eff, surroundings.N_free, surroundings.boost)
    cooling = comoving_photons(reference, REFERENCE_MASS)[-1] / comoving_photons(solved, particle.mass)[-1]
    standard = np.c_[reference.energies / reference.energies[-1], reference.numbers / reference.numbers[-1]]
    to_come = 1 - interpolated(_ln_a(reference, universe), standard, ln_a)
    unit = cooling**4 / reference.energies[-1, 0]
    heating = unit * solved.energies + to_come[:, :1]
    numbers = cooling**3 / reference.numbers[-1, 0] * solved.numbers + to_come[:, 1:]
    return History(particle, universe, grid, solved, reference, unit, ln_a, heating, numbers)
