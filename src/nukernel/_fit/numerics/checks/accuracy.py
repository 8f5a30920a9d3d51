"""The surrogate's χ² and derived parameters must agree with the user's own model at samples of each mode.

A few runs at random samples would miss a curved arm that the surrogate only extrapolates to. So the samples
at which it is least sure get more than their share of the runs, and each run counts for those it stands for.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._support.arrays import Floats
from ..density import Density, points_of, true_logps
from ..points import Points
from ..posterior.sample import Sample
from ..simulator import Truth
from ..state import Context, State
from ..surrogate.surrogate import Surrogate
from ..verdicts import NeedsRefit, NeedsRuns, Passed

_MOST_LOST = 1  # of a mode's fresh runs, to a wall that the surrogate has a little out of place
_POOL = 200  # samples that the fresh runs stand for; so errors show if they concern half a per cent of a mode
_LEAST_SPREAD = 0.1  # of the whole posterior's; a derived parameter may be constant in one mode
_DIGITS = 1e-6  # no theory is trusted to give a derived parameter better


class Probes(NamedTuple):
    """Where fresh runs go."""

    points: Points
    weights: Floats  # for the share of the posterior that each stands for; their mean is 1
    allowed_errors: Floats  # of the derived parameters


class Accuracy(NamedTuple):
    fresh: list[Truth]
    errors: Floats  # of χ² at those
    weights: Floats
    derived_errors: Floats  # the rms error of each derived parameter, over its allowed error

    @property
    def rms(self) -> float:
        return rms(self.errors, self.weights)


def rms(errors: Floats, weights: Floats | None = None) -> float:
    squares = np.minimum(np.abs(errors), 1e100) ** 2
    return float(np.nan_to_num(np.sqrt(np.average(squares, weights=weights)), nan=np.inf))


def _root_mean_squares(table: Floats, weights: Floats) -> Floats:
    """Returns one for each column, over the rows in which it is defined."""
    is_defined = np.isfinite(table)
    total = np.maximum(weights @ is_defined, np.finfo(float).tiny)
    return np.asarray(np.sqrt(weights @ np.where(is_defined, table, 0) ** 2 / total))


def _derived(context: Context, columns: Floats) -> Floats:
    return columns[:, columns.shape[1] - len(context.target.likelihood.derived) :]


def _spreads(context: Context, sample: Sample) -> Floats:
    """Returns the standard deviation of each derived parameter, or else the least error that counts."""
    table = _derived(context, sample.columns)
    is_defined = np.isfinite(table)
    total = np.maximum(sample.weights @ is_defined, np.finfo(float).tiny)
    means = sample.weights @ np.where(is_defined, table, 0) / total
    least = _DIGITS * np.abs(means) / context.tolerances.derived
    return np.asarray(_root_mean_squares(table - means, sample.weights) + least + np.finfo(float).tiny)


def _stratified(
    surrogate: Surrogate, pool: Points, count: int, random: np.random.Generator
) -> tuple[Points, Floats]:
    """One point from each stratum of doubt. Half of the strata go by the doubt, and half by the posterior."""
    doubts = surrogate.doubts(pool)
    order = np.argsort(-doubts, kind="stable")
    shares = np.cumsum(doubts[order] / doubts.sum() + 1 / len(pool)) / 2
    starts = np.maximum(np.searchsorted(shares, np.arange(count) / count), np.arange(count))
    sizes = np.diff(starts, append=len(pool))
    return pool[order[starts + random.integers(sizes)]], sizes / sizes.mean()


def two_sets_of_probes(
    context: Context, surrogate: Surrogate, sample: Sample, whole: Sample, count: int
) -> tuple[Probes, Probes]:
    """Returns probes of one mode's sample, with no point in common. `whole` has all modes."""
    rows = sample.choose(context.random, 2 * _POOL)
    spreads = np.maximum(_spreads(context, sample), _LEAST_SPREAD * _spreads(context, whole))
    first, second = (
        Probes(
            *_stratified(surrogate, sample.points[rows[start::2]], count, context.random),
            context.tolerances.derived * spreads,
        )
        for start in (0, 1)
    )
    return first, second


def _compare(context: Context, state: State, truths: list[Truth], probes: Probes) -> Accuracy | None:
    """Returns None if the two disagree on what is allowed."""
    real = true_logps(context.target, truths)
    guessed = Density(context.target, state.surrogate).evaluate(points_of(truths))
    allowed = np.isfinite(real.logps) & np.isfinite(guessed.logps)
    if (~allowed).sum() > _MOST_LOST or allowed.sum() < 2:
        return None
    weights = probes.weights[allowed]
    with np.errstate(invalid="ignore", over="ignore"):
        misses = _derived(context, real.columns - guessed.columns)[allowed]
        derived_errors = _root_mean_squares(misses, weights) / probes.allowed_errors
    return Accuracy(truths, 2 * (real.logps[allowed] - guessed.logps[allowed]), weights, derived_errors)


def check_accuracy(
    context: Context, state: State, groups: Sequence[Probes]
) -> Passed[list[Accuracy]] | NeedsRuns | NeedsRefit:
    """Runs the user's own model at each group of points, whose rms errors must be within the tolerances."""
    fresh, found = iter(context.runs.truth_at(Points.joined([each.points for each in groups]))), []
    for probes in groups:
        truths = [each for each in itertools.islice(fresh, len(probes.points)) if each]
        if len(truths) < len(probes.points):
            cause = "".join(f" ({each.cause})" for each in context.runs.failures[-1:])
            return NeedsRefit(f"the theory fails within the posterior{cause}")
        if errors := [each.error.text for each in truths if each.error and each.error.why_fatal]:
            return NeedsRuns(f"at a fresh run, {errors[0]}")
        accuracy = _compare(context, state, truths, probes)
        if accuracy is None:
            return NeedsRuns(
                "a likelihood is zero at fresh runs of the theory, although it is not zero on the "
                "surrogate there"
            )
        found.append(accuracy)
    tolerances = context.tolerances
    allowed = context.allowed_error(state.profile)
    if (worst := max(each.rms for each in found)) > allowed:
        return NeedsRuns(f"the rms error of chi2 at fresh runs is {worst:.2g}, above {allowed}")
    derived = np.max([each.derived_errors for each in found], axis=0)
    if derived.max(initial=0) > 1:
        return NeedsRuns(
            f"the derived {context.target.likelihood.derived[derived.argmax()]} is off by "
            f"{derived.max() * tolerances.derived:.2g} of its error at fresh runs, above {tolerances.derived}"
        )
    return Passed(found)
