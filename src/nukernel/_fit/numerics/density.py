"""The log-posterior at any points, from predicted products or from real ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats
from .points import Points
from .rejections import Rejections
from .simulator import Run, Truth
from .target import Evaluated, Predictor, Target


class LogPosteriors(NamedTuple):
    logps: Floats
    columns: Floats  # as in Evaluated


def with_priors(
    target: Target, points: Points, found: Evaluated, *, of_values: bool = False
) -> LogPosteriors:
    """`of_values` takes the priors in the user's own parameters, as a best fit does."""
    without = target.own_of_any_scale if of_values else ()
    with np.errstate(all="ignore"):
        priors = target.space.log_prior(points.coordinates, of_values=of_values, without=without)
        logps = found.log_values + priors
    return LogPosteriors(np.where(np.isfinite(logps), logps, -np.inf), found.columns)


def real_logps(target: Target, runs: Sequence[Run], points: Points) -> LogPosteriors:
    """At these runs, with the nuisance parameters of the points. A run may lie a little beside its point."""
    slow = Points.of(runs)
    points = slow.moved_to(np.hstack([slow.coordinates, points.coordinates[:, target.slow :]]))
    return with_priors(target, points, target.likelihood.on_runs(points, runs))


def points_of(truths: Sequence[Truth]) -> Points:
    return Points.at([each.run.level for each in truths], [each.point for each in truths])


def true_logps(target: Target, truths: Sequence[Truth], *, of_values: bool = False) -> LogPosteriors:
    found = Evaluated(
        np.array([each.log_value for each in truths]), np.array([each.columns for each in truths])
    )
    return with_priors(target, points_of(truths), found, of_values=of_values)


def logps_on(target: Target, products: Floats, points: Points) -> Floats:
    return with_priors(target, points, target.likelihood.on_products(points, products)).logps


@dataclass(frozen=True)
class Density:
    """logp on predicted products. It is -inf beyond the box, and where the theory is taken to fail."""

    target: Target
    predictor: Predictor
    rejections: Rejections | None = None
    of_values: bool = False

    def evaluate(self, points: Points) -> LogPosteriors:
        target = self.target
        allowed = target.space.contains(points.coordinates)
        if self.rejections:
            allowed &= self.rejections.score(points) <= 0
        logps = np.full(len(points), -np.inf)
        columns = np.full((len(points), target.likelihood.column_count), np.nan)
        if allowed.any():
            found = target.likelihood.on_predictions(points[allowed], self.predictor)
            logps[allowed], columns[allowed] = with_priors(
                target, points[allowed], found, of_values=self.of_values
            )
        return LogPosteriors(logps, columns)

    def __call__(self, points: Points) -> Floats:
        return self.evaluate(points).logps
