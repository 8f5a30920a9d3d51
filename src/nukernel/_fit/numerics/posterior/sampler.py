"""Samples one stretch of the strength, or ΛCDM.

One patch is usually enough. A peak that its samples do not reach gets another, and a plane parts the two.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.special import logsumexp

from ...._support.arrays import Bools
from ..density import Density
from ..landscape.climbing import climb
from ..landscape.landscape import Landscape, nearest_of
from ..landscape.peak import Peak
from ..landscape.sliding import slide
from ..landscape.tracing import MOST_PEAKS
from ..points import Points
from ..verdicts import NeedsRuns, Passed
from .chart import Chart
from .patch import Ground, Patch
from .sample import Sample
from .stretches import Stretch

_RIVAL_DEPTH = 3  # below a faint stretch's best; a deeper peak would hardly add to its bound
_ANCHOR_DEPTH = 8  # below a chain's best; the curvature of a deeper peak is not measured again
_ANCHOR_CALLS = 3000  # for measuring the curvatures of a chain, each of which takes the parameters' square
_CALLS_A_STEP = 1000  # in which a sample grows


class Sampler:
    """It samples ΛCDM if there is no stretch. A `rough` one serves only for a faint mode's bound."""

    def __init__(self, ground: Ground, landscape: Landscape, stretch: Stretch | None, is_rough: bool) -> None:
        self._ground, self._landscape, self.stretch, self.is_rough = ground, landscape, stretch, is_rough
        self._space = ground.density.target.space
        self._patches: list[Patch] = []
        self._rows = self._peaks_by_level()

    def _peaks_by_level(self) -> list[Sequence[Peak]]:
        landscape = self._landscape
        if self.stretch is None:
            return [landscape.lcdm]
        low, high = self.stretch.span
        inner = [landscape.peaks[level] for level in landscape.levels if low < level < high]
        first, last = (landscape.peaks.get(end) or landscape.at(end) for end in (low, high))
        return [row for row in (first, *inner, last) if row]

    @property
    def peaks(self) -> list[Peak]:
        return [peak for row in self._rows for peak in row]

    def _significant_peaks(self) -> list[Peak]:
        """With the heaviest first."""
        peaks = self.peaks
        depths = self._landscape.depths_of(peaks)
        deepest = max(self._ground.tolerances.significant_depth, depths.min() + _RIVAL_DEPTH)
        return [peaks[index] for index in np.argsort(depths, kind="stable") if depths[index] <= deepest]

    def covers(self, peak: Peak) -> bool:
        if (peak.level is None) != (self.stretch is None):
            return False
        return any(peak in patch.chart.peaks or patch.covers(peak) for patch in self._patches)

    def _anchors(self, chain: Sequence[Peak], hindered: Density) -> list[Peak]:
        """A few of its peaks, with their whole curvature measured anew."""
        depths = self._landscape.depths_of(chain)
        shallow = np.flatnonzero(depths <= depths.min() + _ANCHOR_DEPTH)
        count = max(_ANCHOR_CALLS // len(self._space) ** 2, 1)
        rows = np.unique(shallow[((np.arange(count) + 0.5) / count * len(shallow)).astype(int)])
        found = climb(hindered, [chain[row] for row in rows], thorough=True)
        return [peak or chain[row] for row, peak in zip(rows, found, strict=True)]

    def _chart_through(self, start: Peak, hindered: Density) -> Chart:
        """It follows the nearest peaks from level to level, until it meets an earlier patch."""
        position = next(index for index, row in enumerate(self._rows) if start in row)
        chain, ends = [start], list(self.stretch.span) if self.stretch else []
        for side, rows in enumerate([self._rows[:position][::-1], self._rows[position + 1 :]]):
            chain.reverse()
            for row in rows:
                following = nearest_of(chain[-1], row, self._space)
                if following.level is not None and self.covers(following):
                    ends[side] = following.level
                    break
                chain.append(following)
        span = (ends[0], ends[1]) if ends else None
        return Chart(chain, self._anchors(chain, hindered), span, self._space)

    def _owns(self, index: int, points: Points) -> Bools:
        """Each later patch takes from the earlier ones what lies on its side."""
        owners = np.zeros(len(points), int)
        for later in range(1, len(self._patches)):
            for earlier in range(later):
                rows = np.flatnonzero(owners == earlier)
                wins = self._patches[later].chart.wins_over(self._patches[earlier].chart, points[rows])
                owners[rows[wins]] = later
        return np.asarray(owners == index)

    def explore(self, hindered: Density) -> Passed[None] | NeedsRuns:
        """`hindered` is the ground's density, with the theory's walls."""
        left = self._significant_peaks()
        while left:
            if self._patches and self.covers(slide(hindered, left[0])):
                del left[0]
                continue
            if len(self._patches) == MOST_PEAKS - 1:
                return NeedsRuns(f"the posterior has too many peaks in {self._most_scattered()}")
            chart = self._chart_through(left[0], hindered)
            patch = Patch(self._ground, chart, partial(self._owns, len(self._patches)), self.is_rough)
            self._patches.append(patch)
            rivals = [peak for peak in left if peak not in chart.peaks]
            explored = patch.explore(self.stretch.bins if self.stretch else None, rivals)
            if not isinstance(explored, Passed):
                return explored
            left = [peak for peak in rivals if not self.covers(peak)]
        return Passed(None)

    def _most_scattered(self) -> str:
        peaks = [patch.chart.heaviest for patch in self._patches]
        spreads = np.std([peak.point for peak in peaks], axis=0) / peaks[0].widths
        return self._space.names[int(spreads.argmax())]

    def sample(self) -> Sample:
        return Sample.joined([patch.wanted().sample for patch in self._patches])

    def sample_across_walls(self) -> Sample:
        """As if the theory worked everywhere. It is rough far beyond a wall."""
        samples = [patch.run.drawn().sample for patch in self._patches]
        return Sample.joined(
            [each[patch.owns(each.points)] for patch, each in zip(self._patches, samples, strict=True)]
        )

    def extend_to(
        self, effective_size: float, span: tuple[float, float] | None = None
    ) -> Passed[None] | NeedsRuns:
        """Adds samples where the weights scatter most. With a span, only the samples within it count."""
        while True:
            samples = [patch.wanted().sample for patch in self._patches]
            if span:
                samples = [each.between(span) for each in samples]
            if Sample.joined(samples).effective_size >= effective_size:
                return Passed(None)
            scatters = [logsumexp(2 * each.log_weights) if len(each) else -np.inf for each in samples]
            run = self._patches[int(np.argmax(scatters))].run
            if run.calls > self._ground.budget.most_calls:
                return NeedsRuns(f"{run.calls} calls of the likelihoods gave too few effective samples")
            run.extend(_CALLS_A_STEP)
