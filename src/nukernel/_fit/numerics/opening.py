"""A fit's first steps: the best fit without the interaction, and a first profile."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .design import first_count
from .points import Points
from .profile.scouting import Runner, Scout
from .runs import Runs
from .simulator import Run
from .surrogate.surrogate import Surrogate
from .surrogate.warping import Warping
from .target import Target

_WIDEST_GAP = 0.2  # in the levels of other fits' runs, for those to stand in for the theory while scouting
_BASE_TRIES = 6


def correct_at_the_start(target: Target, runs: Runs) -> None:
    level = None if target.has_lcdm else target.start_level
    runs.cheap.correct_at(runs.slow_part(Points.at(level, target.start)))


def _from_adopted_runs(target: Target, runs: Runs) -> Runner | None:
    """A surrogate in the theory's place, if other fits have left enough runs."""
    axis = target.axis
    if runs.adopted < 2 * first_count(target.slow) or len(axis.tails):
        return None
    levels = [run.level for run in runs.finished if run.level is not None]
    if np.diff(np.union1d(levels, axis.span)).max() > _WIDEST_GAP:
        return None
    from_lcdm = np.array([0, 0.01] if axis.is_rising else [0.01, 0])
    even = Warping(np.array(axis.span), np.ones(1), from_lcdm)
    surrogate = Surrogate(runs.finished, target, even)

    def predict(points: Points) -> Sequence[Run]:
        slow = points.coordinates[:, : target.slow].copy()
        products = surrogate.predict(points)
        return [Run(points.level(row), slow[row], products[row]) for row in range(len(points))]

    return predict


def scout_for(target: Target, runs: Runs) -> Scout:
    return Scout(target, runs, _from_adopted_runs(target, runs) or runs.at)


def find_interacting_base(scout: Scout, target: Target) -> None:
    """For a problem without ΛCDM."""
    axis = target.axis
    levels = np.r_[target.start_level, np.random.default_rng(0).permutation(axis.knots)]
    if not any(scout.find_base(level) for level in axis.nearest_allowed(levels[:_BASE_TRIES])):
        raise ValueError(
            f"no value of {axis.name} that was tried is allowed: the theory failed, or a likelihood or a "
            "prior was zero"
        )
