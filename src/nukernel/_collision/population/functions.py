"""The functions of momentum in which the perturbations are expanded.

A function has a part u(q) for the neutrinos and a part v(p) for the mediator. A perturbation is a sum of
functions times F(1 - F) or f(1 + f), and its moments are the integrals against the same functions. They are:

1. the joint energy and number, so that the collisions conserve those exactly;
2. the further functions that all coupled neutrinos share;
3. all those again for each group alone, except the strongest;
4. those of the mediator alone.

In a light mediator's nearly collinear decays, large terms then cancel within single entries, and not between
the entries of a matrix.
"""

from __future__ import annotations

import numpy as np

from ..._support.arrays import Floats, Integers
from .grid import Grid, softening

_MEAN_MOMENTUM = 3


def transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


def mediator_spread(momenta: Floats, mediators: Floats) -> Floats:
    """Returns f(1 + f). The background's last digits may be negative where hardly any mediator is."""
    return np.asarray(np.abs(mediators) * (1 + (1 - softening(momenta)) * mediators))


def energy_factors(grid: Grid, momenta: Floats, x: Floats) -> Floats:
    """Returns nearly the multipoles of the energy that a decay gives off, as (time, multipole, node).

    They are exact for ℓ = 0 and 1, and to second order in x/ε.
    """
    ell, x, momenta = (
        np.arange(grid.resolution.last_multipole + 1)[:, None],
        x[:, None, None],
        momenta[..., None, :],
    )
    energies = np.hypot(momenta, x)
    slowness = x / energies
    return np.asarray(
        (momenta / (energies + x)) ** ell * (1 + ell * slowness * (1 + (ell - 1) / 4 * slowness))
    )


def mediator_parts(grid: Grid, momenta: Floats, x: Floats) -> Floats:
    """Returns v as (time, multipole, node, function), for the functions that have one."""
    factors, x, momenta = energy_factors(grid, momenta, x), x[:, None, None], momenta[..., None, :]
    energies = np.hypot(momenta, x)
    joint = factors[..., None] * (energies[..., None] * grid.mixing[0, :2] + 2 * grid.mixing[1, :2])
    own = grid.raw_functions(np.broadcast_to(momenta, energies.shape), grid.resolution.mediator_functions)
    if grid.is_strong:  # a soft node's mode has fixed coefficients in these, so interpolation keeps it free
        own[..., 0] = energies
    else:  # the mediator may grow so slow that ε is too like 1, and the factors too small for a double
        own[..., 0] = momenta**2 / (energies + x)
        factors = factors * np.hypot(1, x / _MEAN_MOMENTUM) ** np.arange(factors.shape[1])[:, None]
    return np.concatenate([joint, factors[..., None] * own], axis=-1)


class Layout:
    """Where each function stands in a vector or a matrix, whose first axes are the time and the multipole."""

    def __init__(self, grid: Grid, groups: int) -> None:
        self.count, self.groups = grid.resolution.neutrino_functions, groups
        self.size = groups * self.count + grid.resolution.mediator_functions
        self.with_mediator: Integers = np.r_[0, 1, groups * self.count : self.size]

    def of_group(self, group: int) -> list[slice]:
        """Returns the functions that this group's neutrinos have."""
        return [slice(each * self.count, (each + 1) * self.count) for each in {0, group}]

    def add_neutrinos(self, matrix: Floats, row: int, column: int, block: Floats) -> None:
        for rows in self.of_group(row):
            for columns in self.of_group(column):
                matrix[..., rows, columns] += block

    def add_mediator(self, matrix: Floats, block: Floats) -> None:
        matrix[..., self.with_mediator[:, None], self.with_mediator] += block

    def add_mixed(self, matrix: Floats, group: int, to_neutrinos: Floats, to_mediator: Floats) -> None:
        for own in self.of_group(group):
            matrix[..., own, self.with_mediator] += to_neutrinos
            matrix[..., self.with_mediator, own] += to_mediator
