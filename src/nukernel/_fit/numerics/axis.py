"""The prior of the level, which may have gaps, narrow features and unbounded tails."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import logsumexp

from ..._support.arrays import Bools, Floats

_GRID = 2049  # the prior is first read at so many levels
_REFINEMENTS = 30  # then its uneven cells are halved up to so often
_UNEVEN = 0.2  # the change of the log-density across such a cell
_NEGLIGIBLE = 15  # this far below its top, the log-density may be uneven
_KNOT_QUANTILES = np.r_[1e-4, 3e-3, np.arange(1, 16) / 16, 1 - 3e-3, 1 - 1e-4]


def _tabulated(log_density: Callable[[Floats], Floats], levels: Floats) -> tuple[Floats, Floats]:
    """Levels that resolve the density, and its logarithm at each."""
    found = log_density(levels)
    for _ in range(_REFINEMENTS):
        higher, lower = np.maximum(found[1:], found[:-1]), np.minimum(found[1:], found[:-1])
        is_steep = (higher > found.max() - _NEGLIGIBLE) & (lower < higher - _UNEVEN)
        has_an_edge = np.isfinite(higher) & np.isinf(lower)
        uneven = is_steep | has_an_edge
        if not uneven.any() or len(levels) > 10 * _GRID:
            break
        positions = np.flatnonzero(uneven) + 1
        middles = (levels[1:] + levels[:-1])[uneven] / 2
        levels = np.insert(levels, positions, middles)
        found = np.insert(found, positions, log_density(middles))
    return levels, found


class Axis:
    """`tails` are levels beyond 0 and 1 at which data could still outweigh a prior that `is_open` there.

    `segments` has the two ends of each stretch that the prior allows, and `span` the outermost two. Between
    the `knots` the density has no narrow feature. `is_rising` says that the interaction grows with the level.
    """

    def __init__(
        self,
        name: str,
        log_density: Callable[[Floats], Floats],
        *,
        is_normalised: bool = True,
        tails: Sequence[float] | Floats = (),
        is_open: tuple[bool, bool] = (False, False),
        is_rising: bool = True,
    ) -> None:
        self.name, self._log_density = name, log_density
        self.is_open, self.is_rising = is_open, is_rising
        levels, found = _tabulated(log_density, np.unique(np.r_[np.linspace(0, 1, _GRID), tails]))
        if not np.isfinite(found).any():
            raise ValueError(f"the prior block excludes every value of {name}")
        log_masses = np.logaddexp(found[1:], found[:-1]) + np.log(np.diff(levels) / 2)
        log_total = float(logsumexp(log_masses))
        self._log_norm = 0.0 if is_normalised else log_total

        changes = np.flatnonzero(np.diff(np.r_[False, np.isfinite(found), False])).reshape(-1, 2)
        self.segments: Floats = levels[np.c_[changes[:, 0], changes[:, 1] - 1]]
        self.span = float(self.segments[0, 0]), float(self.segments[-1, 1])
        self.tails = np.array([each for each in tails if self.span[0] - 1e-9 < each < self.span[1] + 1e-9])
        self._levels, self._cumulative = levels, np.r_[0, np.cumsum(np.exp(log_masses - log_total))]
        self.knots: Floats = np.union1d(self.levels_at(_KNOT_QUANTILES), self.segments)

    def levels_at(self, quantiles: Floats) -> Floats:
        return np.asarray(np.interp(quantiles, self._cumulative, self._levels))

    def log_prior(self, levels: Floats) -> Floats:
        return self._log_density(levels) - self._log_norm

    def allows(self, levels: Floats) -> Bools:
        starts, ends = self.segments.T
        return np.asarray(((levels[:, None] >= starts) & (levels[:, None] <= ends)).any(axis=1))

    def nearest_allowed(self, levels: Floats) -> Floats:
        options = np.clip(levels[:, None], *self.segments.T)
        nearest = np.abs(options - levels[:, None]).argmin(axis=1)
        return np.asarray(options[np.arange(len(levels)), nearest])
