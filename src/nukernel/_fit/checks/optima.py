"""Each mode's best fit is an optimum on the surrogate that a real run confirms.

Priors count as data here, in the user's own parameters, except for the strength's.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats
from ..knowledge import Knowledge, NotYet
from ..landscape.climbing import climb
from ..landscape.peak import Peak
from ..posterior.modes import Mode
from ..setting.strength import LCDM

_HALVINGS, _FLAT = 8, 0.01  # of the bracket around the best level, until the heights in it agree so well
_TOLERANCE, _TOLERANCE_BY_DEPTH = 0.4, 0.15  # in χ²; the second is a share of the mode's own Δχ²
_RETREATS = (0, 0.003, 0.03, 0.2)  # standard deviations from a wall that the real theory has a little nearer
_NEIGHBOURS = 200


class Optimum(NamedTuple):
    level: float
    height: float  # at the real run
    error: float  # that height less the surrogate's
    columns: Floats


def _highest(peaks: Sequence[Peak | None]) -> Peak:
    if not any(peaks):
        raise NotYet("a mode's best fit is lost on the surrogate")
    return max(filter(None, peaks), key=lambda each: each.height)


def _search(known: Knowledge, mode: Mode | None) -> Peak:
    landscape, density = known.landscape, known.density(of_values=True)
    if mode is None:
        return _highest(climb(density, [replace(peak, cuts=()) for peak in landscape.lcdm]))
    levels = np.union1d(np.clip(landscape.levels, *mode.span), mode.span)
    levels = levels[known.problem.strength.allows(levels)]
    guesses = [guess for level in levels for guess in landscape.peaks.get(level, landscape.at(level))]
    heights = density(np.array([each.level for each in guesses]), np.array([each.point for each in guesses]))
    best = _highest(climb(density, [guesses[index] for index in np.argsort(-heights)[:2]]))
    steps = (
        np.r_[levels[0], levels, levels[-1]][np.searchsorted(levels, best.level) + np.array([0, 2])]
        - best.level
    )
    for _ in range(_HALVINGS):
        steps = steps / 2
        beside = np.clip(best.level + steps, *mode.span)
        beside = beside[known.problem.strength.allows(beside) & (beside != best.level)]
        found = climb(
            density, [replace(best, level=level, point=_moved(known, best, level)) for level in beside]
        )
        best = _highest([best, *found])
        if all(each and best.height - each.height < 3 * _FLAT for each in found):
            break
        steps = np.array([-1, 1]) * np.abs(steps).max()
    return _highest([best, *climb(density, [replace(best, cuts=())])]) if best.cuts else best


def _moved(known: Knowledge, peak: Peak, level: float) -> Floats:
    """Its point, carried along the nearest link."""
    space = known.problem.space
    here, there = (
        min(known.landscape.at(at), key=lambda each: each.distance(peak.point, space))
        for at in (peak.level, level)
    )
    return np.asarray(peak.point + space.offset(there.point, here.point))


def _inward(known: Knowledge, peak: Peak) -> tuple[float, Floats]:
    """The direction, in the level and the point, in which most of its neighbourhood is allowed."""
    normals = known.random.normal(size=(_NEIGHBOURS, 1 + len(peak.point)))
    along = 0.01 * normals[:, 0] * (peak.level != LCDM)
    along = np.clip(peak.level + along, *known.landscape.span) - peak.level if along.any() else along
    across = normals[:, 1:] @ peak.axes.T
    allowed = np.isfinite(known.density()(peak.level + along, peak.point + across))
    return (along[allowed].mean(), across[allowed].mean(axis=0)) if allowed.any() else (0, 0 * peak.point)


def _confirm(known: Knowledge, peak: Peak) -> Optimum:
    along, across = 0.0, 0 * peak.point
    for retreat in _RETREATS:
        if retreat == _RETREATS[1]:
            along, across = _inward(known, peak)
        points = (peak.point + retreat * across)[None]
        if run := known.learn_at(np.array([peak.level + retreat * along]), points)[0]:
            real = known.real([run], points, of_values=True)
            if np.isfinite(height := real.heights[0]):
                return Optimum(run.level, height, height - peak.height, real.columns[0])
    raise NotYet("a mode's best fit lies where the real theory allows none")


def check_optima(known: Knowledge, modes: Sequence[Mode | None]) -> list[Optimum]:
    peaks = [_search(known, mode) for mode in modes]
    # Side by side.
    known.learn_at(np.array([peak.level for peak in peaks]), np.array([peak.point for peak in peaks]))
    optima = [_confirm(known, peak) for peak in peaks]
    best = max(each.height for each in optima)
    for mode, optimum in zip(modes, optima, strict=True):
        depth = 2 * (best - optimum.height) if mode and mode.is_faint else 0
        if (error := 2 * abs(optimum.error)) > _TOLERANCE + _TOLERANCE_BY_DEPTH * depth:
            raise NotYet(f"the surrogate misses chi2 at a best fit by {error:.2g}")
    return optima
