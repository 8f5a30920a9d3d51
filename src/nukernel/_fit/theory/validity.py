"""Refuses a prior that reaches beyond the model. A fit could only count that part as ruled out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from ..._support.arrays import Floats
from ..setting.problem import Problem
from ..setting.untouched import END_THE_PRIOR
from .tasks import working

MOST_BEYOND = 1e-3  # of the prior's mass
_DRAWS = 4096
_RIM = MOST_BEYOND / 8  # the quantile of the extreme values
_BISECTIONS = 24


class ValidityTask(NamedTuple):
    pickled_recipe: bytes
    strength: str


class _Region:
    """Its points are quantiles of the priors: the strength's, and then the theory's other parameters."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.size = problem, 1 + problem.slow
        self.names = [problem.strength.name, *problem.slow_space.names]

    def _values(self, quantiles: Floats) -> Floats:
        problem = self._problem
        strength = problem.strength.value(problem.strength.axis.levels_at(quantiles[:1]))
        slow = [
            each.prior.ppf(q) for each, q in zip(problem.slow_space.parameters, quantiles[1:], strict=True)
        ]
        return problem.arranged(strength, np.array([slow]))

    def value(self, quantiles: Floats, index: int) -> float:
        return float(self._values(quantiles)[0, self._problem.setup.sampled.index(self.names[index])])

    def is_allowed(self, quantiles: Floats) -> bool:
        return bool(self._problem.passes_joint_priors(self._values(quantiles))[0])

    def why_beyond(self, quantiles: Floats) -> str | None:
        setup = self._problem.setup
        return setup.controls.why_beyond(setup.received(self._values(quantiles)[0]))

    def extremes(self) -> Iterator[Floats]:
        """Yields each parameter at each end of its prior, with the strength at its ends and its median."""
        for strength in (0.5, _RIM, 1 - _RIM):
            centre = np.r_[strength, np.full(self.size - 1, 0.5)]
            yield centre
            for index in range(1, self.size):
                yield from (np.where(np.arange(self.size) == index, end, centre) for end in (_RIM, 1 - _RIM))

    def boundary(self, inside: Floats, beyond: Floats) -> str:
        """Moves one parameter after the other from a point inside, until the model fails."""
        for index in range(self.size):
            outside = np.r_[beyond[: index + 1], inside[index + 1 :]]
            if self.why_beyond(outside):
                break
            inside = outside
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            inside, outside = (inside, middle) if self.why_beyond(middle) else (middle, outside)
        others = [f"{self.names[i]} = {self.value(inside, i):.4g}" for i in (0, *self._own()) if i != index]
        side = "below" if outside[index] > inside[index] else "above"
        at = f"With {' and '.join(others)}, it" if others else "It"
        return f"{at} holds only for {self.names[index]} {side} {self.value(inside, index):.4g}. "

    def _own(self) -> list[int]:
        return [1 + index for index in self._problem.own]


def _refusal(region: _Region) -> str | None:
    extremes = [(each, region.why_beyond(each)) for each in region.extremes()]
    if not any(reason for _, reason in extremes):
        return None
    draws = [each for each in qmc.Sobol(region.size, seed=0).random(_DRAWS) if region.is_allowed(each)]
    count = 0
    for draw in draws:
        if not (reason := region.why_beyond(draw)):
            continue
        count += 1
        if count > MOST_BEYOND * len(draws):
            inside = next((each for each, why in extremes if not why), None)
            return (
                f"over {100 * MOST_BEYOND:g} % of the prior lies beyond the model: {reason}. "
                f"{'' if inside is None else region.boundary(inside, draw)}{END_THE_PRIOR}"
            )
    return None


def why_refused(task: ValidityTask) -> str | None:
    """Runs on a worker, since it calls the Boltzmann code's background at extreme values."""
    with working(task.pickled_recipe) as worker, np.errstate(all="ignore"):
        return _refusal(_Region(Problem(worker.new_recipe(), task.strength)))
