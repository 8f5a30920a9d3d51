"""Each mode's best fit is an optimum on the surrogate that the user's own model confirms.

Priors count as data here, in the user's own parameters, except for the strength's, and for a log-uniform
prior on another parameter of the interaction.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...._support.arrays import Floats
from ..density import Density, true_logps
from ..points import Points
from ..posterior.modes import Mode
from ..profile.climbing import climb
from ..profile.peak import Peak
from ..profile.profile import Profile
from ..simulator import Run, Truth
from ..state import Context, State
from ..verdicts import NeedsRuns, Passed

_HALVINGS = 8  # of the bracket around the best level
_FLAT = 0.03  # they end once the log-posteriors in it agree so well
_RETREATS = (0.003, 0.03, 0.2)  # standard deviations from a wall that the real theory has a little nearer
_NEIGHBOURS = 200  # that show which way is inward
_LEVEL_WIDTH = 0.01  # stands for the level's width among those


class Optimum(NamedTuple):
    run: Run
    point: Floats  # that run's, with the nuisance parameters
    logp: float  # at the real run
    error: float  # that log-posterior less the surrogate's
    columns: Floats


def _highest(peaks: Sequence[Peak | None]) -> Peak | None:
    return max(filter(None, peaks), key=lambda each: each.logp, default=None)


def _carried(profile: Profile, density: Density, peak: Peak, level: float) -> Peak:
    """To another level, along the nearest link."""
    here, there = (profile.closest_at(at, peak.point) for at in (peak.level, level))
    return replace(peak, level=level, point=peak.point + density.target.space.offset(there.point, here.point))


def _best_of_mode(profile: Profile, density: Density, span: tuple[float, float]) -> Peak | None:
    axis = density.target.axis
    levels = np.union1d(np.clip(profile.levels, *span), span)
    levels = levels[axis.allows(levels)]
    guesses = [guess for level in levels for guess in profile.peaks.get(level, profile.at(level))]
    logps = density(Points.of(guesses))
    best = _highest(climb(density, [guesses[index] for index in np.argsort(-logps)[:2]]))
    if best is None or best.level is None:
        return None
    index = np.searchsorted(levels, best.level)
    steps = np.r_[levels[0], levels, levels[-1]][[index, index + 2]] - best.level
    for _ in range(_HALVINGS):
        steps = steps / 2
        beside = np.clip(best.level + steps, *span)
        beside = beside[axis.allows(beside) & (beside != best.level)]
        found = climb(density, [_carried(profile, density, best, level) for level in beside])
        best = _highest([best, *found]) or best
        if all(each and best.logp - each.logp < _FLAT for each in found):
            break
        steps = np.array([-1, 1]) * np.abs(steps).max()
    if best.cuts:  # a plane from another level may hold it back
        return _highest([best, *climb(density, [replace(best, cuts=())])])
    return best


def _search(profile: Profile, density: Density, mode: Mode | None) -> Peak | None:
    if mode is None:
        return _highest(climb(density, [replace(peak, cuts=()) for peak in profile.lcdm]))
    return _best_of_mode(profile, density, mode.span)


def _retreats(context: Context, state: State, peak: Peak) -> Points:
    """Points ever farther from it, in the direction in which most of its neighbourhood is allowed."""
    origin = Points.of([peak])
    normals = context.random.normal(size=(_NEIGHBOURS, 1 + len(peak.point)))
    along = np.clip(origin.levels + _LEVEL_WIDTH * normals[:, 0], *state.profile.span) - origin.levels
    across = normals[:, 1:] @ peak.axes.T
    neighbours = Points(origin.levels + along, peak.point + across)
    allowed = np.isfinite(context.density(state.surrogate)(neighbours))
    if not allowed.any():
        return origin[:0]
    shares = np.array(_RETREATS)
    return Points(
        origin.levels + shares * along[allowed].mean(),
        peak.point + np.outer(shares, across[allowed].mean(axis=0)),
    )


def _as_optimum(context: Context, peak: Peak, truth: Truth | None) -> Optimum | None:
    if not truth or not np.isfinite(truth.log_value):
        return None
    (logp,) = true_logps(context.target, [truth], of_values=True).logps
    return Optimum(truth.run, truth.point, logp, logp - peak.logp, truth.columns)


def _confirm(context: Context, state: State, peak: Peak, truth: Truth | None) -> Optimum | None:
    if found := _as_optimum(context, peak, truth):
        return found
    retreats = _retreats(context, state, peak)
    tries = (context.runs.truth_at(retreats[[row]])[0] for row in range(len(retreats)))
    return next(filter(None, (_as_optimum(context, peak, each) for each in tries)), None)


def check_optima(
    context: Context, state: State, sampled: Sequence[Mode | None], faint: Sequence[Mode]
) -> Passed[dict[Mode | None, Optimum]] | NeedsRuns:
    """None among the modes stands for ΛCDM."""
    modes = [*sampled, *faint]
    density = context.density(state.surrogate, of_values=True)
    peaks = list(filter(None, (_search(state.profile, density, mode) for mode in modes)))
    if len(peaks) < len(modes):
        return NeedsRuns("the search for a mode's best fit failed on the surrogate")
    truths = context.runs.truth_at(Points.of(peaks))
    optima = list(filter(None, map(partial(_confirm, context, state), peaks, truths)))
    if len(optima) < len(peaks):
        return NeedsRuns("at a mode's best fit, the real theory fails or a likelihood is zero")
    best, tolerances = max(each.logp for each in optima), context.tolerances
    for optimum, mode in zip(optima, modes, strict=True):
        allowed = tolerances.best_fit_chi2
        if mode in faint:
            allowed += tolerances.faint_share * 2 * (best - optimum.logp)
        if (error := 2 * abs(optimum.error)) > allowed:
            return NeedsRuns(f"the surrogate misses chi2 at a best fit by {error:.2g}")
    return Passed(dict(zip(modes, optima, strict=True)))
