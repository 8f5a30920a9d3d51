"""The linear equations of the perturbations, on a few functions of momentum for each multipole.

A function has a part u(q) for the neutrinos and a part v(p) for the mediator. A perturbation is a sum of
functions times F(1 - F) or f(1 + f), and its moments are the integrals against the same functions. The first
two are the joint energy and number, so the collisions conserve those exactly. In a light mediator's nearly
collinear decays, large terms then cancel within single entries, and not between the entries of a matrix.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats
from .background import NEUTRINO_ENERGY, Background, Occupation
from .decays import Decays, all_decays
from .grid import Grid, log_slope

_MEAN_MOMENTUM = 3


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


def _legendre(cosines: Floats, last: int) -> Floats:
    """The multipole is a new first axis."""
    found = np.empty((last + 1, *cosines.shape))
    found[0], found[1] = 1, cosines
    for ell in range(1, last):
        found[ell + 1] = (2 * ell + 1) / (ell + 1) * cosines * found[ell] - ell / (ell + 1) * found[ell - 1]
    return found


def _transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


def _spread(mediators: Floats) -> Floats:
    """f(1 + f). The background's last digits may be negative where hardly any mediator is."""
    return np.asarray(np.abs(mediators) * (1 + mediators))


def _mediator_parts(grid: Grid, momenta: Floats, x: Floats) -> Floats:
    """v as (time, multipole, node, function), for the functions that have one.

    Each holds a factor close to the multipole of the energy that a mediator's decay gives off. That factor is
    exact for ℓ = 0 and 1, and to second order in x/ε.
    """
    resolution, ell = grid.resolution, np.arange(grid.resolution.last_multipole + 1)[:, None]
    x, momenta = x[:, None, None], momenta[..., None, :]
    energies = np.hypot(momenta, x)
    slowness = x / energies
    factors = (momenta / (energies + x)) ** ell * (1 + ell * slowness * (1 + (ell - 1) / 4 * slowness))
    joint = factors[..., None] * (energies[..., None] * grid.mixing[0, :2] + 2 * grid.mixing[1, :2])
    own = grid.raw_functions(np.broadcast_to(momenta, energies.shape), resolution.mediator_functions)
    if grid.is_strong:  # a soft node's mode has fixed coefficients in these, so interpolation keeps it free
        own[..., 0] = energies
    else:  # the mediator may grow so slow that ε is too like 1, and the factors too small for a double
        own[..., 0] = momenta**2 / (energies + x)
        factors = factors * np.hypot(1, x / _MEAN_MOMENTUM) ** ell
    return np.concatenate([joint, factors[..., None] * own], axis=-1)


def _assembled(
    mediator: Floats, neutrinos: Floats, to_neutrinos: Floats | None = None, to_mediator: Floats | None = None
) -> Floats:
    """A matrix for each time and multipole, from its blocks. The joint functions are in both."""
    count, parts = neutrinos.shape[-1], mediator.shape[-1]
    size, with_part = count + parts - 2, np.r_[0, 1, count : count + parts - 2]
    found = np.zeros((*mediator.shape[:2], size, size))
    found[..., :count, :count] = neutrinos
    found[..., with_part[:, None], with_part] += mediator
    if to_neutrinos is not None and to_mediator is not None:
        found[..., :count, with_part] += to_neutrinos
        found[..., with_part, :count] += to_mediator
    return found


