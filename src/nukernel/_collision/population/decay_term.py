"""The perturbations' collision term for φ ↔ νν."""

from __future__ import annotations

import numpy as np

from ..._support.arrays import Floats
from .background import Background
from .decays import Decays, all_decays, occupations
from .functions import Layout, mediator_parts, mediator_spread, transposed
from .grid import Grid, softening
from .history import FASTEST_DECAYS
from .particle import Particle

_SLOW_FROM = 0.1  # x
_IN_EQUILIBRIUM = 1e7  # x Γ/H; this is all that matters of the decays in a fluid


def _legendre(cosines: Floats, last: int) -> Floats:
    """The multipole is a new first axis."""
    found = np.empty((last + 1, *cosines.shape))
    found[0], found[1] = 1, cosines
    for ell in range(1, last):
        found[ell + 1] = (2 * ell + 1) / (ell + 1) * cosines * found[ell] - ell / (ell + 1) * found[ell - 1]
    return found


def _rates(particle: Particle, grid: Grid, background: Background) -> Floats:
    """Returns x Γ/H. At its cap, rounding is still below the true damping, and scattering is quick."""
    x = np.exp(background.ln_x)
    cap = _IN_EQUILIBRIUM if grid.ending == "unfelt" else FASTEST_DECAYS * (x + _SLOW_FROM) ** 3
    return np.asarray(1 / (background.hubble / (x * particle.width * particle.mass) + 1 / cap))


def _by_one_rule(particle: Particle, grid: Grid, background: Background, decays: Decays) -> Floats:
    layout, x, last = Layout(grid, particle.coupled), np.exp(background.ln_x), grid.resolution.last_multipole
    count, times, branching = layout.count, len(x), particle.branching
    parts, functions = mediator_parts(grid, decays.momenta, x), decays.functions
    filled = parts * mediator_spread(decays.momenta, decays.mediators)[:, None, :, None]
    weights = particle.states * _rates(particle, grid, background)[:, None, None] * decays.weights
    mediators, kappa = decays.mediators[..., None], softening(decays.momenta)[..., None]

    # The axes of these are the group, the daughter, and then those of the weights.
    pairs = [occupations(grid, background, each) for each in decays.daughters]
    values = np.array([each.values for each in pairs]).transpose(2, 0, 1, 3, 4)
    spreads = np.array([each.spread for each in pairs]).transpose(2, 0, 1, 3, 4)
    partners, bose = np.tensordot(branching, values[:, ::-1], 1), 1 - kappa * mediators

    momenta, (softer, harder) = decays.momenta[..., None], decays.daughters
    along = (harder**2 - softer**2) / momenta
    cosines = np.concatenate([(momenta - along) / (2 * softer), (momenta + along) / (2 * harder)], axis=-1)
    to_mediator = np.moveaxis(_legendre(cosines, last), 0, -2)
    between = _legendre(1 - x[:, None, None] ** 2 / (2 * softer * harder), last)
    between = between.reshape(last + 1, times, -1).swapaxes(0, 1)
    flat = functions.reshape(2, times, -1, count)

    def across_the_decay(factors: Floats) -> Floats:
        """Sums the functions of both neutrinos over the angles, to (time, multipole, node, function)."""
        return np.asarray(
            (to_mediator @ np.concatenate(factors[..., None] * functions, axis=-2)).swapaxes(1, 2)
        )

    found = np.zeros((times, last + 1, layout.size, layout.size))
    for group, share in enumerate(branching.sum(axis=1)[: layout.groups]):
        # These multiply the mediator's perturbation, and a neutrino's own, in the net rate of decays.
        own, partner = values[group], partners[group]
        of_mediator = weights * (share * (1 - own) - partner + kappa * own * partner)
        of_neutrino = weights * (share * mediators + bose * partner) * spreads[group]
        layout.add_mediator(
            found, transposed(parts) @ (filled * of_mediator[0].sum(axis=-1)[:, None, :, None])
        )
        to_neutrinos = -transposed(across_the_decay(of_mediator)) @ filled
        layout.add_mixed(found, group, to_neutrinos, -transposed(parts) @ across_the_decay(of_neutrino))
        alone = transposed(flat) @ (of_neutrino.reshape(2, times, -1, 1) * flat)
        layout.add_neutrinos(found, group, group, alone.sum(axis=0)[:, None])
        for other in np.flatnonzero(branching[group]).tolist():
            of_partner = branching[group, other] * weights * (mediators + bose * own) * spreads[other, ::-1]
            perturbed = of_partner.reshape(2, times, -1, 1) * flat[::-1]
            products = np.moveaxis(flat, 0, -1) @ np.moveaxis(perturbed, 0, -2)
            block = between @ products.reshape(times, -1, count**2)
            layout.add_neutrinos(found, group, other, block.reshape(times, -1, count, count))
    return found


def decay_term(particle: Particle, grid: Grid, background: Background) -> Floats:
    size = Layout(grid, particle.coupled).size
    found = np.zeros((len(background.ln_x), grid.resolution.last_multipole + 1, size, size))
    for rows, decays in all_decays(grid, background, particle.branching):
        found[rows] += _by_one_rule(particle, grid, background.at_rows(rows), decays)
    # Energy, number and momentum; rounding would be multiplied by Γ/H.
    found[:, 0, :2] = found[:, 1, 0] = 0
    return found
