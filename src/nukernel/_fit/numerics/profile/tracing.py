"""Follows every known peak along the strength on a surrogate, at as many levels as its shape needs."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...._support.arrays import Floats
from ..density import Density
from ..points import Level, Points
from .climbing import climb
from .peak import Peak
from .profile import Profile, nearest_of

MOST_PEAKS = 10  # at one level
_SAME = 1.0  # standard deviations; nearer peaks are one
_LINKED = 3.0  # a peak that has no partner this near at the next level is looked for there
_NEGLIGIBLE = 14  # below the best at its level; or as a depth, beyond which a second peak is not followed
_ROUNDS = 9  # of halving the cells
_NARROWEST = 1e-5  # of the cells
_TOLERANCE = 0.2  # a cell is halved if the log-posterior in it is off by this much,
_TOLERANCE_BY_DEPTH = 0.12  # and this share of its depth
_SCAN = np.array([0.25, 0.5, 0.75])  # where in a cell that is tested


class _Tracer:
    def __init__(self, density: Density) -> None:
        self._density, self._axis, self._space = density, density.target.axis, density.target.space
        self.peaks: dict[Level, list[Peak]] = {}
        self._followed: set[tuple[Peak, float]] = set()
        self._scanned: set[tuple[Peak, Peak]] = set()

    def _distinct(self, peaks: Sequence[Peak]) -> list[Peak]:
        kept: list[Peak] = []
        for peak in sorted(peaks, key=lambda each: -each.logp):
            if all(peak.separation(other, self._space) > _SAME for other in kept):
                kept.append(peak)
        return kept

    def add(self, guesses: Sequence[Peak]) -> None:
        for guess, peak in zip(guesses, climb(self._density, guesses), strict=True):
            known = self.peaks.setdefault(guess.level, [])
            if peak and all(
                peak.separation(each, self._space) > _SAME or peak.logp > each.logp + 0.1 for each in known
            ):
                every = sorted(self._distinct([*known, peak]), key=lambda each: -each.log_mass)
                known[:] = [
                    each for each in every[:MOST_PEAKS] if each.log_mass > every[0].log_mass - _NEGLIGIBLE
                ]

    def profile(self) -> Profile:
        found = Profile(self.peaks, self._density.target)
        if not found.interacting:
            raise ValueError(f"a likelihood or a prior is zero at every value of {self._axis.name}")
        return found

    def _has_partner(self, peak: Peak, others: Sequence[Peak]) -> bool:
        if not others:
            return False
        partner = nearest_of(peak, others, self._space)
        is_mutual = nearest_of(partner, self.peaks[peak.level], self._space) is peak
        return is_mutual and peak.separation(partner, self._space) < _LINKED

    def follow(self) -> None:
        """Looks for each peak at the levels beside its own, where another may have hidden it."""
        for _ in range(len(self.peaks)):
            profile = self.profile()
            depths = dict(zip(profile.interacting, profile.depths_of(profile.interacting), strict=True))
            # A deep ridge between two modes must not stop a peak on its way from one to the other.
            shallow = profile.levels[
                [any(depths[peak] < _NEGLIGIBLE for peak in self.peaks[level]) for level in profile.levels]
            ]
            first, last = shallow.min(initial=np.inf), shallow.max(initial=-np.inf)
            neighbours = [
                pair
                for low, high in itertools.pairwise(profile.levels)
                for pair in ((low, high), (high, low))
            ]
            lonely = [
                (peak, beside)
                for level, beside in neighbours
                for peak in self.peaks[level]
                if (peak, beside) not in self._followed
                and (depths[peak] < _NEGLIGIBLE or first <= beside <= last or not self.peaks[beside])
                and not self._has_partner(peak, self.peaks[beside])
            ]
            if not lonely:
                return
            self._followed.update(lonely)
            self.add([replace(peak, level=beside) for peak, beside in lonely])

    def refine(self) -> bool:
        """Halves the cells in which the posterior does not follow the links. Tells whether there were any."""
        profile = self.profile()
        cells = [
            (low, high, link)
            for (low, high), links in zip(itertools.pairwise(profile.levels), profile.cells, strict=True)
            for link in links
            if high - low > _NARROWEST and self._axis.allows(np.array([(low + high) / 2]))[0]
            if link[:2] not in self._scanned or link.left is link.right
        ]
        if not cells:
            return False
        self._scanned.update(link[:2] for *_, link in cells)
        scans = [(link, low + (high - low) * _SCAN) for low, high, link in cells]
        levels = np.concatenate([each for _, each in scans])
        found = self._density(Points(levels, np.vstack([link.centres(each) for link, each in scans])))
        expected, volumes = (
            np.concatenate([link.field(name, each) for link, each in scans])
            for name in ("logp", "log_volume")
        )
        depths = profile.depths(levels, np.maximum(found, expected) + volumes)
        # Between two peaks on a curved wall the straight line is excluded, which says nothing of logp.
        is_off = np.isfinite(found) & (np.abs(found - expected) > _TOLERANCE + _TOLERANCE_BY_DEPTH * depths)
        guesses = []
        for (low, high, link), off, depth in zip(
            cells, is_off.reshape(len(cells), -1), depths[1 :: len(_SCAN)], strict=True
        ):
            ends_here = link.left is link.right and depth < _NEGLIGIBLE
            if ends_here or (off.any() and link.left is not link.right):
                guesses += self._distinct(profile.at((low + high) / 2))
        self.add(list({(each.level, each.point.tobytes()): each for each in guesses}.values()))
        return bool(guesses)

    def from_earlier(self, earlier: Profile, levels: Sequence[Level]) -> list[Peak]:
        return [guess for level in levels for guess in self._distinct(earlier.at(level))]


def trace(density: Density, earlier: Profile, levels: Floats, seeds: Sequence[Peak]) -> Profile:
    """From the earlier profile at these levels, and from the seeds at their own."""
    tracer = _Tracer(density)
    every_level: list[Level] = [None] if earlier.lcdm else []
    every_level += list(np.union1d(levels, [seed.level for seed in seeds if seed.level is not None]))
    tracer.add([*tracer.from_earlier(earlier, every_level), *seeds])
    for _ in range(_ROUNDS):
        tracer.follow()
        if not tracer.refine():
            break
    return tracer.profile()
