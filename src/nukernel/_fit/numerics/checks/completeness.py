"""Searches the whole prior for mass that the profile lacks, from starts that owe nothing to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...._support.arrays import Floats
from ..density import Density, real_logps
from ..points import Points
from ..posterior.posterior import Posterior
from ..posterior.whitening import MUCH_NARROWER
from ..profile.climbing import approach, climb
from ..profile.peak import Peak
from ..profile.profile import Profile
from ..profile.sliding import slide
from ..profile.tracing import MOST_PEAKS
from ..state import Context, State
from ..verdicts import FoundPeaks, Passed, Refused
from .survey import Survey

_FEWEST_STARTS = 8
_LCDM_EVERY = 5  # one start in so many has no interaction
_SCAN = 41  # points along one parameter, or along the strength
_NEW = 4  # standard deviations from every known peak; the sampler covers what is nearer
_ALIKE = 0.05  # two finds whose levels differ by less may be one peak
_PROMISING = 60  # a depth at which a find is followed to other strengths
_HOPELESS = 1000  # a depth that no change of the nuisance parameters makes up for
_BESIDE = 3  # first widths from a `ref` value; a peak at that value must be lower there
_RUNS_A_ROUND = 3
_ROUNDS = 6


def _are_alike(one: Peak, other: Peak) -> bool:
    if one.level is None or other.level is None:
        return one.level is other.level
    return abs(one.level - other.level) < _ALIKE


class _Search:
    def __init__(self, context: Context, state: State, survey: Survey, posterior: Posterior) -> None:
        self._is_sampled = posterior.covers
        self._context, self._target, self._survey = context, context.target, survey
        self._profile, self._seeds = state.profile, state.seeds
        best = state.profile.best.level
        self._start_levels = [best, None] if state.profile.lcdm else [best]

    def _guesses_at(self, points: Points) -> list[Peak]:
        """With the shape of the known peak at each level."""
        return [
            replace(self._profile.at(points.level(row))[0], point=point)
            for row, point in enumerate(points.coordinates)
        ]

    def _even_levels(self, warped: Floats) -> Floats:
        return self._target.axis.nearest_allowed(self._context.warping.levels(warped))

    def scattered_starts(self, density: Density) -> list[Peak]:
        """Among many parameters a climb is dear, so the nuisance parameters then start at their best."""
        target, profile, budget = self._target, self._profile, self._context.budget
        count = max(budget.starts_times_parameters // len(target.space), _FEWEST_STARTS)
        points = Points(self._even_levels((np.arange(count) + 0.5) / count), self._survey.starts(count))
        if profile.lcdm:
            points.levels[::_LCDM_EVERY] = np.nan
        if target.space.is_large:
            known = np.array([profile.at(points.level(row))[0].point for row in range(count)])
            points.coordinates[:, target.slow :] = known[:, target.slow :]
        starts = self._guesses_at(points)
        if runs := self._survey.runs:
            at_runs = profile.nearest(Points.of(runs)).points
            highest = np.argsort(-real_logps(target, runs, at_runs).logps)[:count]
            starts += self._guesses_at(at_runs[highest])
        return self.new(approach(density, starts), _HOPELESS) if target.space.is_large else starts

    def starts_along_each_parameter(self, density: Density) -> list[Peak]:
        """The further maxima on lines through the best peak."""
        peak, size, box = self._profile.best, len(self._target.space), self._survey.box
        lines = np.tile(peak.point, (size, _SCAN, 1))
        for index in range(size):
            lines[index, :, index] = np.linspace(box[0, index], box[1, index], _SCAN)
        logps = density(Points.at(peak.level, lines.reshape(-1, size))).reshape(size, _SCAN)
        padded = np.pad(logps, ((0, 0), (1, 1)), constant_values=-np.inf)
        is_top = (logps > padded[:, :-2]) & (logps >= padded[:, 2:])
        spacing = np.ptp(box, axis=0) / (_SCAN - 1)
        is_top &= (np.abs(lines - peak.point) > spacing).any(axis=2)
        tops = lines[is_top][np.argsort(-logps[is_top])[: 2 * MOST_PEAKS]]
        return [replace(peak, level=level, point=point) for point in tops for level in self._start_levels]

    def starts_at_the_refs(self, density: Density) -> list[Peak]:
        """The first climb may have left a narrow peak at a `ref` value, while the other parameters gained."""
        target, peak, size = self._target, self._profile.best, len(self._target.space)
        is_at_ref = np.vstack([np.eye(size, dtype=bool), np.arange(size) >= target.slow])
        points = np.where(is_at_ref, target.start, peak.point)
        moves = target.space.offset(peak.point, points)
        lengths = np.abs(moves / target.first_widths).max(axis=1) / _BESIDE
        beside = target.space.clip(points + moves / np.maximum(lengths, 1)[:, None])
        is_top = (lengths > 1) & (
            density(Points.at(peak.level, points)) > density(Points.at(peak.level, beside))
        )
        widths = np.where(is_at_ref, np.minimum(target.first_widths, peak.widths), peak.widths)
        return [
            Peak(level, point, -np.inf, np.diag(width**-2.0), np.diag(width))
            for point, width in zip(points[is_top], widths[is_top], strict=True)
            for level in self._start_levels
        ]

    def _differs(self, peak: Peak, known: Peak) -> bool:
        """A much narrower peak may sit on the other's flank."""
        space = self._target.space
        if peak.log_volume < known.log_volume - np.log(MUCH_NARROWER):
            return peak.separation(known, space) > _NEW
        return known.distance(peak.point, space) > _NEW

    def new(self, found: Sequence[Peak | None], deepest: float) -> list[Peak]:
        """Those far from every known peak and from the samples, with the best first, and each once."""
        peaks = [peak for peak in found if peak]
        if not peaks:
            return []
        depths = self._profile.depths_of(peaks)
        kept: list[Peak] = []
        for index in np.argsort(depths):
            peak = peaks[index]
            alike = [each for each in (*kept, *self._seeds) if _are_alike(each, peak)]
            is_new = all(self._differs(peak, each) for each in (*self._profile.at(peak.level), *alike))
            if is_new and depths[index] < deepest and not self._is_sampled(peak):
                kept.append(peak)
        return kept

    def _at_other_levels(self, density: Density, peaks: list[Peak]) -> list[Peak | None]:
        """Each climbs again at the level that suits its point best, and at two near its own."""
        levels = self._even_levels(np.linspace(0, 1, _SCAN))
        priors, guesses = self._target.axis.log_prior(levels), []
        for peak in peaks:
            if peak.level is None:
                continue
            best = (density(Points(levels, np.tile(peak.point, (_SCAN, 1)))) + priors).argmax()
            beside = np.searchsorted(levels, peak.level) + np.array([-3, 2])
            guesses += [
                replace(peak, level=level) for level in levels[np.clip([best, *beside], 0, _SCAN - 1)]
            ]
        return climb(density, guesses)

    def promising(self, density: Density, starts: list[Peak]) -> list[Peak]:
        """The new peaks to which these starts lead."""
        peaks = self.new(climb(density, starts), _PROMISING)[:MOST_PEAKS]
        for _ in range(2):
            peaks = self.new([*peaks, *self._at_other_levels(density, peaks)], _PROMISING)[:MOST_PEAKS]
        return peaks

    def confirmed(self, candidates: list[Peak]) -> list[Peak]:
        """Those that are significant at a real run, too."""
        found = []
        for peak, run in zip(candidates, self._context.runs.at(Points.of(candidates)), strict=True):
            if run:
                (logp,) = real_logps(self._target, [run], Points.of([peak])).logps
                (depth,) = self._profile.depths_of([replace(peak, logp=logp)])
                if depth < self._context.tolerances.significant_depth:
                    found.append(peak)
        return found

    def culprit(self, peak: Peak) -> str:
        """The parameter in which it differs most from the known ones."""
        space, nearest = self._target.space, self._profile.closest_at(peak.level, peak.point)
        return space.names[int(np.abs(space.offset(peak.point, nearest.point) / nearest.widths).argmax())]


