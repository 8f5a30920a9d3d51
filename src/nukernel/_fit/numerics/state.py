"""What a fit works with, and what it knows after each round."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .density import Density
from .points import Points
from .profile.peak import Peak
from .profile.profile import Profile
from .profile.tracing import trace
from .runs import Runs
from .settings import Budget, Tolerances
from .simulator import Run
from .surrogate.surrogate import Surrogate
from .surrogate.warping import Warping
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
    warping: Warping
    random: np.random.Generator
    tolerances: Tolerances
    budget: Budget

    def allowed_error(self, profile: Profile) -> float:
        """Returns the tolerance for χ², which is tighter if two peaks at one level both have weight."""
        rows = [peaks for peaks in (profile.lcdm, *profile.peaks.values()) if len(peaks) > 1]
        has_rivals = any(np.sort(profile.depths_of(peaks))[1] < _RIVAL_DEPTH for peaks in rows)
        return self.tolerances.chi2 * (self.tolerances.among_rivals if has_rivals else 1)

    def runs_in_span(self) -> list[Run]:
        low, high = self.warping.span
        return [run for run in self.runs.finished if run.level is None or low <= run.level <= high]

    def training_runs(self, profile: Profile) -> list[Run]:
        """Those near the peaks, and those that were made for the surrogate."""
        runs = self.runs_in_span()
        distances = np.linalg.norm(profile.nearest(Points.of(runs)).normals, axis=1)
        is_near = distances < _REACH + self.target.slow**0.5
        return [run for run, near in zip(runs, is_near, strict=True) if near or run in self.runs.for_training]

    def surrogate_of(self, runs: Sequence[Run]) -> Surrogate:
        return Surrogate(runs, self.target, self.warping)

    def density(self, surrogate: Surrogate, *, of_values: bool = False) -> Density:
        return Density(self.target, surrogate, self.runs.rejections(), of_values)

    def traced(self, density: Density, earlier: Profile, seeds: Sequence[Peak], runs: int) -> Profile:
        """The profile on a surrogate of so many runs, from the earlier one and from further peaks."""
        axis, count = self.target.axis, max(_FEWEST_LEVELS, runs // _RUNS_A_LEVEL)
        even = axis.nearest_allowed(self.warping.levels(np.linspace(0, 1, count)))
        # The prior may be far narrower than the spacing of those.
        marks = np.r_[axis.segments.ravel(), axis.knots[len(axis.knots) // 2]]
        levels = np.unique(np.clip(np.r_[even, marks], *self.warping.span))
        return trace(density, earlier, levels[np.r_[True, np.diff(levels) > 1e-9]], seeds)


@dataclass(frozen=True)
class State:
    surrogate: Surrogate
    profile: Profile
    seeds: tuple[Peak, ...] = ()  # peaks that only the search of the whole prior has found
