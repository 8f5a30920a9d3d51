"""What a fit knows so far. Each step and each check reads it, and adds to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._support.arrays import Floats
from .landscape.landscape import Landscape
from .landscape.peak import Peak
from .landscape.tracing import trace
from .setting.problem import Problem
from .setting.strength import LCDM
from .surrogate.density import Density, Evaluated
from .surrogate.frame import Frame
from .surrogate.layout import Layout
from .surrogate.progression import Progression
from .surrogate.surrogate import Surrogate
from .theory.calls import Calls
from .theory.records import Run, places
from .theory.runs import Runs

_REACH = 7  # standard deviations beyond a typical sample; runs farther out would only bend the surrogate
_FEWEST_LEVELS, _RUNS_A_LEVEL = 24, 5  # a surrogate from more runs may have finer features


class NotYet(Exception):
    """A check has failed. A further round may mend that, with more runs unless this says otherwise."""

    def __init__(self, cause: str, *, needs_runs: bool = True) -> None:
        super().__init__(cause)
        self.needs_runs = needs_runs


class Hopeless(Exception):
    """No further round would give a result."""


@dataclass
class Knowledge:
    problem: Problem
    runs: Runs
    calls: Calls
    random: np.random.Generator
    layout: Layout
    progression: Progression
    landscape: Landscape
    surrogate: Surrogate = field(init=False)
    training: list[Run] = field(default_factory=list)  # the surrogate's runs
    seeds: list[Peak] = field(default_factory=list)  # peaks that only the check of completeness has found
    _wanted: set[Run] = field(default_factory=set)

    def density(self, *, of_values: bool = False, ignoring_rejections: bool = False) -> Density:
        rejections = None if ignoring_rejections else self.runs.rejections()
        return Density(self.problem, self.calls, self.surrogate, rejections, of_values)

    def learn_at(self, levels: Floats, points: Floats) -> list[Run | None]:
        """Runs that the surrogate will take in, wherever they lie."""
        found = self.runs.at(levels, points)
        self._wanted.update(run for run in found if run)
        return found

    def whole_points(self, runs: Sequence[Run], points: Floats) -> Floats:
        """With the nuisance parameters of these.

        A run may lie a little beside the point that was asked for.
        """
        return np.hstack([places(runs)[1], points[:, self.problem.slow :]])

    def real(self, runs: Sequence[Run], points: Floats, *, of_values: bool = False) -> Evaluated:
        density = self.density(of_values=of_values)
        return density.evaluate(
            places(runs)[0], self.whole_points(runs, points), [run.products for run in runs]
        )

    def runs_in_span(self) -> list[Run]:
        low, high = self.progression.span
        return [run for run in self.runs.finished if run.level == LCDM or low <= run.level <= high]

    def near_runs(self) -> list[Run]:
        runs = self.runs_in_span()
        distances = np.linalg.norm(self.landscape.nearest(*places(runs))[0].normals, axis=1)
        is_near = distances < _REACH + self.problem.slow**0.5
        return [run for run, near in zip(runs, is_near, strict=True) if near or run in self._wanted]

    def surrogate_of(self, runs: Sequence[Run]) -> Surrogate:
        return Surrogate(runs, self.layout, Frame(runs, self.problem, self.progression))

    def retrace(self, density: Density) -> None:
        strength, count = self.problem.strength, max(_FEWEST_LEVELS, len(self.training) // _RUNS_A_LEVEL)
        even = strength.nearest_allowed(self.progression.levels(np.linspace(0, 1, count)))
        # The prior may be far narrower than the spacing of those.
        marks = np.r_[strength.segments.ravel(), strength.knots[len(strength.knots) // 2]]
        levels = np.unique(np.clip(np.r_[even, marks], *self.progression.span))
        self.landscape = trace(
            density, self.landscape, levels[np.r_[True, np.diff(levels) > 1e-9]], self.seeds
        )

    def refit(self) -> None:
        self.training = self.near_runs()
        if len(self.training) < 2 * self.problem.slow + 4:
            raise Hopeless(f"only {len(self.training)} runs near the best fits worked")
        self.surrogate = self.surrogate_of(self.training)
        self.retrace(self.density())
