"""The damping by a scalar mediator of any mass, with the coupling ½ g φ Σ ν̄ν to N Majorana flavours.

    A = g⁴ [2N |S|² + 2 Re S (T + U) + 2N (T² + U²) + 2 T U],     S = s/(s - x² + iγs),  T = t/(t - x²)

The integrand is analytic in ln s but for the pole of S. So the trapezoidal rule converges quickly once that
pole's share of its error is added, which is known, and which is the narrow resonance. No grid has to resolve
it.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support import memory
from .._support.arguments import IntegerLike, as_integer
from .._support.arrays import Floats, as_orders, as_reals, scalar_or_array
from .._support.elementwise import elementwise
from . import partial_waves, rapidity

MOST_FLAVOURS = 10
_STEP = 0.36  # in ln s; it leaves 10⁻¹³
# Two interleaved rules, of which each x takes the one that avoids its pole.
_LOG_S = np.arange(-90, 52) * _STEP / 2
_UNDERFLOW, _HEAVIEST = 800.0, 1e150
_CHUNK = 64  # values of x, whose amplitudes then stay in the cache


class _Weights(NamedTuple):
    table: partial_waves.Table
    forward: Floats  # (1 - cos θ)/2
    by_angle: Floats  # (η, l, θ)
    on_the_grid: Floats  # (s, θ, l), with the rule's weights


@lru_cache(maxsize=3)
def _weights(last: int, last_wave: int) -> _Weights:
    table, (forward, weights) = partial_waves.table(last, last_wave), partial_waves.angles(last_wave)
    by_angle, masses = partial_waves.by_angle(table, weights), np.exp(_LOG_S / 2)
    grid = partial_waves.thermal_sum(table, masses, by_angle) * (_STEP / 2 * masses**6)[:, None, None]
    return _Weights(table, forward, by_angle, grid.transpose(0, 2, 1))


def _exchanges(s: Floats, squares: Floats | float, forward: Floats) -> tuple[Floats, Floats]:
    """T and U."""
    t, u = s * forward, s * (1 - forward)
    return t / (t + squares), u / (u + squares)


def _rule(weights: _Weights, masses: Floats, width: float, flavours: int, parity: int) -> Floats:
    s, grid = (
        np.exp(_LOG_S[parity::2]),
        weights.on_the_grid[parity::2].reshape(-1, weights.on_the_grid.shape[2]),
    )
    found = np.empty((len(masses), grid.shape[1]))
    for start in range(0, len(masses), _CHUNK):
        squares = masses[start : start + _CHUNK, None, None] ** 2
        resonant = s[:, None] / (s[:, None] * (1 + 1j * width) - squares)
        t, u = _exchanges(s[:, None], squares, weights.forward)
        both = t + u
        squared = both * (2 * flavours * both + 2 * resonant.real) - (4 * flavours - 2) * t * u
        squared += 2 * flavours * np.abs(resonant) ** 2
        found[start : start + _CHUNK] = squared.reshape(len(squares), -1) @ grid
    return found


def _pole(weights: _Weights, masses: Floats, g: float, flavours: int, parities: Floats) -> Floats:
    """What the rule misses, times g²."""
    # The pole is at s = x² shift.
    table, shift = weights.table, 1 / (1 + 1j * flavours * g * g / (16 * math.pi))
    t, u = _exchanges(np.array(shift), 1.0, weights.forward)
    # The residues of 2N |S|² and of 2 Re S (T + U)
    shares = shift * (16j * math.pi + g * g * weights.by_angle @ (t + u))
    poles = np.clip(masses, rapidity.LOGARITHMIC_BELOW, _UNDERFLOW) * np.sqrt(shift)
    sums = partial_waves.thermal_sum(table, poles, shares)
    logs = rapidity.logarithmic_growth(np.arange(sums.shape[1]), masses[:, None])
    sums += partial_waves.NORMALISATION * logs * shares[-1]
    poles = np.minimum(masses, _UNDERFLOW) * np.sqrt(shift)
    phases = math.pi * ((2 * np.log(np.maximum(masses, 1e-300)) + np.log(shift)) / _STEP - parities / 2)
    return np.asarray((math.pi * (poles**6 * (1 / np.tan(phases) - 1j))[:, None] * sums).real)


def rates(last: int, masses: Floats, g: float, flavours: int) -> Floats:
    """Γ_l/T as (x, l), for l from 0 to `last`."""
    weights, masses = _weights(*partial_waves.size_for(last)), np.minimum(masses, _HEAVIEST)
    phases = 2 * np.log(np.maximum(masses, 1e-300)) / _STEP % 1
    parities = (np.abs(phases - 0.5) > 0.25).astype(float)
    found = _pole(weights, masses, g, flavours, parities)
    for parity in (0, 1):
        width = flavours * g * g / (16 * math.pi)
        found[parities == parity] += (
            g * g * _rule(weights, masses[parities == parity], width, flavours, parity)
        )
    return np.asarray(g * g * found[:, : last + 1])


@elementwise("ell", "x", "g")
def mediator_rate(ell: ArrayLike, x: ArrayLike, g: ArrayLike, flavours: IntegerLike = 3) -> float | Floats:
    """Γ_ℓ/T for a scalar of the mass x T, with the coupling ½ g φ Σ ν̄ν to Majorana flavours.

    The arguments broadcast, with ℓ ≤ 100, any x ≥ 0 and 0 ≤ g ≤ 1. The relative error is below 10⁻⁶.
    For N flavours the rate tends to alpha_light (N + 1) g⁴/16 at small x, and to
    alpha (2N - 1) g⁴/(8x⁴) at large x.

    >>> f"{mediator_rate(2, 5, 0.1):.6e}"
    '3.116368e-05'
    """
    count = as_integer(flavours, "flavours", 1, MOST_FLAVOURS)
    orders, masses, couplings = np.broadcast_arrays(
        as_orders(ell, partial_waves.MAX_ELL), as_reals(x, "x", 0), as_reals(g, "g", 0, 1)
    )
    memory.require(200 * memory.MIB + 64 * orders.size, f"an array of shape {orders.shape}")
    last, result = int(orders.max(initial=0)), np.empty(orders.size)
    pairs, places = np.unique(couplings + 1j * masses, return_inverse=True)
    rows = np.argsort(places := places.ravel(), kind="stable")
    firsts = np.union1d(np.flatnonzero(np.diff(pairs.real)) + 1, np.arange(0, len(pairs), 16 * _CHUNK))
    for first, stop in zip(firsts, [*firsts[1:], len(pairs)], strict=False):
        own = rows[slice(*np.searchsorted(places, [first, stop], sorter=rows))]
        found = rates(last, pairs[first:stop].imag, pairs[first].real, count)
        result[own] = found[places[own] - first, orders.flat[own]]
    return scalar_or_array(result.reshape(orders.shape))
