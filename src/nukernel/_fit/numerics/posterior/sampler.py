"""Samples one basin of the strength, or ΛCDM.

One region is usually enough. A peak that its samples do not reach gets another, and a plane parts the two.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.special import logsumexp

from ...._support.arrays import Bools
from ..density import Density
from ..points import Points
from ..profile.climbing import climb
from ..profile.peak import Peak
from ..profile.profile import Profile, nearest_of
from ..profile.sliding import slide
from ..profile.tracing import MOST_PEAKS
from ..verdicts import NeedsRuns, Passed
from .basins import Basin
from .region import Ground, Region
from .sample import Sample
from .whitening import Whitening

_RIVAL_DEPTH = 3  # below a faint basin's best; a deeper peak would hardly add to its bound
_ANCHOR_DEPTH = 8  # below a chain's best; the curvature of a deeper peak is not measured again
_ANCHOR_CALLS = 3000  # for measuring the curvatures of a chain, each of which takes the parameters' square
_CALLS_A_STEP = 1000  # in which a sample grows


class Sampler:
    """It samples ΛCDM if there is no basin. A `rough` one serves only for a faint mode's bound."""

    def __init__(self, ground: Ground, profile: Profile, basin: Basin | None, is_rough: bool) -> None:
        self._ground, self._profile, self.basin, self.is_rough = ground, profile, basin, is_rough
        self._space = ground.density.target.space
        self._regions: list[Region] = []
        self._rows = self._peaks_by_level()

    def _peaks_by_level(self) -> list[Sequence[Peak]]:
        profile = self._profile
        if self.basin is None:
            return [profile.lcdm]
        low, high = self.basin.span
        inner = [profile.peaks[level] for level in profile.levels if low < level < high]
        first, last = (profile.peaks.get(end) or profile.at(end) for end in (low, high))
        return [row for row in (first, *inner, last) if row]

    @property
    def peaks(self) -> list[Peak]:
        return [peak for row in self._rows for peak in row]

    def _significant_peaks(self) -> list[Peak]:
        """Returns the peaks that hold enough mass to be sampled, with the heaviest first."""
        peaks = self.peaks
        depths = self._profile.depths_of(peaks)
        deepest = max(self._ground.tolerances.significant_depth, depths.min() + _RIVAL_DEPTH)
        return [peaks[index] for index in np.argsort(depths, kind="stable") if depths[index] <= deepest]

    def covers(self, peak: Peak) -> bool:
        if (peak.level is None) != (self.basin is None):
            return False
        return any(peak in region.whitening.peaks or region.covers(peak) for region in self._regions)

    def _anchors(self, chain: Sequence[Peak], hindered: Density) -> list[Peak]:
        """A few of its peaks, with their whole curvature measured anew."""
        depths = self._profile.depths_of(chain)
        shallow = np.flatnonzero(depths <= depths.min() + _ANCHOR_DEPTH)
        count = max(_ANCHOR_CALLS // len(self._space) ** 2, 1)
        rows = np.unique(shallow[((np.arange(count) + 0.5) / count * len(shallow)).astype(int)])
        found = climb(hindered, [chain[row] for row in rows], thorough=True)
        return [peak or chain[row] for row, peak in zip(rows, found, strict=True)]

    def _whitening_through(self, start: Peak, hindered: Density) -> Whitening:
        """It follows the nearest peaks from level to level, until it meets an earlier region."""
        position = next(index for index, row in enumerate(self._rows) if start in row)
        chain, ends = [start], list(self.basin.span) if self.basin else []
        for side, rows in enumerate([self._rows[:position][::-1], self._rows[position + 1 :]]):
            chain.reverse()
            for row in rows:
                following = nearest_of(chain[-1], row, self._space)
                if following.level is not None and self.covers(following):
                    ends[side] = following.level
                    break
                chain.append(following)
        span = (ends[0], ends[1]) if ends else None
        return Whitening(chain, self._anchors(chain, hindered), span, self._space)

    def _owns(self, index: int, points: Points) -> Bools:
        """Each later region takes from the earlier ones what lies on its side."""
        owners = np.zeros(len(points), int)
        for later in range(1, len(self._regions)):
            for earlier in range(later):
                rows = np.flatnonzero(owners == earlier)
                wins = self._regions[later].whitening.wins_over(
                    self._regions[earlier].whitening, points[rows]
                )
                owners[rows[wins]] = later
        return np.asarray(owners == index)

    def explore(self, hindered: Density) -> Passed[None] | NeedsRuns:
        """`hindered` is the ground's density, with the theory's walls."""
        left = self._significant_peaks()
        while left:
            if self._regions and self.covers(slide(hindered, left[0])):
                del left[0]
                continue
            if len(self._regions) == MOST_PEAKS - 1:
                return NeedsRuns(f"the posterior has too many peaks in {self._most_scattered()}")
            whitening = self._whitening_through(left[0], hindered)
            region = Region(self._ground, whitening, partial(self._owns, len(self._regions)), self.is_rough)
            self._regions.append(region)
            rivals = [peak for peak in left if peak not in whitening.peaks]
            explored = region.explore(self.basin.bins if self.basin else None, rivals)
            if not isinstance(explored, Passed):
                return explored
            left = [peak for peak in rivals if not self.covers(peak)]
        return Passed(None)

    def _most_scattered(self) -> str:
        peaks = [region.whitening.heaviest for region in self._regions]
        spreads = np.std([peak.point for peak in peaks], axis=0) / peaks[0].widths
        return self._space.names[int(spreads.argmax())]

    def sample(self) -> Sample:
        return Sample.joined([region.wanted().sample for region in self._regions])

    def sample_across_walls(self) -> Sample:
        """As if the theory worked everywhere. It is rough far beyond a wall."""
        samples = [region.run.drawn().sample for region in self._regions]
        return Sample.joined(
            [each[region.owns(each.points)] for region, each in zip(self._regions, samples, strict=True)]
        )

    def extend_to(
        self, effective_size: float, span: tuple[float, float] | None = None
    ) -> Passed[None] | NeedsRuns:
        """Adds samples where the weights scatter most. With a span, only the samples within it count."""
        while True:
            samples = [region.wanted().sample for region in self._regions]
            if span:
                samples = [each.between(span) for each in samples]
            if Sample.joined(samples).effective_size >= effective_size:
                return Passed(None)
            scatters = [logsumexp(2 * each.log_weights) if len(each) else -np.inf for each in samples]
            run = self._regions[int(np.argmax(scatters))].run
            if run.calls > self._ground.budget.most_calls:
                return NeedsRuns(f"{run.calls} calls of the likelihoods gave too few effective samples")
            run.extend(_CALLS_A_STEP)
