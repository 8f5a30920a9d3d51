"""Compares corrected cheap runs with full ones, along the valley at first, and again when a check fails."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..design import candidates
from ..points import Points
from ..posterior.sample import Sample
from ..profile.profile import Profile
from ..state import Context
from .left_out import weighted_error

_PAIRS = 4


def _error_at(context: Context, profile: Profile, points: Points) -> float:
    """Returns the rms error of χ² from cheap runs at these points, with the present correction."""
    cheap_runs = context.runs.cheap
    pairs = cheap_runs.pairs_at(context.runs.slow_part(points))
    if not pairs:
        return np.inf
    guesses = np.array([cheap_runs.corrected(pair.cheap).products for pair in pairs])
    return weighted_error(context, profile, [pair.full for pair in pairs], guesses)


def _unpaired_levels(context: Context) -> list[float]:
    """Returns levels at even steps in the change of the products, except where other fits have left pairs."""
    warping, warped = context.warping, (np.arange(_PAIRS) + 0.5) / _PAIRS
    gaps = np.abs(warped[:, None] - warping.warped(context.runs.cheap.paired_levels))
    levels = warping.levels(warped[gaps.min(axis=1, initial=1) > 0.5 / _PAIRS])
    return list(np.unique(context.target.axis.nearest_allowed(levels)))


def correct_along_the_valley(context: Context, profile: Profile) -> bool:
    """Renews the correction. Tells whether it changes so little that no mode can hide between its levels."""
    runs, levels = context.runs, _unpaired_levels(context)
    runs.cheap.correct_at(runs.slow_part(Points.of(profile.lcdm[:1] or [profile.best])))
    if not levels:
        return True
    points = Points.of([profile.at(level)[0] for level in levels])
    drift = _error_at(context, profile, points)
    runs.cheap.correct_at(runs.slow_part(points))
    return drift < context.tolerances.cheap_drift


def cheap_runs_are_good(context: Context, profile: Profile, samples: Sequence[Sample]) -> bool:
    """Tells whether they meet the tolerance, at samples of the posterior if there are any yet."""
    if samples:
        joined = Sample.joined(samples)
        points = joined.points[joined.choose(context.random, _PAIRS)]
    else:
        points = candidates(context, profile, _PAIRS)
    return _error_at(context, profile, points) < context.allowed_error(profile)
