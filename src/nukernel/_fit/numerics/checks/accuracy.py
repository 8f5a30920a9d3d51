"""The surrogate's χ² must agree with fresh runs at samples of each mode.

A few runs at random samples would miss a curved arm that the surrogate only extrapolates to. So the samples
at which it is least sure get more than their share of the runs, and each run counts for those it stands for.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._support.arrays import Floats
from ..density import Density, at_runs, real_heights
from ..points import Points
from ..posterior.sample import Sample
from ..runs import Run
from ..state import Context, State
from ..surrogate.surrogate import Surrogate
from ..verdicts import NeedsRefit, NeedsRuns, Passed

_MOST_LOST = 1  # of a mode's fresh runs, to a wall that the surrogate has a little out of place
_POOL = 200  # samples that the fresh runs stand for; so errors show if they concern half a per cent of a mode


class Probes(NamedTuple):
    """Where fresh runs go."""

    points: Points
    weights: Floats  # for the share of the posterior that each stands for; their mean is 1


class Accuracy(NamedTuple):
    fresh: list[Run]
    errors: Floats  # of χ² at those
    weights: Floats
    column_errors: Floats  # the rms error of each of the likelihoods' outputs

    @property
    def rms(self) -> float:
        return rms(self.errors, self.weights)


def rms(errors: Floats, weights: Floats | None = None) -> float:
    squares = np.minimum(np.abs(errors), 1e100) ** 2
    return float(np.nan_to_num(np.sqrt(np.average(squares, weights=weights)), nan=np.inf))


def _stratified(surrogate: Surrogate, pool: Points, count: int, random: np.random.Generator) -> Probes:
    """One point from each stratum of doubt. Half of the strata go by the doubt, and half by the posterior."""
    doubts = surrogate.doubts(pool)
    order = np.argsort(-doubts, kind="stable")
    shares = np.cumsum(doubts[order] / doubts.sum() + 1 / len(pool)) / 2
    starts = np.maximum(np.searchsorted(shares, np.arange(count) / count), np.arange(count))
    sizes = np.diff(starts, append=len(pool))
    return Probes(pool[order[starts + random.integers(sizes)]], sizes / sizes.mean())


def two_sets_of_probes(
    surrogate: Surrogate, sample: Sample, count: int, random: np.random.Generator
) -> tuple[Probes, Probes]:
    """They have no point in common."""
    rows = sample.choose(random, 2 * _POOL)
    first, second = (_stratified(surrogate, sample.points[rows[start::2]], count, random) for start in (0, 1))
    return first, second


def _compare(context: Context, state: State, runs: list[Run], probes: Probes) -> Accuracy | None:
    """None if the two disagree on what is allowed."""
    points, weights = probes
    real = real_heights(context.target, runs, points)
    guessed = Density(context.target, state.surrogate).evaluate(at_runs(context.target, runs, points))
    allowed = np.isfinite(real.heights) & np.isfinite(guessed.heights)
    if (~allowed).sum() > _MOST_LOST or allowed.sum() < 2:
        return None
    with np.errstate(invalid="ignore"):
        squares = (real.columns - guessed.columns)[allowed] ** 2
    by_column = np.sqrt(np.average(squares, axis=0, weights=weights[allowed]))
    return Accuracy(runs, 2 * (real.heights[allowed] - guessed.heights[allowed]), weights[allowed], by_column)


def check_accuracy(
    context: Context, state: State, groups: Sequence[Probes], tolerance: float
) -> Passed[list[Accuracy]] | NeedsRuns | NeedsRefit:
    """Runs at each group of points, whose rms error must be within the tolerance."""
    fresh, found = iter(context.runs.learn_at(Points.joined([each.points for each in groups]))), []
    for probes in groups:
        runs = [run for run in itertools.islice(fresh, len(probes.points)) if run]
        if len(runs) < len(probes.points):
            return NeedsRefit(f"the theory fails within the posterior ({context.runs.failures[-1].cause})")
        accuracy = _compare(context, state, runs, probes)
        if accuracy is None:
            return NeedsRuns(
                "a likelihood is zero at fresh runs of the theory, although it is not zero on the "
                "surrogate there"
            )
        found.append(accuracy)
    worst = max(each.rms for each in found)
    if worst > tolerance:
        return NeedsRuns(f"the rms error of chi2 at fresh runs is {worst:.2g}, above {tolerance}")
    return Passed(found)
