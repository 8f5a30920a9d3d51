"""The emulator, in the fit's own levels and points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...._emulator.frame import Coordinates, Frame, Inputs
from ...._emulator.regression import Regression
from ...._support.arrays import Floats
from ..points import Points
from ..simulator import Run
from ..target import Target
from .warping import Warping


class Surrogate:
    def __init__(self, runs: Sequence[Run], target: Target, warping: Warping) -> None:
        self.runs, self._warping = list(runs), warping
        self._space, self._own = target.slow_space, list(target.own)
        self._frame = Frame(self._coordinates(Points.of(runs)))
        table = np.array([run.products for run in runs])
        self.regression = Regression(self.inputs(Points.of(runs)), table, target.products)

    def __getstate__(self) -> dict[str, object]:
        """A worker only predicts, and the runs are large."""
        return vars(self) | {"runs": []}

    def _features(self, points: Floats) -> Floats:
        """The products may be linear in a mapped coordinate or in the user's own, so both are there."""
        space, features = self._space, points.copy()
        angles = 2 * np.pi * points[:, space.periodic] / space.periods
        features[:, space.periodic] = np.cos(angles)
        features = np.hstack([features, np.sin(angles), space.values(points)[:, space.mapped]])
        indices = np.arange(len(space))
        sources = np.r_[indices, indices[space.periodic], indices[space.mapped]]
        return features[:, ~np.isin(sources, self._own)]

    def _coordinates(self, points: Points) -> Coordinates:
        slow, warping = points.coordinates[:, : len(self._space)], self._warping
        levels, warped = np.nan_to_num(points.levels), warping.warped(points.levels)
        return Coordinates(self._features(slow), slow[:, self._own], levels, warped, warping.lcdm)

    def inputs(self, points: Points) -> Inputs:
        return self._frame.inputs(self._coordinates(points))

    def predict(self, points: Points) -> Floats:
        return self.regression.predict(self.inputs(points))

    def doubts(self, points: Points) -> Floats:
        """The variance of its errors at each point, in no particular unit."""
        variances = self.regression.variances(self.inputs(points))
        return np.asarray(np.finfo(float).eps + (variances / variances.mean(axis=0)).sum(axis=1))

    def left_out(self, runs: Sequence[Run]) -> Floats:
        """What it would predict for each of these runs of its own, had it not seen that one."""
        return self.regression.left_out(np.array([self.runs.index(run) for run in runs]))
