"""The linear equations of the perturbations, on the functions of functions.py for each multipole."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Floats, Integers
from .decay_term import decay_term
from .functions import Layout, mediator_parts, mediator_spread, transposed
from .grid import Occupation, log_slope
from .history import History
from .scattering_term import conversion_term, deflection_term, scattering_rates, scattering_term
from .universe import NEUTRINO_ENERGY

_INACTIVE = 2e-5  # see _activity
_FREE = 1e-4  # scatterings in a Hubble time
_FEWEST_ROWS = 20
_GROWTH = 1.2  # of the rows' distance, once the mediator is gone
_FADING = 0.6  # of its collisions, for each of those rows


class Moments(NamedTuple):
    """The first two axes are the time and the multipole. For the functions' coefficients c, and moments y:

    y = mass c,     dy/d ln a = -collisions c + ...,     streaming[ℓ] c[ℓ + 1] is the flux from above,

    and its transpose gives that from below. y[0] is the energy's multipole, in units of the free neutrinos'
    density. `thermal` has the moments of a perturbed temperature with δρ/ρ = 1, which is what gravity drives.
    """

    ln_a: Floats  # at all other times the perturbations stream freely
    mass: Floats
    collisions: Floats
    streaming: Floats
    thermal: Floats
    stress: Floats  # times c[2], it gives the anisotropic stress; it has no axis for the multipole
    damping: Floats  # of the energy's multipole over H, as one number; it is zero below ℓ = 2


def shear_rates(history: History, ln_a: Floats) -> Floats:
    return np.asarray(scattering_rates(history, ln_a)[:, 2].sum(axis=2))


def _activity(history: History) -> Floats:
    """Returns how far the mediators take the perturbations from what scattering alone would give.

    A fast mediator changes the pressure only at order x², and its decays turn the momenta at order x⁵. Those
    go unfelt while scattering is quicker than any mode.
    """
    particle, background = history.particle, history.background
    slowness = np.minimum(np.exp(background.ln_x), 1)
    quickest_mode = np.maximum(0.2 * np.exp(history.ln_a - history.first_felt), 1)
    felt = (1 + shear_rates(history, history.ln_a).min(axis=1) / quickest_mode) ** -2.0
    turns = particle.width * particle.mass / background.hubble * slowness**3 * felt
    return np.asarray(history.mediator_energy / particle.coupled_states * slowness**2 * (1 + turns))


def _is_active(history: History) -> NDArray[np.bool_]:
    return _activity(history) > _INACTIVE / history.universe.surroundings.boost**2


def is_felt(history: History) -> bool:
    """Tells whether any mode feels more than a heavy mediator's scattering."""
    felt = history.ln_a > history.first_felt
    is_light = history.background.ln_x < 0
    scatters = shear_rates(history, history.ln_a).max(axis=1) > _FREE
    return bool((felt & (_is_active(history) | (is_light & scatters))).any())


def _times(history: History) -> tuple[Integers, Floats]:
    """Returns the background's rows and their ln a. The last row serves on while scattering lasts."""
    scatters = shear_rates(history, history.ln_a).max(axis=1) > _FREE
    active = np.flatnonzero((_is_active(history) | scatters) & (history.ln_a > history.first_needed))
    # Every other step of the background is enough for cubic interpolation.
    rows = np.arange(min(active[0], max(active[-1] - _FEWEST_ROWS, 0)), active[-1] + 1)[::-2][::-1]
    ln_a, later = history.ln_a[rows], [history.ln_a[rows[-1]]]
    step, longest = ln_a[-1] - ln_a[-2], 2 / history.grid.resolution.steps_an_e_fold
    while later[-1] < 0:
        step = min(_GROWTH * step, longest)
        later.append(later[-1] + step)
    count = (shear_rates(history, np.array(later[:-1] or later)).max(axis=1) > _FREE)[: len(later) - 1].sum()
    return np.r_[rows, np.full(count, rows[-1])], np.r_[ln_a, later[1 : count + 1]]


