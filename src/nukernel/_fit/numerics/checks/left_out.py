"""Estimates the surrogate's error without new runs: each run is predicted from all the others.

Unlike the fresh runs, this also sees strengths that seem to be ruled out, where an error could hide a mode.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...._support.arrays import Floats
from ..density import logps_on, real_logps
from ..points import Points
from ..profile.profile import Profile
from ..simulator import Run
from ..state import Context, State
from .accuracy import rms

_SHALLOW = 6  # the depth up to which an error counts in full; beyond, it counts in proportion to the rest
_OUTLIERS = 0.03  # the share of runs that is passed over, since one at the rim can only be extrapolated


def left_out_error(context: Context, state: State) -> float:
    """Returns the surrogate's rms error of χ²."""
    runs = state.surrogate.runs
    return weighted_error(context, state.profile, runs, state.surrogate.left_out(runs))


def weighted_error(context: Context, profile: Profile, runs: Sequence[Run], guesses: Floats) -> float:
    """Returns the rms error of χ² from these guesses of the runs' products. Ruled-out runs count less."""
    target = context.target
    nearest = profile.nearest(Points.of(runs))
    real = real_logps(target, runs, nearest.points).logps
    guessed = logps_on(target, guesses, nearest.points)
    usable = np.isfinite(real) & np.isfinite(guessed) & np.isfinite(nearest.depths)
    real, guessed = real[usable], guessed[usable]

    below_the_peak = nearest.logps[usable] - np.maximum(real, guessed)
    far_out = np.maximum(below_the_peak - target.slow - 2 * target.slow**0.5, 0)
    margins = np.maximum(nearest.depths[usable] - _SHALLOW, 0) + far_out
    errors = 2 * np.abs(guessed - real) / (1 + margins)
    # The runs that matter must not hide among many that do not, nor the other way round.
    groups = [np.sort(errors[chosen]) for chosen in (margins == 0, margins > 0) if chosen.any()]
    return max((rms(each[: len(each) - int(_OUTLIERS * len(each))]) for each in groups), default=np.inf)
