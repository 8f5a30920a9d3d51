"""The three terms of the collision operator with Pauli blocking. docs/mathematics.md derives them."""

from __future__ import annotations

import math
from functools import cache, lru_cache
from itertools import accumulate

import numpy as np
from numpy.polynomial import chebyshev, legendre

from .._support import memory
from .._support.arrays import Floats
from .._support.quadrature import gauss_in_root, gauss_panels, gauss_towards_ends
from . import exchange
from .statistics import Basis, make_basis, reach, root_weight

_PARTNER_REACH = 60.0  # how far a collision can raise a momentum, before e^(-q) has nothing left
_PAIR_REACH = 130.0  # the same for the energy of the incoming pair, under e^(-E/2)
_PAIR_DEGREE = 48  # of the pair term in cos θ, which so has no multipoles far beyond this


def _exponential_series(n: int) -> list[float]:
    """c_1 ... c_n in 1/(e^q + 1) = Σ c_j e^(-jq), to within 2 / 5.8^n at every q ≥ 0.

    The plain series, with c_j = ±1, does not converge at q = 0. These are its weights in Cohen,
    Rodriguez Villegas and Zagier's acceleration, from the shifted Chebyshev polynomial.
    """
    partial_sums = list(accumulate(n * math.comb(n + k, 2 * k) * 4**k // (n + k) for k in range(n + 1)))
    return [(-1) ** k * (1 - partial_sums[k] / partial_sums[n]) for k in range(n)]


SERIES = _exponential_series(20)
_SHORT_SERIES = _exponential_series(14)


@cache
def loss_matrix(size: int) -> Floats:
    """The rate of scattering out of each momentum, which is the same at every ℓ."""
    q, weights = gauss_in_root(reach(size), 4 + size // 6)
    ratios, ratio_weights = gauss_towards_ends(3 + size // 24)
    steps, step_weights = gauss_in_root(_PARTNER_REACH, 2)
    column = q[:, None]
    below, above = column * ratios, column + steps
    downward = exchange.rate(0, below, column, SERIES) * below * root_weight(below, True) @ ratio_weights
    upward = exchange.rate(0, column, above, SERIES) * above * root_weight(above, True) @ step_weights
    rates = (q * downward + upward) / (2 * q * root_weight(q, True))
    functions = make_basis(size, True).times(q * root_weight(q, True) * np.sqrt(rates * weights), q)
    return np.asarray(functions @ functions.T)


def _final_states(energy: Floats) -> tuple[Floats, Floats]:
    """Chebyshev series in u² = (P/E)² of ⟨w₃w₄⟩ and ⟨w₃w₄ P₂⟩ / u², for pairs of energy E and momentum P."""
    nodes = chebyshev.chebpts1(_PAIR_DEGREE)
    squares = (1 + nodes) / 2
    y, weights = gauss_panels(1, 2)
    half = energy[:, None, None] / 2
    outgoing = 1 / (2 * (np.cosh(half) + np.cosh(half * np.sqrt(squares)[:, None] * y)))
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _PAIR_DEGREE - 1)).T
    return outgoing @ weights @ to_series, outgoing @ (weights * (1.5 * y**2 - 0.5)) / squares @ to_series


@lru_cache(maxsize=1)
def _pair_kernels(size: int) -> tuple[Floats, Floats, Floats]:
    """The incoming momenta E(1 + y)/2 and E(1 - y)/2 on a grid, and the weighted kernel there for every ℓ."""
    energy, energy_weights = gauss_in_root(_PAIR_REACH, 3 + size // 16)
    angles, angle_weights = gauss_panels(math.pi / 2, 2 + size // 32)
    y, y_weights = np.sin(angles)[:, None], np.cos(angles) * angle_weights

    mu, mu_weights = legendre.leggauss(_PAIR_DEGREE + 4)
    s = (1 - y**2) * (1 - mu) / 2  # Mandelstam's, over E²
    series = chebyshev.chebvander(1 - 2 * s, _PAIR_DEGREE - 1)
    plain, quadrupole = (np.tensordot(part, series, (1, 2)) for part in _final_states(energy))
    kernel = (5 / 3 * plain + (3 * y**2 - 1 + s) / 6 * quadrupole) * (s**2 * (1 - y**2) / 4 * mu_weights)
    kernel *= np.outer(energy**7 * energy_weights, y_weights)[..., None] / (64 * math.pi**3)
    first, second = ((np.outer(energy, 1 + sign * y) / 2).ravel() for sign in (1, -1))
    return first, second, kernel.reshape(first.size, -1) @ legendre.legvander(mu, _PAIR_DEGREE)


def pair_matrix(ell: int, basis: Basis) -> Floats:
    """The term that pairs the two incoming momenta. It is the subtraction term with Pauli blocking."""
    size = basis.diagonal.size
    if ell > _PAIR_DEGREE:
        return np.zeros((size, size))
    memory.require((8 + 2 * size) * memory.MIB, f"size = {size}")
    first, second, kernels = _pair_kernels(size)
    half = basis.times(kernels[:, ell] * root_weight(first, True), first)
    half = half @ basis.times(root_weight(second, True), second).T
    return np.asarray(half + half.T)


def scattered_in(ell: int, basis: Basis) -> Floats:
    """The loss matrix minus M."""
    return exchange.matrix(ell, basis, SERIES) - pair_matrix(ell, basis)


def roughly_scattered_in(ell: int, basis: Basis) -> Floats:
    """The same to 10⁻¹¹, in a third of the time, for two functions and ℓ ≤ 50."""
    return exchange.matrix(ell, basis, _SHORT_SERIES, inner_panels=1) - pair_matrix(ell, basis)
