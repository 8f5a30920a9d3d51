"""The coordinates in which the products are fitted: the place along the strength, and offsets across it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._support.arrays import Floats
from ..points import Points
from ..runs import Run
from ..target import Target
from .progression import Progression

_TREND_WIDTH = 0.12  # of the places; the valley's own wiggles would only make the products harder to fit
_THINNEST = 1e-3  # variance of a direction, among parameters of variance 1
_TREND_PLACES = np.linspace(0, 1, 25)


class Inputs(NamedTuple):
    places: Floats
    whitened: Floats  # along the principal axes of the runs
    offsets: Floats  # those, and then the parameters themselves: either may be the nonlinear one
    own: Floats  # the interaction's own parameters, which the two above leave out
    levels: Floats  # 0 for ΛCDM
    from_lcdm: Floats  # the distance in places


def _nearness(some: Floats, others: Floats) -> Floats:
    squares = ((some[:, None] - others) / _TREND_WIDTH) ** 2
    weights = np.exp((squares.min(axis=1, keepdims=True) - squares) / 2)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


class Frame:
    """The offsets are from the runs' own trend along the strength, in units of their scatter around it."""

    def __init__(self, runs: Sequence[Run], target: Target, progression: Progression) -> None:
        self._space, self._progression = target.slow_space, progression
        points = Points.of(runs)
        self._own = list(target.own)
        own = points.coordinates[:, self._own]
        self._own_middle, self._own_width = own.mean(axis=0), np.maximum(own.std(axis=0), 1e-150)
        features, places = self._features(points.coordinates), progression.places(points.levels)
        self._trend = _nearness(_TREND_PLACES, places) @ features
        offsets = features - self._trend_at(places)
        self._errors = np.maximum(np.sqrt(np.mean(offsets**2, axis=0)), 1e-150)
        scaled = offsets / self._errors
        variances, directions = np.linalg.eigh(scaled.T @ scaled / len(runs))
        self._axes = directions / np.sqrt(np.maximum(variances, _THINNEST))

    def _features(self, points: Floats) -> Floats:
        """The products may be linear in a mapped coordinate or in the user's own, so both are there."""
        space, features = self._space, points.copy()
        angles = 2 * np.pi * points[:, space.periodic] / space.periods
        features[:, space.periodic] = np.cos(angles)
        features = np.hstack([features, np.sin(angles), space.values(points)[:, space.mapped]])
        indices = np.arange(len(space))
        sources = np.r_[indices, indices[space.periodic], indices[space.mapped]]
        return features[:, ~np.isin(sources, self._own)]

    def _trend_at(self, at: Floats) -> Floats:
        return np.asarray(_nearness(at, _TREND_PLACES) @ self._trend)

    def inputs(self, points: Points) -> Inputs:
        places = self._progression.places(points.levels)
        features = self._features(points.coordinates[:, : len(self._space)])
        scaled = (features - self._trend_at(places)) / self._errors
        whitened = scaled @ self._axes
        return Inputs(
            places,
            whitened,
            offsets=np.hstack([whitened, scaled]),
            own=(points.coordinates[:, self._own] - self._own_middle) / self._own_width,
            levels=np.nan_to_num(points.levels),
            from_lcdm=np.abs(places - self._progression.lcdm),
        )