def _is_crowded(context: Context, profile: Profile) -> bool:
    """Whether a level has as many significant peaks as the profile can hold."""
    return any(
        len(peaks) == MOST_PEAKS and profile.depths_of(peaks).max() < context.tolerances.significant_depth
        for peaks in (profile.lcdm, *profile.peaks.values())
    )


def check_completeness(
    context: Context, state: State, survey: Survey, posterior: Posterior, most_runs: int
) -> Passed[list[Peak]] | FoundPeaks | Refused:
    """A pass gives the peaks that it has found, and that lie too deep to be taken in."""
    search, surveyed = _Search(context, state, survey, posterior), survey.density(state.profile, most_runs)
    if isinstance(surveyed, Refused):
        return surveyed
    peaks = [
        *search.scattered_starts(surveyed.found),
        *search.starts_along_each_parameter(surveyed.found),
        *search.starts_at_the_refs(surveyed.found),
    ]
    for _ in range(_ROUNDS):
        peaks = search.promising(surveyed.found, peaks)
        significant = search.new(peaks, context.tolerances.significant_depth)
        candidates = [each for each in significant if not posterior.covers(slide(surveyed.found, each))]
        del candidates[_RUNS_A_ROUND:]
        if not candidates:
            return Passed([each for each in peaks if each not in significant])
        confirmed = search.confirmed(candidates)
        surveyed = survey.density(state.profile, most_runs)
        if isinstance(surveyed, Refused):
            return surveyed
        if confirmed and _is_crowded(context, state.profile):
            return Refused(f"the posterior has too many peaks in {search.culprit(confirmed[0])}")
        if confirmed:
            cause = f"further peaks in {search.culprit(confirmed[0])} keep turning up"
            return FoundPeaks(cause, confirmed, surveyed.found)
    return Refused(
        f"a further peak in {search.culprit(candidates[0])} can be neither confirmed nor ruled out"
    )
