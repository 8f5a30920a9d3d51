"""The strength's profile likelihood, and the intervals that follow from it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..._support.arrays import Floats
from ..numerics.points import Points
from ..numerics.profile.peak import Peak
from .finished import Finished

_RISES = {0.68: 1.0, 0.95: 3.84}  # of χ², by Wilks's theorem
_NEAR = 1 / 3  # of the levels' distance, within which a best fit takes a level's place


def _with_best_fits(
    levels: Floats, chi2: Floats, best_fits: Sequence[tuple[float, float]]
) -> tuple[Floats, Floats]:
    """An interpolation would flatten a narrow mode that lies between two levels."""
    for level, value in best_fits:
        is_apart = np.abs(levels - level) > _NEAR * np.gradient(levels)
        if is_apart[[0, -1]].all():
            levels, chi2 = np.r_[levels[is_apart], level], np.r_[chi2[is_apart], value]
            levels, chi2 = np.sort(levels), chi2[np.argsort(levels)]
    return levels, chi2


def _ranges(levels: Floats, chi2: Floats, rise: float) -> Floats:
    """Returns the ends of each range of levels in which χ² stays within `rise` of its least."""
    curve = PchipInterpolator(levels, chi2 - chi2.min() - rise, extrapolate=False)
    ends = np.unique(np.r_[levels[0], curve.roots(), levels[-1]])
    ranges = np.c_[ends[:-1], ends[1:]]
    return np.asarray(ranges[curve(ranges.mean(axis=1)) <= 0])


def profile_likelihood(fit: Finished) -> dict[str, Any]:
    """Returns the least χ² at each level on the surrogate, from ΛCDM's or else from the least of all."""
    profile, log_prior, strength = (
        fit.findings.state.profile,
        fit.problem.space.log_prior,
        fit.problem.strength,
    )
    flat = fit.findings.context.target.own_of_any_scale

    def logp(peaks: Sequence[Peak]) -> float:
        points = Points.of(peaks).coordinates
        change = log_prior(points, of_values=True, without=flat) - log_prior(points)
        return float((change + [peak.logp for peak in peaks]).max())

    levels = np.array([level for level in profile.levels if profile.peaks[level]])
    logps = np.array([logp(profile.peaks[level]) for level in levels])
    zero = logp(profile.lcdm) if fit.findings.lcdm else logps.max()
    chi2, intervals = 2 * (zero - logps), []
    if len(levels) > 2:
        optima = [each.optimum for each in fit.findings.modes] + [each.optimum for each in fit.findings.faint]
        levels, chi2 = _with_best_fits(
            levels, chi2, [(each.run.level or 0, 2 * (zero - each.logp)) for each in optima]
        )
        for confidence, rise in _RISES.items():
            for low, high in _ranges(levels, chi2, rise):
                kinds = [["interval", "lower limit"], ["upper limit", "unconstrained"]]
                kind, ends = (
                    kinds[int(low == levels[0])][int(high == levels[-1])],
                    strength.value([low, high]),
                )
                intervals.append({"kind": kind, "confidence": confidence, "lower": ends[0], "upper": ends[1]})
    return {
        "strength": strength.value(levels).tolist(),
        "delta_chi2": chi2.round(3).tolist(),
        "intervals": intervals,
    }
