"""Where the theory fails the posterior is zero, so the edge of that region must be known where it matters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._support.arrays import Bools, Floats, Integers
from ..points import Points
from ..posterior.sample import Sample
from ..runs import Runs
from ..state import Context
from ..verdicts import NeedsRefit, Passed, Refused

_RIM = 0.03  # the share of a mode, nearest to a wall, in which runs test that wall
_MOVED = 0.1  # if the logarithm of a mode's allowed share changes more, its peaks are traced anew
_ROUNDS = 40


class _Questions(NamedTuple):
    rows: Integers  # of the sample, at which to run
    in_the_gap: bool  # between the runs that worked and those that failed; else they test both sides of it


def check_understood(runs: Runs) -> Passed[None] | Refused:
    """Whether flat walls can part the runs that failed from those that worked."""
    runs.dismiss_flukes()
    if runs.rejections().is_understood:
        return Passed(None)
    return Refused(f"the theory fails in scattered places ({runs.enclosed_failures()[0].cause})")


def reaches_a_wall(runs: Runs, sample: Sample) -> bool:
    """Also where the gap is so narrow that no sample lies in it."""
    if not runs.failures or not len(sample.points):
        return False
    scores = runs.rejections().score(sample.points)
    return bool(scores.max() > -1 or -scores.max() < 0.3 * np.ptp(scores))


def _allowed_share(sample: Sample, scores: Floats) -> float:
    return max(float(sample.weights @ (scores <= 0)), np.finfo(float).tiny)


def _questions(context: Context, sample: Sample, is_tried: Bools) -> _Questions:
    """A point that was tried may stay in the gap: so near a wall, its failure passes for a fluke."""

    def draw(among: Bools, count: int) -> Integers:
        rows = sample.choose(context.random, len(among))
        return rows[among[rows]][:count]

    scores = context.runs.rejections().score(sample.points)
    allowed = _allowed_share(sample, scores)
    least = context.tolerances.undecided_share * allowed
    in_the_gap = (np.abs(scores) < 1) & ~is_tried
    if sample.weights @ in_the_gap > least:
        return _Questions(draw(in_the_gap, 1), True)
    if sample.weights @ (scores > 0) < least:
        return _Questions(np.empty(0, int), False)
    order = np.argsort(-scores)
    from_the_wall = np.cumsum(sample.weights[order] * (scores[order] <= 0))
    on_the_rim = np.isin(np.arange(len(scores)), order[from_the_wall < _RIM * allowed]) & (scores <= -1)
    return _Questions(np.r_[draw(on_the_rim, 2), draw(scores >= 1, 1)], False)


def check_walls(
    context: Context, samples: Sequence[Sample], most_runs: int
) -> Passed[None] | NeedsRefit | Refused:
    """Closes in on the walls that cross these samples, which must ignore them."""
    runs = context.runs

    def allowed_shares() -> Floats:
        return np.array([_allowed_share(each, runs.rejections().score(each.points)) for each in samples])

    first = allowed_shares()
    tried = [np.zeros(len(sample), bool) for sample in samples]
    for count in range(_ROUNDS):
        asked = {index: _questions(context, each, tried[index]) for index, each in enumerate(samples)}
        # While the walls may still move, a test of them would be wasted.
        in_the_gap = {index: each for index, each in asked.items() if each.in_the_gap}
        asked = in_the_gap or asked
        if not any(len(each.rows) for each in asked.values()):
            break
        for index, each in asked.items():
            tried[index][each.rows] = True
        points = Points.joined([samples[index].points[each.rows] for index, each in asked.items()])
        expected = runs.rejections().score(points) <= 0
        worked = [bool(run) for run in runs.learn_at(points)]
        if isinstance(verdict := check_understood(runs), Refused):
            return verdict
        if worked == list(expected) and not in_the_gap:
            break
        if len(runs) > most_runs or count == _ROUNDS - 1:
            cause = runs.failures[-1].cause
            return Refused(
                f"the edge of the region in which the theory fails ({cause}) is still unknown; exclude "
                "that region with a prior"
            )
    last = allowed_shares()
    if (np.abs(np.log(last / first)) > _MOVED).any():
        return NeedsRefit("new runs keep moving the edge of the region in which the theory fails")
    return Passed(None)
