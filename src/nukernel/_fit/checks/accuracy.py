"""The surrogate's χ² must agree with fresh runs at samples of each mode."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats
from ..knowledge import Knowledge, NotYet
from ..posterior.sampler import Sampler
from ..theory.records import Run, places

TOLERANCE = 0.2  # the rms error of χ² in each mode, which moves a weight by a tenth at most
FRESH_RUNS = 14  # in each mode; they measure that error to a fifth
_MINOR = 0.05  # a mode with less weight gets half as many
_MOST_LOST = 1  # of a mode's fresh runs, to a wall that the surrogate has a little out of place


class Accuracy(NamedTuple):
    fresh: list[Run]
    errors: Floats  # of χ² at those
    column_errors: Floats  # the rms error of each of the likelihoods' outputs


def rms(errors: Floats) -> float:
    return float(np.nan_to_num(np.sqrt(np.mean(np.minimum(np.abs(errors), 1e100) ** 2)), nan=np.inf))


def _compare(known: Knowledge, found: Sequence[Run | None], points: Floats) -> Accuracy:
    runs = [run for run in found if run]
    if len(runs) < len(found):
        raise NotYet(
            f"the theory fails within the posterior ({known.runs.failures[-1].cause})", needs_runs=False
        )
    real = known.real(runs, points)
    guessed = known.density(ignoring_rejections=True).evaluate(
        places(runs)[0], known.whole_points(runs, points)
    )
    allowed = np.isfinite(real.heights) & np.isfinite(guessed.heights)
    if (~allowed).sum() > _MOST_LOST or allowed.sum() < 2:
        raise NotYet("a likelihood is zero at fresh runs where the surrogate allows it")
    with np.errstate(invalid="ignore"):
        by_column = np.sqrt(np.mean((real.columns - guessed.columns)[allowed] ** 2, axis=0))
    return Accuracy(runs, 2 * (real.heights[allowed] - guessed.heights[allowed]), by_column)


def check_accuracy(known: Knowledge, samplers: Sequence[Sampler]) -> list[Accuracy]:
    levels, points = [], []
    for sampler in samplers:
        is_minor = sampler.mode is not None and sampler.mode.log_weight < np.log(_MINOR)
        rows = sampler.pilot.choose(known.random, FRESH_RUNS // (1 + is_minor))
        levels.append(sampler.pilot.levels[rows])
        points.append(sampler.pilot.points[rows])
    fresh = iter(known.learn_at(np.concatenate(levels), np.vstack(points)))
    found = [_compare(known, [next(fresh) for _ in each], each) for each in points]
    if (worst := max(rms(each.errors) for each in found)) > TOLERANCE:
        raise NotYet(f"the rms error of chi2 at fresh runs is {worst:.2g}, above {TOLERANCE}")
    return found