def _damping(mass: Floats, collisions: Floats, thermal: Floats) -> Floats:
    """From the multipole that builds up within a Hubble time, against that of free streaming."""
    built_up = (mass @ np.linalg.solve(mass + collisions, thermal[..., None]))[..., 0, 0]
    return np.asarray(np.maximum(np.abs(thermal[..., 0] / built_up) - 1, 0))


def moments(history: History) -> Moments:
    particle, grid, (rows, ln_a) = history.particle, history.grid, _times(history)
    distinct, place = np.unique(rows, return_inverse=True)
    background, layout = history.background.at_rows(distinct), Layout(grid, particle.coupled)
    x, (momenta, weights), neutrinos = np.exp(background.ln_x), grid.mediators, grid.neutrinos
    parts, energies = mediator_parts(grid, momenta, x), np.hypot(momenta, x[:, None])
    weights = particle.states * weights
    filled = parts * (weights * mediator_spread(momenta, background.mediators))[:, None, :, None]

    functions = grid.functions(neutrinos.momenta, layout.count)
    occupied = Occupation.of(
        grid.functions(neutrinos.momenta, grid.resolution.background_functions), background.coefficients
    )
    neutrino_weights = 2 * particle.counts[:, None] * neutrinos.weights
    of_neutrinos = (functions.T * (neutrino_weights * occupied.spread)[..., None, :]) @ functions
    of_mediator = transposed(parts) @ filled

    mass = np.zeros((*parts.shape[:2], layout.size, layout.size))
    for group in range(layout.groups):
        layout.add_neutrinos(mass, group, group, of_neutrinos[:, None, group])
    streaming, from_above = mass.copy(), np.roll(filled, -1, axis=1) * (momenta / energies)[:, None, :, None]
    layout.add_mediator(mass, of_mediator)
    layout.add_mediator(streaming, transposed(parts) @ from_above)

    # -q (∂f/∂q)/4, integrated by parts
    unit = 1 / (2 * grid.mixing[0, 0] * NEUTRINO_ENERGY)
    thermal = np.zeros(mass.shape[:-1])
    stretched = 3 * parts + log_slope(lambda momenta: mediator_parts(grid, momenta, x), momenta)
    thermal[..., layout.with_mediator] = ((weights * background.mediators)[:, None, None] @ stretched)[
        :, :, 0
    ] / 4
    stretched = 3 * functions + log_slope(
        lambda momenta: grid.functions(momenta, layout.count), neutrinos.momenta
    )
    of_groups = (neutrino_weights * occupied.values) @ stretched / 4
    for group in range(layout.groups):
        for own in layout.of_group(group):
            thermal[..., own] += of_groups[:, None, group]
    thermal[..., 0] += background.hard_energy[:, None] / unit

    missing = grid.mixing[0, 0] * momenta**2 / energies - parts[:, 2, :, 0]
    stress = mass[:, 2, 0].copy()
    stress[:, layout.with_mediator] += (missing[:, None] @ filled[:, 2])[:, 0]

    # The mediator's own collisions fade slowly enough for cubic interpolation.
    fading = _FADING ** np.maximum(np.arange(len(rows)) + 1 - len(distinct), 0)[:, None, None, None]
    collisions = decay_term(particle, grid, background) + conversion_term(history, background)
    collisions += deflection_term(history, background, of_neutrinos, of_mediator)
    collisions = fading * collisions[place] + scattering_term(history, ln_a, of_neutrinos[place])
    mass, thermal = mass[place], thermal[place]
    damping = _damping(mass, collisions, thermal)
    # The functions change with time.
    slopes = log_slope(lambda x: mediator_parts(grid, momenta, x), x)
    layout.add_mediator(collisions[: len(distinct)], -transposed(slopes) @ filled)

    unit *= history.unit / particle.coupled_states
    return Moments(
        ln_a,
        unit * mass,
        unit * collisions,
        unit * streaming[place],
        unit * thermal,
        unit * stress[place],
        damping,
    )
