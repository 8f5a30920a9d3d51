"""The perturbations' collision terms at order g⁴: νν → νν off the resonance, νν ↔ φφ and νφ → νφ.

Each rate is the same at all momenta, as in the paper's ansatz. A light mediator's processes peak where a
neutrino just turns into a mediator of the same momentum, and that part is a term of its own.
"""

from __future__ import annotations

import itertools
import math
from functools import cache

import numpy as np

from ..._support.arrays import Floats
from .. import partial_waves
from .background import Background
from .decays import occupations
from .functions import Layout, energy_factors, mediator_parts, mediator_spread, transposed
from .grid import softening
from .history import History
from .particle import MULTIPOLES
from .universe import NEUTRINO_ENERGY

_FASTEST = 1e9  # times H
_NEGLIGIBLE = 1e-6  # the same
_FULL = math.pi**4 / 30 / NEUTRINO_ENERGY  # the energy of a massless boson, in thermal mass states


def heat_factors(history: History, ln_a: Floats | float) -> tuple[Floats, Floats]:
    """Returns the factors by which hotter and more numerous neutrinos change a heavy and a light rate."""
    coupled = slice(history.particle.coupled)
    weights = history.particle.counts[coupled] / history.particle.counts[coupled].sum()
    energy, number = (
        history.at(each[:, coupled] @ weights, ln_a) for each in (history.heating, history.numbers)
    )
    return energy**2 / number, number**3 / energy**2


def _over_hubble(history: History, ln_a: Floats) -> tuple[Floats, Floats]:
    """Returns T/H and m/T, for the paper's temperature, which no N_eff changes."""
    universe, temperatures = history.universe, history.universe.unheated_today * np.exp(-ln_a)
    change = history.background.hubble / universe.free_hubble(history.ln_a)
    hubble = universe.free_hubble(ln_a) * history.at(change, ln_a)
    return temperatures / hubble, history.particle.mass / temperatures


def scattering_rates(history: History, ln_a: Floats) -> Floats:
    """Returns Γ/H of νν → νν as (time, multipole, group, group). It joins a light and a heavy mediator's."""
    particle, coupled = history.particle, history.particle.coupled
    (unit, x), (heavy, light) = _over_hubble(history, ln_a), heat_factors(history, ln_a)
    joined = unit[:, None] / ((x**4 / heavy)[:, None] + particle.crossover / light[:, None])
    joined /= 1 + joined[:, 2:3] * particle.scattering[2].max() / _FASTEST
    return np.asarray(joined[..., None, None] * particle.scattering[:, :coupled, :coupled])


@cache
def deflection(kind: str) -> Floats:
    """Returns Γ_ℓ/T of νν ↔ φφ and νφ → νφ for a massless scalar, summed over all states, by tr (g g†)²."""
    sizes = partial_waves.size_for(MULTIPOLES[-1])
    table, (near, weights) = partial_waves.table(*sizes), partial_waves.angles(sizes[1])
    far = 1 - near  # these are -t/s and -u/s
    squared = 4 * (near / far + far / near) + 4 * (near + 1 / near + far + 1 / far) + 8 * (kind == "scalar")
    shares = partial_waves.by_angle(table, weights) @ squared
    shares = np.concatenate([shares, np.repeat(shares[-1:], len(table.gammas) - len(shares), axis=0)])
    return np.asarray(math.factorial(5) * table.gammas**-6.0 @ (table.whole * shares))[MULTIPOLES]


def deflection_term(
    history: History, background: Background, of_neutrinos: Floats, of_mediator: Floats
) -> Floats | float:
    """Takes the blocks of the mass matrix: (time, group, ...) and (time, multipole, ...)."""
    particle, layout = history.particle, Layout(history.grid, history.particle.coupled)
    filling = np.abs(background.mediator_energy) / (particle.states * _FULL)
    rates = particle.mass * np.exp(-background.ln_x) / background.hubble * filling
    rates /= 2 * (1 + rates * particle.conversion.sum() / _FASTEST)  # half for each kind of particle
    if rates.max() * particle.conversion.sum() < _NEGLIGIBLE:
        return 0
    rates = np.outer(rates, deflection(particle.kind)[: of_mediator.shape[1]])[..., None, None]
    found = np.zeros((*of_mediator.shape[:2], layout.size, layout.size))
    layout.add_mediator(found, particle.conversion.sum() / particle.states * rates * of_mediator)
    for group in range(layout.groups):
        share = particle.conversion[group] / (2 * particle.counts[group])
        layout.add_neutrinos(found, group, group, share * rates * of_neutrinos[:, None, group])
    return found


def scattering_term(history: History, ln_a: Floats, of_neutrinos: Floats) -> Floats:
    """Takes each group's block of the mass matrix."""
    counts, layout = history.particle.counts, Layout(history.grid, history.particle.coupled)
    rates = scattering_rates(history, ln_a)[:, : history.grid.resolution.last_multipole + 1]
    found = np.zeros((*rates.shape[:2], layout.size, layout.size))
    for group, other in itertools.product(range(layout.groups), repeat=2):
        each = rates[..., group, other, None, None] * counts[group] / counts[other]
        layout.add_neutrinos(found, group, other, each * of_neutrinos[:, None, other])
    # The lowest multipoles lose all but their energy and number, or their momentum.
    for group, (ell, kept) in itertools.product(range(layout.groups), [(0, 2), (1, 1)]):
        own = of_neutrinos[:, group]
        rest = own - own[:, :, :kept] @ np.linalg.solve(own[:, :kept, :kept], own[:, :kept])
        rest[:, :kept] = rest[:, :, :kept] = 0
        layout.add_neutrinos(
            found[:, ell], group, group, rates[:, 2, group].sum(axis=1)[:, None, None] * rest
        )
    found[:, 0, :2] = found[:, 1, 0] = 0
    return found


def conversion_term(history: History, background: Background) -> Floats:
    """It keeps the energy of every multipole, so it damps none by itself."""
    particle, grid, x = history.particle, history.grid, np.exp(background.ln_x)
    layout, (momenta, weights) = Layout(grid, particle.coupled), grid.mediators
    energies, parts = np.hypot(momenta, x[:, None]), mediator_parts(grid, momenta, x)
    neutrinos = occupations(grid, background, energies).thermal
    mediators = np.abs(background.mediators)
    rates = (
        np.array([particle.conversion_rates(each) for each in x])
        * (particle.mass / (x * background.hubble))[:, None]
    )
    rates *= ((neutrinos + mediators[:, None]) * (weights / energies)[:, None]).sum(axis=2)
    functions = energy_factors(grid, momenta, x)[..., None] * grid.functions(energies, layout.count)[:, None]

    found = np.zeros((*parts.shape[:2], layout.size, layout.size))
    for group in range(layout.groups):
        own, kappa = neutrinos[:, group], softening(momenta)
        each = (
            particle.states * weights * rates[:, group, None] / (energies + rates[:, group, None] / _FASTEST)
        )
        of_mediator = each * (1 - (2 - kappa) * own) * mediator_spread(momenta, mediators)
        of_neutrino = each * (1 + (2 - kappa) * mediators) * own * (1 - own)
        differences, changes = np.zeros((2, *parts.shape[:3], layout.size))
        differences[..., layout.with_mediator] = parts
        changes[..., layout.with_mediator] = of_mediator[:, None, :, None] * parts
        for places in layout.of_group(group):
            differences[..., places] -= functions
            changes[..., places] -= of_neutrino[:, None, :, None] * functions
        differences[..., 0] = 0
        found += transposed(differences) @ changes
    return found
