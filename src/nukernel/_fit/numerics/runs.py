"""The theory's runs, and the places where it failed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Bools, Floats
from .cheap_runs import CheapRuns
from .points import Level, Points
from .rejections import Rejections
from .simulator import Fault, Run, Simulator, Truth
from .target import Target

_INSET = 1e-6  # of a width: runs stay this far inside the bounds, which a code may treat apart
_NUDGE = 1e-3  # of a width: a failure that does not recur so near was a fluke
_LEVEL_WIDTH = 0.01  # stands for the level's width in a nudge
_TRIES = 4  # near one place, before a failure among runs that worked counts as real


@dataclass(eq=False)
class Failure:
    """The theory failed here, and at each of `tries` - 1 points nearby."""

    level: Level
    point: Floats
    fault: Fault
    tries: int = 1

    @property
    def cause(self) -> str:
        return self.fault.text


class Runs:
    """Asks the simulator for runs, and tells a fluke from a region in which the theory fails."""

    def __init__(self, simulator: Simulator, target: Target) -> None:
        self._simulator, self._space, self._span = simulator, target.slow_space, target.axis.span
        self.cheap = CheapRuns(simulator, target.products)
        self.widths = target.first_widths[: target.slow]  # of the posterior, as far as they are known
        self.failures: list[Failure] = []
        self.for_training: set[Run] = set()
        self._rejections: tuple[tuple[int, ...], Rejections] | None = None

    def __len__(self) -> int:
        return len(self._simulator)

    @property
    def finished(self) -> list[Run]:
        return self.cheap.finished

    @property
    def adopted(self) -> int:
        return self._simulator.adopted

    def _inside(self, points: Points) -> Points:
        inset, slow, moved = _INSET * self.widths, len(self._space), points.coordinates.copy()
        moved[:, :slow] = np.clip(moved[:, :slow], self._space.lower + inset, self._space.upper - inset)
        return points.moved_to(moved)

    def slow_part(self, points: Points) -> Points:
        """Returns the points at which the theory runs in place of these."""
        return self._inside(points.leading(len(self._space)))

    def _nudged(self, failure: Failure) -> Points:
        """Farther with each try."""
        normals = np.random.default_rng(failure.tries).normal(size=1 + len(failure.point))
        nudge = _NUDGE * 3 ** (failure.tries - 1) * normals
        level = failure.level
        if level is not None:
            level = float(np.clip(level + nudge[0] * _LEVEL_WIDTH, *self._span))
        return Points.at(level, failure.point + nudge[1:] * self.widths)

    def _retry(self, failures: Sequence[Failure]) -> list[Run | None]:
        """A failure is forgotten if a run nearby works."""
        if not failures:
            return []
        points = Points.joined([self._nudged(each) for each in failures])
        for each in failures:
            each.tries += 1
        found = [each if isinstance(each, Run) else None for each in self.cheap.run(self._inside(points))]
        flukes = [failure for failure, run in zip(failures, found, strict=True) if run]
        self.failures = [each for each in self.failures if each not in flukes]
        return found

    def at(self, points: Points) -> list[Run | None]:
        """At the slow parts of these points, or very near. None stands for a place where the theory fails."""
        points = points.leading(len(self._space))
        first = self.cheap.run(self._inside(points))
        failed = {
            row: Failure(points.level(row), points.coordinates[row].copy(), each)
            for row, each in enumerate(first)
            if isinstance(each, Fault)
        }
        self.failures += failed.values()
        second = dict(zip(failed, self._retry(list(failed.values())), strict=True))
        return [each if isinstance(each, Run) else second[row] for row, each in enumerate(first)]

    def learn_at(self, points: Points) -> list[Run | None]:
        """The same, and the next surrogate takes these runs in, however far from a peak they lie."""
        found = self.at(points)
        self.for_training.update(run for run in found if run)
        return found

    def truth_at(self, points: Points) -> list[Truth | None]:
        """Returns the user's own model at these points, or very near. The next surrogate gets the runs."""
        found = self._simulator.truth(self._inside(points))
        for row in [row for row, each in enumerate(found) if isinstance(each, Fault)]:
            if run := self.at(points[[row]])[0]:  # it was a fluke
                nearby = np.r_[run.point, points.coordinates[row, len(run.point) :]]
                (found[row],) = self._simulator.truth(Points.at(run.level, nearby))
        truths = [each if isinstance(each, Truth) else None for each in found]
        self.for_training.update(each.run for each in truths if each)
        return truths

    def lasting_fault_at(self, point: Points) -> Fault | None:
        """Returns the cause, if the theory fails at this one point and in every try nearby."""
        if self.at(point)[0]:
            return None
        failure = self.failures[-1]
        while failure.tries < _TRIES:
            if self._retry([failure])[0]:
                return None
        return failure.fault

    def region_of(self, failures: Sequence[Failure]) -> Rejections:
        worked = self._simulator.finished
        return Rejections(worked, failures if worked else [], self._space, self.widths)

    def rejections(self) -> Rejections:
        """Where the theory fails, as far as the runs show."""
        state = len(self._simulator.finished), *(id(each) for each in self.failures)
        if self._rejections is None or state != self._rejections[0]:
            self._rejections = state, self.region_of(self.failures)
        return self._rejections[1]

    def works_at(self, points: Points) -> Bools:
        return self.rejections().score(points) <= 0

    def enclosed_failures(self) -> list[Failure]:
        """Those that lie among runs that worked."""
        return [self.failures[index] for index in self.rejections().enclosed]

    def dismiss_flukes(self) -> None:
        while doubtful := [each for each in self.enclosed_failures() if each.tries < _TRIES]:
            self._retry(doubtful)
