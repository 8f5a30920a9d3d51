"""The table from which any cross section's damping follows. docs/mathematics.md derives it.

    Γ_l/T = C ∫ dM M⁵ ∫ dη sinh²η e^(-M cosh η) Σ_j (σ_0 - σ_j) w_lj(η)

w_lj is the power of χ₁ + χ₂ in the even multipole j of the pair's frame. Its sum over j is the decay's
variance, which has a closed form. So only the shares of the first few hundred j are computed, and the rest
counts as fully scattered.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .._support.arrays import Floats
from . import rapidity

MAX_ELL = 100
NORMALISATION = 7 * math.pi**4 / 720 / (12288 * math.pi**3)  # C

# The largest l of each table, and its largest j. With these, the rest is below 10⁻⁷ of a scalar mediator's
# rate.
_SIZES = ((24, 160), (52, 240), (MAX_ELL, 400))
_SETTLED = 12  # beyond cosh η = this times l, the shares of the j no longer change
# Angles are cos θ = tanh ξ. A propagator's pole lies π/2 from the real ξ, whatever its mass.
_LAST_XI, NODES_A_PANEL = 10, 8  # the panels are of unit width


class Table(NamedTuple):
    """For a constant A, Γ_l/T = A ∫ dM M⁵ Σ e^(-M gammas) whole."""

    gammas: Floats  # cosh η
    whole: Floats  # (η, l), with the rule's weights and C
    shares: Floats  # (η, l, j): of that, for j = 2, 4, ...; the last row serves every larger η


def size_for(ell: int) -> tuple[int, int]:
    return next(size for size in _SIZES if ell <= size[0])


def _harmonics(m: int, last: int, cosine: Floats, diagonal: Floats) -> Iterator[Floats]:
    """The orthonormal associated Legendre functions of the orders m to `last`."""
    before, now, step = np.zeros_like(diagonal), diagonal, 1.0
    for order in range(m + 1, last + 2):
        yield now
        factor = math.sqrt((4 * order * order - 1) / (order * order - m * m))
        before, now, step = now, factor * (cosine * now - before / step), factor


def _shares(nodes: Floats, last: int, last_wave: int) -> Floats:
    """w_lj, as (η, l, j)."""
    # Directions are cos θ = tanh ξ in the pair's frame, and so tanh(ξ + η) in the plasma's. The trapezoidal
    # rule needs a node for each wave of the two harmonics together, and a fifth more.
    reach, each_wave = nodes[-1], 1.2 / (2 * np.pi)

    def count(xi: Any) -> Any:
        window = np.logaddexp(0, xi + reach + 1) - np.logaddexp(0, xi - 1)
        return each_wave * ((last_wave + 20) * np.arctan(np.sinh(xi)) + (last + 5) * window) + 4 * xi

    def density(xi: Floats) -> Floats:
        window = (np.tanh((xi + reach + 1) / 2) - np.tanh((xi - 1) / 2)) / 2
        return np.asarray(each_wave * ((last_wave + 20) / np.cosh(xi) + (last + 5) * window) + 4)

    xi, weights = rapidity.trapezoid(count, density, -reach - 14, 16)
    boosted = xi + nodes[:, None]
    own, seen = np.full(len(xi), 0.5**0.5), np.cosh(boosted) * weights / np.cosh(xi) ** 3 * 0.5**0.5
    cosines, sines = np.tanh(boosted), 1 / np.cosh(boosted)
    powers = np.zeros((last + 1, len(nodes), last_wave // 2))
    for m in range(last + 1):
        first = max(m + m % 2, 2)
        waves = np.array(list(_harmonics(m, last_wave, np.tanh(xi), own)))[first - m :: 2]
        for ell, harmonic in enumerate(_harmonics(m, last, cosines, seen), m):
            powers[ell, :, first // 2 - 1 :] += (2 if m else 1) / (2 * ell + 1) * (harmonic @ waves.T) ** 2
        growth = math.sqrt((2 * m + 3) / (2 * m + 2))
        own, seen = growth * own / np.cosh(xi), growth * seen * sines
        own[own < 1e-100], seen[seen < 1e-100] = 0, 0  # subnormal numbers are slow
    return powers.transpose(1, 0, 2)


@lru_cache(maxsize=4)
def table(last: int, last_wave: int) -> Table:
    nodes, weights = rapidity.rule(0.6 * last + 20)
    variances = (
        np.array([rapidity.variances(node, last) for node in nodes.tolist()]) * np.cosh(nodes)[:, None] ** 2
    )
    moving = np.cosh(nodes) < _SETTLED * last
    shares = _shares(nodes[moving], last, last_wave)
    shares[:, 2:] /= variances[moving, 2:, None]
    shares[:, :2] = 0
    return Table(np.cosh(nodes), NORMALISATION * (weights * np.sinh(nodes) ** 2)[:, None] * variances, shares)


@lru_cache(maxsize=8)
def angles(last_wave: int, nodes_a_panel: int = NODES_A_PANEL) -> tuple[Floats, Floats]:
    """Values of (1 - cos θ)/2 up to a half, and the weights that give σ_0, σ_2, ... from an even A there.

    They integrate the polynomial through each panel's values against P_j, which needs no node of its own.
    """
    nodes = legendre.leggauss(nodes_a_panel)[0]
    fine, fine_weights = legendre.leggauss(last_wave // 2 + 30)
    to_fine = legendre.legvander(fine, nodes_a_panel - 1) @ np.linalg.inv(
        legendre.legvander(nodes, nodes_a_panel - 1)
    )
    weights = []
    for start in range(_LAST_XI):
        xi = start + (fine + 1) / 2
        waves = legendre.legvander(np.tanh(xi), last_wave)[:, ::2]
        weights.append((waves.T * fine_weights / 2 / np.cosh(xi) ** 2) @ to_fine)
    weights[-1][:, -1] += 1 - math.tanh(_LAST_XI)
    xi = (np.arange(_LAST_XI)[:, None] + (nodes + 1) / 2).ravel()
    return 1 / (1 + np.exp(2 * xi)), np.hstack(weights)


def by_angle(found: Table, weights: Floats) -> Floats:
    """(η, l, θ): the weights that give Σ (σ_0 - σ_j) w_lj from A, in shares of the whole."""
    return np.asarray(weights[0] - found.shares @ weights[1:])


def thermal_sum(found: Table, masses: Any, shares: Floats) -> Any:
    """The sum over η of e^(-M cosh η), the whole and these (η, l, ...) shares, as (M, l, ...)."""
    factors, moving = np.exp(-np.multiply.outer(masses, found.gammas)), len(shares)
    whole = found.whole.reshape(*found.whole.shape, *[1] * (shares.ndim - 2))
    settled = np.tensordot(factors[:, moving:], whole[moving:], 1) * shares[-1]
    return np.tensordot(factors[:, :moving], whole[:moving] * shares, 1) + settled
