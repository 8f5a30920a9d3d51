"""An error in a likelihood or in the theory stops the fit, wherever the posterior could have weight.

That is beside the samples, around every further peak, and along the valley of best fits at all strengths,
since an error may have removed a whole mode. The search for peaks also goes to points that no sampler would
visit, and an error that only occurs there is passed over.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..points import Points
from ..posterior.sample import Sample
from ..posterior.sampler import Sampler
from ..profile.peak import Peak
from ..simulator import Fault
from ..state import Context, State
from ..verdicts import Passed, Stopped
from .failures import reaches_a_wall

_PROBES = 300  # of each kind
_SHAKE = 0.3  # of the posterior's width: how far a probe lies from its sample
_RIM = 1e-3  # of the strength's prior, at each end, which only the samples probe
_MOST_SUSPECTS = 6


def along_the_valley(context: Context, state: State) -> Points:
    """Returns points around the best fits, evenly in the strength's prior and in the products' change."""
    axis, random = context.target.axis, np.random.default_rng(0)
    shares = np.linspace(0, 1, _PROBES)
    even = axis.levels_at(_RIM + (1 - 2 * _RIM) * shares)
    levels = axis.nearest_allowed(np.r_[even, np.clip(context.warping.levels(shares), *even[[0, -1]])])
    levels = np.clip(levels, *context.warping.span)
    normals = random.normal(size=(len(levels), len(context.target.space)))
    normals[[0, _PROBES - 1]] = 0
    points = state.profile.around(levels, normals, random.random(len(levels)))
    return points.moved_to(context.target.space.clip(points.coordinates))


def _shaken(context: Context, sample: Sample, random: np.random.Generator) -> Points:
    """Returns samples, each moved by a share of the difference between two others."""
    picks = random.choice(len(sample), (3, _PROBES), p=sample.weights)
    points, some, others = (sample.points[rows] for rows in picks)
    moves = context.target.space.offset(some.coordinates, others.coordinates)
    levels = np.clip(points.levels + _SHAKE * (some.levels - others.levels), *context.warping.span)
    return Points(levels, points.coordinates + _SHAKE * moves)


def beside_the_samples(context: Context, samplers: Sequence[Sampler], peaks: Sequence[Peak]) -> Points:
    """Returns points near the samples, also beyond the theory's walls, and around these further peaks."""
    random, parts = np.random.default_rng(0), []
    for sampler in samplers:
        is_cut = reaches_a_wall(context.runs, sampler.sample())
        parts.append(_shaken(context, sampler.sample_across_walls() if is_cut else sampler.sample(), random))
    for peak in peaks:
        normals = random.normal(size=(_PROBES // len(peaks), len(peak.point)))
        parts.append(Points.at(peak.level, peak.point + normals @ peak.axes.T))
    return Points.joined(parts)


def _in_the_likelihoods(context: Context, state: State, points: Points) -> Iterator[Fault]:
    """Yields those that the user's own model raises too, and not only the surrogate's products."""
    if not context.target.likelihood.has_raised:
        return
    points = points[context.runs.works_at(points)]
    errors = context.target.likelihood.on_predictions(points, state.surrogate).errors if len(points) else {}
    yield from [error for error in errors.values() if not error.why_fatal][:1]
    fatal = [row for row, error in errors.items() if error.why_fatal]
    for row in np.random.default_rng(0).permutation(fatal)[:_MOST_SUSPECTS]:
        (truth,) = context.runs.truth_at(points[[row]])
        if truth and truth.error:
            yield truth.error


def _in_the_theory(context: Context, points: Points) -> Iterator[Fault]:
    """Runs the theory at the points that lie nearest to its known errors."""
    runs, is_tried = context.runs, np.zeros(len(points), bool)
    for count in range(_MOST_SUSPECTS):
        errors = [each for each in runs.failures if not each.fault.is_deliberate]
        fatal = [each for each in errors if each.fault.why_fatal]
        scores = np.where(is_tried, -np.inf, runs.region_of(fatal or errors).score(points))
        # One run inside the gap between failures and successes tells whether the edge is near.
        if scores.max(initial=-np.inf) < (0 if count else -1):
            return
        row = int(scores.argmax())
        is_tried[row] = True
        if (fault := runs.lasting_fault_at(points[[row]])) and not fault.is_deliberate:
            yield fault
            return


def check_errors(context: Context, state: State, points: Points) -> Passed[list[Fault]] | Stopped:
    """A pass gives the errors at these points that the user has allowed to cut the posterior."""
    target, allowed = context.target, []
    if not target.likelihood.has_raised and not context.runs.failures:
        return Passed([])
    points = points[target.space.contains(points.coordinates)]
    points = points[target.likelihood.priors_allow(points)]
    for faults in (_in_the_theory(context, points), _in_the_likelihoods(context, state, points)):
        for fault in faults:
            if fault.why_fatal:
                return Stopped(f"{fault.text}. {fault.why_fatal}")
            allowed.append(fault)
    return Passed(allowed)
