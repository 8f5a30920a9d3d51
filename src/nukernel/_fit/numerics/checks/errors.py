"""An error in a likelihood or in the theory cuts the posterior. Where that matters, the user must hear of it.

The search for peaks goes to points that no sampler would visit, so an error there is passed over.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..points import Points
from ..posterior.sample import Sample
from ..posterior.sampler import Sampler
from ..state import Context, State
from ..target import Raised
from ..verdicts import Passed, Stopped
from .failures import reaches_a_wall

_PROBES = 300  # beside the samples of each part, and around the peaks
_SHAKE = 0.2  # of the posterior's width: how far a probe lies from its sample


def _shaken(context: Context, sample: Sample) -> Points:
    """Samples, each moved by a share of the difference between two others."""
    picks = context.random.choice(len(sample), (3, _PROBES), p=sample.weights)
    points, some, others = (sample.points[rows] for rows in picks)
    moves = context.target.space.offset(some.coordinates, others.coordinates)
    levels = np.clip(points.levels + _SHAKE * (some.levels - others.levels), *context.progression.span)
    return Points(levels, points.coordinates + _SHAKE * moves)


def _around_all_peaks(context: Context, state: State) -> Points:
    """At every strength, since an error may have removed a whole mode."""
    random, target = context.random, context.target
    levels = target.axis.nearest_allowed(context.progression.levels(random.random(_PROBES)))
    normals = random.normal(size=(_PROBES, len(target.space)))
    return state.landscape.around(levels, normals, random.random(_PROBES))


def _is_cut_by_a_wall(context: Context, sampler: Sampler) -> bool:
    """Whether the posterior would have weight where the theory may fail."""
    if not reaches_a_wall(context.runs, sampler.sample()):
        return False
    sample = sampler.sample_across_walls()
    may_fail = context.runs.rejections().score(sample.points) > -1
    return bool(sample.weights @ may_fail > context.tolerances.missed_share)


def check_errors(
    context: Context, state: State, samplers: Sequence[Sampler]
) -> Passed[list[Raised]] | Stopped:
    """Gives the errors that cut the posterior, unless the user has asked to stop at one."""
    target, runs, found = context.target, context.runs, list[Raised]()
    if target.likelihood.has_raised:
        points = Points.joined(
            [_around_all_peaks(context, state), *(_shaken(context, each.sample()) for each in samplers)]
        )
        points = points[target.space.contains(points.coordinates) & runs.works_at(points)]
        found += target.likelihood.on_predictions(points, state.surrogate).errors[:1]
    if any(_is_cut_by_a_wall(context, each) for each in samplers):
        errors = (target.error_of_a_run(failure.cause) for failure in reversed(runs.failures))
        found += sorted(filter(None, errors), key=lambda error: not error.is_fatal)[:1]
    fatal = [error for error in found if error.is_fatal]
    return Stopped(f"{fatal[0].text}. {fatal[0].why_fatal}") if fatal else Passed(found)