def _collisions(grid: Grid, background: Background, decays: Decays) -> Floats:
    """Without the change of the functions with time."""
    resolution, x = grid.resolution, np.exp(background.ln_x)
    count, last, times = resolution.neutrino_functions, resolution.last_multipole, len(x)
    parts, functions = _mediator_parts(grid, decays.momenta, x), decays.functions
    pairs = Occupation.of(
        grid.functions(decays.daughters, resolution.background_functions), background.coefficients[:, None]
    )
    weights = (background.decay_rate * x)[:, None, None] * decays.weights
    # These multiply the mediator's perturbation, and each neutrino's, in the net rate of decays.
    of_mediator = weights * (1 - pairs.values.sum(axis=0))
    of_neutrinos = weights * (decays.mediators[..., None] + pairs.values[::-1])
    perturbed = (of_neutrinos * pairs.thermal * (1 - pairs.thermal))[..., None] * functions

    momenta, (softer, harder) = decays.momenta[..., None], decays.daughters
    along = (harder**2 - softer**2) / momenta
    cosines = np.concatenate([(momenta - along) / (2 * softer), (momenta + along) / (2 * harder)], axis=-1)
    to_mediator = np.moveaxis(_legendre(cosines, last), 0, -2)

    def across_the_decay(values: Floats) -> Floats:
        """Sums values of both neutrinos over the angles, to (time, multipole, node, function)."""
        return np.asarray((to_mediator @ np.concatenate(values, axis=-2)).swapaxes(1, 2))

    between = _legendre(1 - x[:, None, None] ** 2 / (2 * softer * harder), last)
    between = between.reshape(last + 1, times, -1).swapaxes(0, 1)
    flat, flat_perturbed = functions.reshape(2, times, -1, count), perturbed.reshape(2, times, -1, count)
    own = (_transposed(flat) @ flat_perturbed).sum(axis=0)
    partners = np.moveaxis(flat[::-1], 0, -1) @ np.moveaxis(flat_perturbed, 0, -2)

    filled = parts * _spread(decays.mediators)[:, None, :, None]
    found = _assembled(
        _transposed(parts) @ (filled * of_mediator.sum(axis=-1)[:, None, :, None]),
        own[:, None] + (between @ partners.reshape(times, -1, count**2)).reshape(times, -1, count, count),
        -_transposed(across_the_decay(of_mediator[..., None] * functions)) @ filled,
        -_transposed(parts) @ across_the_decay(perturbed),
    )
    # Energy, number and momentum; rounding would be multiplied by Γ/H.
    found[:, 0, :2] = found[:, 1, 0] = 0
    return np.asarray(found)


def _damping(mass: Floats, collisions: Floats, thermal: Floats) -> Floats:
    """From the multipole that builds up within a Hubble time, against that of free streaming."""
    built_up = (mass @ np.linalg.solve(mass + collisions, thermal[..., None]))[..., 0, 0]
    return np.asarray(np.maximum(np.abs(thermal[..., 0] / built_up) - 1, 0))


def moments(grid: Grid, background: Background, flavours: int, ln_a: Floats) -> Moments:
    x, count = np.exp(background.ln_x), grid.resolution.neutrino_functions
    (momenta, weights), neutrinos = grid.mediators, grid.neutrinos
    unit = 1 / (grid.mixing[0, 0] * flavours * NEUTRINO_ENERGY)
    parts, energies = _mediator_parts(grid, momenta, x), np.hypot(momenta, x[:, None])
    filled = parts * (weights * _spread(background.mediators))[:, None, :, None]

    functions = grid.functions(neutrinos.momenta, count)
    occupied = Occupation.of(
        grid.functions(neutrinos.momenta, grid.resolution.background_functions), background.coefficients
    )
    neutrino_weights = 2 * flavours * neutrinos.weights
    of_neutrinos = (
        functions.T * (neutrino_weights * occupied.thermal * (1 - occupied.thermal))[:, None]
    ) @ functions

    mass = _assembled(_transposed(parts) @ filled, of_neutrinos[:, None])
    from_above = np.roll(filled, -1, axis=1) * (momenta / energies)[:, None, :, None]
    streaming = _assembled(_transposed(parts) @ from_above, of_neutrinos[:, None])
    collisions = np.zeros_like(mass)
    for rows, decays in all_decays(grid, background):
        collisions[rows] += _collisions(grid, background.at_rows(rows), decays)
    slopes = log_slope(lambda x: _mediator_parts(grid, momenta, x), x)
    ageing = _assembled(_transposed(slopes) @ filled, np.zeros((count, count)))

    # -q (∂f/∂q)/4, integrated by parts
    stretched = 3 * parts + log_slope(lambda momenta: _mediator_parts(grid, momenta, x), momenta)
    thermal, with_part = np.zeros(mass.shape[:-1]), np.r_[0, 1, count : mass.shape[-1]]
    thermal[..., with_part] = ((weights * background.mediators)[:, None, None] @ stretched)[:, :, 0] / 4
    stretched = 3 * functions + log_slope(lambda momenta: grid.functions(momenta, count), neutrinos.momenta)
    thermal[..., :count] += ((neutrino_weights * occupied.values) @ stretched / 4)[:, None]
    thermal[..., 0] += background.hard_energy[:, None] / unit

    missing = grid.mixing[0, 0] * momenta**2 / energies - parts[:, 2, :, 0]
    stress = mass[:, 2, 0].copy()
    stress[:, with_part] += (missing[:, None] @ filled[:, 2])[:, 0]
    damping = _damping(mass, collisions, thermal)
    return Moments(
        ln_a,
        unit * mass,
        unit * (collisions - ageing),
        unit * streaming,
        unit * thermal,
        unit * stress,
        damping,
    )
