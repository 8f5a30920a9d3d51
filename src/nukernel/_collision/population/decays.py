"""The rules by which the perturbations' collision term is summed over all decays.

A light mediator needs a fine rule, between whose points the neutrinos' functions are smooth. Once it is
heavy, a neutrino of momentum q meets partners at a rate that goes as exp(-x²/4q). With a strong coupling,
soft neutrinos then stream freely while hard ones collide millions of times. No smooth function can lie wholly
among the former, so the fine rule would keep all of them coupled too long, which moves the spectra by per
cents.

A second rule therefore takes over. It puts the softer neutrino on the Gauss nodes of the functions, and reads
its partner from straight lines between those nodes. Each node then decouples at its own true time. Both rules
hold the functions 1 and q exactly, so both conserve number, energy and momentum.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats, Integers
from .background import Background
from .grid import Grid, Occupation, bounded, unbounded

_ON_NODES_FROM = 5e3  # Γ/H at T = m, from which the second rule serves
_FADING = 3  # the fine rule fades as exp(-x²/this), which is quicker than the softest node's rate falls
_LEAST_ON_NODES = 1e-4  # a smaller share of the second rule is left to the first
_NONE = 1e-14  # a share that no coupling makes up for


class Decays(NamedTuple):
    """The axes are the time, the mediator's momentum and, for the last three, the decays of each."""

    momenta: Floats  # the mediator's
    mediators: Floats  # its occupation
    weights: Floats  # for an integral over dq₁ dq₂
    daughters: Floats  # the momenta of both neutrinos, along a further first axis; the softer comes first
    functions: Floats  # the neutrinos' functions there, along a further last axis


def occupations(grid: Grid, background: Background, momenta: Floats) -> Occupation:
    """Returns those of the neutrinos at momenta (time, ...), as (time, group, ...)."""
    functions = grid.functions(momenta.reshape(len(momenta), -1), background.coefficients.shape[-1])
    found = Occupation.of(functions, background.coefficients)
    return Occupation(*(each.reshape(*each.shape[:2], *momenta.shape[1:]) for each in found))


def _fine(grid: Grid, background: Background, branching: Floats) -> Decays:
    x, (momenta, weights) = np.exp(background.ln_x), grid.mediators
    daughters = grid.daughters(x)
    return Decays(
        np.broadcast_to(momenta, background.mediators.shape),
        background.mediators,
        (weights / np.hypot(momenta, x[:, None]))[..., None] * grid.angle_weights,
        daughters,
        grid.functions(daughters, grid.resolution.neutrino_functions),
    )


def _gauss_nodes(grid: Grid, coefficients: Floats) -> tuple[Floats, Floats]:
    """Nodes, and weights for dq, that give the products of two functions their exact integrals."""
    from scipy.linalg import eigh  # slow to import

    def spread(momenta: Floats) -> Floats:
        return np.asarray(
            Occupation.of(grid.functions(momenta, coefficients.shape[1]), coefficients).spread[0]
        )

    (momenta, weights), count = grid.neutrinos, grid.resolution.neutrino_functions
    functions = grid.functions(momenta, count)
    weighted = functions.T * weights * spread(momenta)
    values, vectors = eigh(weighted * bounded(momenta) @ functions, weighted @ functions)
    nodes = unbounded(values)
    peaks = (grid.functions(nodes, count) * vectors.T).sum(axis=1)
    return nodes, 1 / (peaks**2 * nodes**2 * spread(nodes))


def _on_nodes(grid: Grid, background: Background, branching: Floats) -> Decays:
    x, count = np.exp(background.ln_x)[:, None, None], grid.resolution.neutrino_functions
    nodes, node_weights = _gauss_nodes(grid, background.coefficients[-1])
    steps, step_weights = np.polynomial.laguerre.laggauss(grid.resolution.partner_nodes)
    harder = np.maximum(nodes[:, None], x**2 / (4 * nodes[:, None])) + steps
    daughters = np.array([np.broadcast_to(nodes[:, None], harder.shape), harder]).reshape(2, len(x), -1, 1)
    energies = daughters.sum(axis=0)[..., 0]

    at_nodes = grid.functions(nodes, count)
    below = np.clip(np.searchsorted(nodes, daughters) - 1, 0, count - 2)
    shares = ((daughters - nodes[below]) / np.diff(nodes)[below])[..., None]
    # The coupling is strong, so the mediator is in equilibrium with each pair.
    softer, harder = (occupations(grid, background, each).values for each in daughters)
    gains = np.einsum("gh,tg...,th...->t...", branching, softer, harder)
    blocking = 1 - np.einsum("gh,tg...->t...", branching, softer + harder)
    return Decays(
        np.sqrt(energies**2 - x[:, 0] ** 2),
        (gains / blocking)[..., 0],
        np.tile(2 * np.outer(node_weights, step_weights * np.exp(steps)).reshape(-1, 1), (len(x), 1, 1)),
        daughters,
        (1 - shares) * at_nodes[below] + shares * at_nodes[below + 1],
    )


def all_decays(grid: Grid, background: Background, branching: Floats) -> Iterator[tuple[Integers, Decays]]:
    """For each rule, the rows of the background at which it counts, and its weighted decays there."""
    strength = grid.is_strong / (1 + (_ON_NODES_FROM / grid.decay_rate) ** 2)
    fading = np.exp(-strength * np.exp(2 * background.ln_x) / _FADING)
    with np.errstate(divide="ignore"):
        fine_shares = -np.expm1(4 * np.log1p(-fading))
    fine_shares[fine_shares > 1 - _LEAST_ON_NODES] = 1
    for rule, shares in ((_fine, fine_shares), (_on_nodes, 1 - fine_shares)):
        if len(rows := np.flatnonzero(shares > _NONE)):
            decays = rule(grid, background.at_rows(rows), branching)
            yield rows, decays._replace(weights=decays.weights * shares[rows, None, None])
