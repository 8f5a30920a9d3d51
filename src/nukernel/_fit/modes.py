"""Splits the strength's prior at the ridges between modes, and samples each part with nautilus."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import nautilus
import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.signal import find_peaks

from .._support.arrays import Floats
from .problem import LCDM
from .valley import Valley, is_far_out

# From levels and points to their log-densities, and the other columns of the chain.
Target = Callable[[Floats, Floats], tuple[Floats, Floats]]

_RIDGE = 1.0  # a mode rises this far above the ridge, in the log-density
_FAINTEST = 12.0  # and comes this close to the highest
_LIVE_POINTS = 400
_MOST_CALLS = 30  # for each effective sample


class LevelDensity:
    """A density of the level that is constant between close edges."""

    def __init__(self, edges: Floats, masses: Floats) -> None:
        self._edges, self._cumulative = edges, np.r_[0, np.cumsum(masses)] / masses.sum()

    def draw(self, quantiles: Floats) -> tuple[Floats, Floats]:
        """Levels, and the log-density at each."""
        cell = np.clip(np.searchsorted(self._cumulative, quantiles) - 1, 0, len(self._edges) - 2)
        density = np.diff(self._cumulative)[cell] / np.diff(self._edges)[cell]
        return np.interp(quantiles, self._cumulative, self._edges), np.log(density)


def fine_marginal(valley: Valley) -> tuple[Floats, Floats]:
    """Levels from 0 to 1, and the log-density at each."""
    nodes = np.union1d(valley.levels, [0, 1])
    levels = np.interp(np.arange(8 * len(nodes) - 7) / 8, np.arange(len(nodes)), nodes)
    curve = PchipInterpolator(valley.levels, valley.log_marginal())
    return levels, curve(np.clip(levels, valley.levels[0], valley.levels[-1]))


def split(valley: Valley) -> list[tuple[float, float]]:
    """Each mode's range of levels. Together they cover the prior."""
    levels, marginal = fine_marginal(valley)
    padded = np.r_[marginal.min() - 2 * _RIDGE, marginal, marginal.min() - 2 * _RIDGE]
    peaks = find_peaks(padded, height=marginal.max() - _FAINTEST, prominence=_RIDGE)[0] - 1
    ridges = [levels[left + marginal[left:right].argmin()] for left, right in itertools.pairwise(peaks)]
    return list(zip([0.0, *ridges], [*ridges, 1.0], strict=True))


class Sample(NamedTuple):
    levels: Floats
    points: Floats
    weights: Floats  # they sum to 1
    columns: Floats
    far_out: float  # the weight that lies at the edge of the sampled region


class Mode:
    """The posterior in one range of levels, or in ΛCDM if that is None.

    nautilus works in a unit cube that follows the valley, where the posterior is nearly flat.
    """

    def __init__(
        self, span: tuple[float, float] | None, valley: Valley, width: float, target: Target, seed: int
    ) -> None:
        self.span, self._valley, self._width, self._target = span, valley, width, target
        self._size = len(valley.lcdm.peak)
        if span:
            levels, marginal = fine_marginal(valley)
            inside = (levels >= span[0]) & (levels <= span[1])
            heights, widths = (
                np.exp((marginal[inside] - marginal[inside].max()) / 1.2),
                np.diff(levels[inside]),
            )
            masses = (heights[1:] + heights[:-1]) * widths
            self._levels = LevelDensity(levels[inside], masses / masses.sum() + 0.05 * widths / widths.sum())
        self._sampler = nautilus.Sampler(
            lambda cube: cube,
            self._log_ratio,
            n_dim=self._size + bool(span),
            n_live=_LIVE_POINTS,
            n_networks=0,
            vectorized=True,
            seed=seed,
        )

    def _place(self, cube: Floats) -> tuple[Floats, Floats, Floats]:
        levels, along = self._levels.draw(cube[:, -1]) if self.span else (np.full(len(cube), LCDM), 0.0)
        points, across = self._valley.draw(levels, cube[:, : self._size], self._width)
        return levels, points, along + across

    def _log_ratio(self, cube: Floats) -> tuple[Floats, Floats]:
        levels, points, of_map = self._place(cube)
        density, columns = self._target(levels, points)
        return density - of_map, columns

    def sample(self, effective_size: int) -> Sample | None:
        """Goes on until there are this many. None if that takes too long."""
        most = _MOST_CALLS * max(effective_size, 2 * _LIVE_POINTS)
        if not self._sampler.run(f_live=0.7, n_eff=effective_size, n_like_max=most, discard_exploration=True):
            return None
        found: Any = self._sampler.posterior(return_blobs=True)
        cube, log_weights, _, columns = found
        weights = np.exp(log_weights)
        kept = weights > 1e-8 * weights.max()
        far_out = float(weights @ is_far_out(cube[:, : self._size]))
        return Sample(
            *self._place(cube[kept])[:2], weights[kept] / weights[kept].sum(), columns[kept], far_out
        )

    @property
    def log_evidence(self) -> float:
        return float(self._sampler.log_z)

    @property
    def effective_size(self) -> float:
        return float(self._sampler.n_eff)
