"""Where the theory fails the posterior is zero, so the edge of that region must be known where it matters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Floats, Integers
from ..knowledge import Hopeless, Knowledge, NotYet
from ..posterior.sampler import Sample, Sampler
from ..theory.runs import Runs

_TRIES = 4  # near one place, before a failure among runs that worked counts as real
_UNDECIDED = 0.005  # the share of a mode that may lie between the runs that worked and those that failed
_RIM = 0.03  # the share of a mode, nearest to a wall, in which runs test that wall
_MOVED = 0.1  # if the allowed share of a mode changes more, its peaks are traced anew
_CALLS, _ROUNDS = 3000, 40


def dismiss_flukes(runs: Runs) -> None:
    while doubtful := [each for each in runs.rejections().enclosed if each.tries < _TRIES]:
        runs.retry(doubtful)


def _draw(known: Knowledge, sample: Sample, chosen: NDArray[np.bool_], count: int) -> Integers:
    rows = sample.choose(known.random, len(chosen))
    return rows[chosen[rows]][:count]


def _allowed(sample: Sample, scores: Floats) -> float:
    return max(float(sample.weights @ (scores <= 0)), np.finfo(float).tiny)


def _questions(known: Knowledge, sample: Sample, scores: Floats) -> tuple[Integers, bool]:
    """Rows at which to run, and whether they lie in the gap. Otherwise they test both sides of it."""
    least, in_gap = _UNDECIDED * _allowed(sample, scores), np.abs(scores) < 1
    if sample.weights @ in_gap > least:
        return _draw(known, sample, in_gap, 1), True
    if sample.weights @ (scores > 0) < least:
        return np.empty(0, int), False
    order = np.argsort(-scores)
    within = np.cumsum(sample.weights[order] * (scores[order] <= 0)) < _RIM * _allowed(sample, scores)
    on_the_rim = np.isin(np.arange(len(scores)), order[within]) & (scores <= -1)
    return np.r_[_draw(known, sample, on_the_rim, 2), _draw(known, sample, scores >= 1, 1)], False


def _refuse_if_not_understood(known: Knowledge) -> None:
    dismiss_flukes(known.runs)
    if not (rejections := known.runs.rejections()).is_understood:
        raise Hopeless(f"the theory fails in scattered places ({rejections.enclosed[0].cause})")


def check_failures(known: Knowledge, samplers: Sequence[Sampler], most_runs: int) -> bool:
    """Tells whether it has made runs, after which the pilots are out of date."""
    _refuse_if_not_understood(known)
    if not known.runs.failures:
        return False
    unhindered = known.density(ignoring_rejections=True)
    is_near = [(known.runs.rejections().score(*each.pilot[:2]) > -1).any() for each in samplers]
    samples = [
        each.draw(_CALLS, unhindered)
        for each, near in zip(samplers, is_near, strict=True)
        if near or _is_tight(known, each)
    ]

    def scores() -> list[Floats]:
        return [known.runs.rejections().score(each.levels, each.points) for each in samples]

    first = [_allowed(*pair) for pair in zip(samples, scores(), strict=True)]
    for count in range(_ROUNDS):
        asked = [_questions(known, *pair) for pair in zip(samples, scores(), strict=True)]
        if not any(len(rows) for rows, _ in asked):
            break
        levels = np.concatenate([each.levels[rows] for each, (rows, _) in zip(samples, asked, strict=True)])
        points = np.vstack([each.points[rows] for each, (rows, _) in zip(samples, asked, strict=True)])
        expected = known.runs.rejections().score(levels, points) <= 0
        worked = [bool(run) for run in known.learn_at(levels, points)]
        _refuse_if_not_understood(known)
        if not any(in_gap for _, in_gap in asked) and worked == list(expected):
            break
        if len(known.runs) > most_runs or count == _ROUNDS - 1:
            raise Hopeless(
                f"the edge of the region in which the theory fails ({known.runs.failures[-1].cause}) is "
                f"unknown"
            )
    last = [_allowed(*pair) for pair in zip(samples, scores(), strict=True)]
    if (np.abs(np.log(last) - np.log(first)) > _MOVED).any():
        raise NotYet("the region in which the theory fails keeps moving", needs_runs=False)
    return first != last


def _is_tight(known: Knowledge, sampler: Sampler) -> bool:
    """Whether a gap is so narrow that no sample lies in it, though they reach up to it."""
    scores = known.runs.rejections().score(*sampler.pilot[:2])
    return bool(len(scores) and -scores.max() < 0.3 * np.ptp(scores))
