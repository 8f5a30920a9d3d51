"""Searches the whole prior for mass that the landscape lacks, from starts that owe nothing to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._support.arrays import Floats
from ..knowledge import Hopeless, Knowledge, NotYet
from ..landscape.climbing import approach, climb
from ..landscape.peak import Peak
from ..landscape.tracing import MOST_PEAKS
from ..setting.strength import LCDM
from ..surrogate.density import Density
from ..theory.records import places
from .survey import Survey

_STARTS_TIMES_PARAMETERS, _FEWEST_STARTS = 200, 8  # a climb among many parameters is dear
_FEW = 12  # parameters; with more, the nuisance parameters are only scanned one by one
_LCDM_SHARE = 5  # one start in so many
_SCAN = 41  # points along one parameter, or along the strength
_NEW = 4  # standard deviations from every known peak; the sampler covers what is nearer
_PROMISING, _SIGNIFICANT = 60, 10  # depths: to look at other strengths, and to ask the real theory
_HOPELESS = 1000  # a depth that no change of the nuisance parameters makes up for
_RUNS_A_ROUND, _ROUNDS = 3, 6


def _with_shape(known: Knowledge, level: float, point: Floats) -> Peak:
    return replace(known.landscape.at(level)[0], point=point)


def _scattered(known: Knowledge, survey: Survey, density: Density) -> list[Peak]:
    problem, size = known.problem, len(known.problem.space)
    count = max(_STARTS_TIMES_PARAMETERS // size, _FEWEST_STARTS)
    levels = problem.strength.nearest_allowed(known.progression.levels((np.arange(count) + 0.5) / count))
    if known.landscape.lcdm:
        levels[::_LCDM_SHARE] = LCDM
    points = survey.starts(count)
    if size > _FEW:
        points[:, problem.slow :] = [known.landscape.at(level)[0].point[problem.slow :] for level in levels]
    starts = [_with_shape(known, *pair) for pair in zip(levels, points, strict=True)]
    if survey.runs:
        levels, points = places(survey.runs)
        points = known.landscape.nearest(levels, points)[0].points
        highest = np.argsort(-known.real(survey.runs, points).heights)[:count]
        starts += [_with_shape(known, levels[index], points[index]) for index in highest]
    return _new(known, approach(density, starts), _HOPELESS) if size > _FEW else starts


def _along_each_parameter(known: Knowledge, survey: Survey, density: Density) -> list[Peak]:
    """The further maxima on lines through the best peak."""
    peak, size = known.landscape.best, len(known.problem.space)
    points = np.tile(peak.point, (size, _SCAN, 1))
    for index in range(size):
        points[index, :, index] = np.linspace(survey.box[0, index], survey.box[1, index], _SCAN)
    heights = density(np.full(size * _SCAN, peak.level), points.reshape(-1, size)).reshape(size, _SCAN)
    padded = np.pad(heights, ((0, 0), (1, 1)), constant_values=-np.inf)
    is_top = (heights > padded[:, :-2]) & (heights >= padded[:, 2:])
    spacing = np.ptp(survey.box, axis=0) / (_SCAN - 1)
    is_top &= (np.abs(points - peak.point) > spacing).any(axis=2)
    tops = points[is_top][np.argsort(-heights[is_top])[: 2 * MOST_PEAKS]]
    return [
        replace(peak, level=level, point=point)
        for point in tops
        for level in (peak.level, *[LCDM] * bool(known.landscape.lcdm))
    ]


def _new(known: Knowledge, found: Sequence[Peak | None], deepest: float) -> list[Peak]:
    """The best first, and each once."""
    peaks, space = [peak for peak in found if peak], known.problem.space
    if not peaks:
        return []
    nearest = known.landscape.nearest(
        np.array([each.level for each in peaks]), np.array([each.point for each in peaks])
    )
    depths, kept = known.landscape.depths_of(peaks), list[Peak]()
    for index in np.argsort(depths):
        peak = peaks[index]
        alike = [each for each in (*kept, *known.seeds) if abs(each.level - peak.level) < 0.05]
        is_new = depths[index] < deepest and np.linalg.norm(nearest[0].normals[index]) > _NEW
        if is_new and all(each.distance(peak.point, space) > _NEW for each in alike):
            kept.append(peak)
    return kept


def _at_their_best_levels(known: Knowledge, density: Density, peaks: list[Peak]) -> list[Peak | None]:
    levels = known.problem.strength.nearest_allowed(known.progression.levels(np.linspace(0, 1, _SCAN)))
    priors, guesses = known.problem.strength.log_prior(levels), []
    for peak in (each for each in peaks if each.level != LCDM):
        best = (density(levels, np.tile(peak.point, (_SCAN, 1))) + priors).argmax()
        beside = np.searchsorted(levels, peak.level) + np.array([-3, 2])
        guesses += [replace(peak, level=level) for level in levels[np.clip([best, *beside], 0, _SCAN - 1)]]
    return [*peaks, *climb(density, guesses)]


def _culprit(known: Knowledge, peak: Peak) -> str:
    space = known.problem.space
    nearest = min(known.landscape.at(peak.level), key=lambda each: each.distance(peak.point, space))
    return space.names[int(np.abs(space.offset(peak.point, nearest.point) / nearest.widths).argmax())]


class Completeness:
    def __init__(self, known: Knowledge) -> None:
        self._known, self._has_passed = known, False
        self._survey: Survey | None = None
        self._was_crowded = False

    def _confirmed(self, candidates: list[Peak]) -> list[Peak]:
        known, confirmed = self._known, []
        levels, points = (
            np.array([each.level for each in candidates]),
            np.array([each.point for each in candidates]),
        )
        for peak, run in zip(candidates, known.runs.at(levels, points), strict=True):
            real = replace(peak, height=known.real([run], peak.point[None]).heights[0]) if run else None
            if real and known.landscape.depths_of([real])[0] < _SIGNIFICANT:
                confirmed.append(peak)
        return confirmed

    def check(self, most_runs: int) -> None:
        """Takes new peaks into the landscape, for the next round."""
        known = self._known
        for peaks in known.landscape.peaks.values():
            if len(peaks) == MOST_PEAKS and known.landscape.depths_of(peaks).max() < _SIGNIFICANT:
                spreads = np.std([each.point for each in peaks], axis=0) / peaks[0].widths
                # The first time, it may be the ripples of a surrogate with too few runs.
                setback = Hopeless if self._was_crowded else NotYet
                self._was_crowded = True
                raise setback(
                    f"the posterior has too many peaks in {known.problem.space.names[spreads.argmax()]}"
                )
        if self._has_passed:
            return
        survey = self._survey = self._survey or Survey(known)
        density = survey.density(most_runs)
        starts = [*_scattered(known, survey, density), *_along_each_parameter(known, survey, density)]
        for _ in range(_ROUNDS):
            starts = _new(known, climb(density, starts), _PROMISING)[:MOST_PEAKS]
            for _ in range(2):
                starts = _new(known, _at_their_best_levels(known, density, starts), _PROMISING)[:MOST_PEAKS]
            if not (candidates := _new(known, starts, _SIGNIFICANT)[:_RUNS_A_ROUND]):
                self._has_passed = True
                return
            confirmed, density = self._confirmed(candidates), survey.density(most_runs)
            if confirmed:
                name = _culprit(known, confirmed[0])
                known.seeds += confirmed
                known.retrace(density)
                raise NotYet(f"further peaks in {name} keep turning up")
        raise Hopeless(
            f"a further peak in {_culprit(known, candidates[0])} can be neither confirmed nor ruled out"
        )
