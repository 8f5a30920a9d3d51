"""What a fit works with, and what it knows after each round."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .density import Density
from .landscape.landscape import Landscape
from .landscape.peak import Peak
from .landscape.tracing import trace
from .points import Points
from .runs import Runs
from .settings import Budget, Tolerances
from .simulator import Run
from .surrogate.progression import Progression
from .surrogate.surrogate import Surrogate
from .target import Target

_REACH = 7  # standard deviations beyond a typical sample; runs farther out would only bend the surrogate
_RIVAL_DEPTH = 4
_FEWEST_LEVELS = 24  # at which the peaks are traced
_RUNS_A_LEVEL = 5  # a surrogate from more runs may have finer features


@dataclass(frozen=True)
class Context:
    """These stay the same from round to round. Only the log of runs grows."""

    target: Target
    runs: Runs
    progression: Progression
    random: np.random.Generator
    tolerances: Tolerances
    budget: Budget

    def allowed_error(self, landscape: Landscape) -> float:
        """Returns the tolerance for χ², which is tighter if two peaks at one level both have weight."""
        rows = [peaks for peaks in (landscape.lcdm, *landscape.peaks.values()) if len(peaks) > 1]
        has_rivals = any(np.sort(landscape.depths_of(peaks))[1] < _RIVAL_DEPTH for peaks in rows)
        return self.tolerances.chi2 * (self.tolerances.among_rivals if has_rivals else 1)

    def runs_in_span(self) -> list[Run]:
        low, high = self.progression.span
        return [run for run in self.runs.finished if run.level is None or low <= run.level <= high]

    def training_runs(self, landscape: Landscape) -> list[Run]:
        """Those near the peaks, and those that were made for the surrogate."""
        runs = self.runs_in_span()
        distances = np.linalg.norm(landscape.nearest(Points.of(runs)).normals, axis=1)
        is_near = distances < _REACH + self.target.slow**0.5
        return [run for run, near in zip(runs, is_near, strict=True) if near or run in self.runs.for_training]

    def surrogate_of(self, runs: Sequence[Run]) -> Surrogate:
        return Surrogate(runs, self.target, self.progression)

    def density(self, surrogate: Surrogate, *, of_values: bool = False) -> Density:
        return Density(self.target, surrogate, self.runs.rejections(), of_values)

    def traced(self, density: Density, earlier: Landscape, seeds: Sequence[Peak], runs: int) -> Landscape:
        """The landscape on a surrogate of so many runs, from the earlier one and from further peaks."""
        axis, count = self.target.axis, max(_FEWEST_LEVELS, runs // _RUNS_A_LEVEL)
        even = axis.nearest_allowed(self.progression.levels(np.linspace(0, 1, count)))
        # The prior may be far narrower than the spacing of those.
        marks = np.r_[axis.segments.ravel(), axis.knots[len(axis.knots) // 2]]
        levels = np.unique(np.clip(np.r_[even, marks], *self.progression.span))
        return trace(density, earlier, levels[np.r_[True, np.diff(levels) > 1e-9]], seeds)


@dataclass(frozen=True)
class State:
    surrogate: Surrogate
    landscape: Landscape
    seeds: tuple[Peak, ...] = ()  # peaks that only the search of the whole prior has found
