"""Estimates the surrogate's error without new runs: each run is predicted from all the others.

Unlike the fresh runs, this also sees strengths that seem to be ruled out, where an error could hide a mode.
"""

from __future__ import annotations

import numpy as np

from ..knowledge import Knowledge
from ..theory.records import places
from .accuracy import rms

_SHALLOW = 6  # the depth up to which an error counts in full; beyond, it counts in proportion to the rest
_OUTLIERS = 0.03  # the share of runs that is passed over, since one at the rim can only be extrapolated


def left_out_error(known: Knowledge) -> float:
    """An rms error of χ²."""
    runs, density = known.training, known.density()
    levels, points = places(runs)
    nearest, depths = known.landscape.nearest(levels, points)
    real = known.real(runs, nearest.points).heights
    guessed = density.evaluate(
        levels, nearest.points, map(known.surrogate.left_out, range(len(runs)))
    ).heights
    usable = np.isfinite(real) & np.isfinite(guessed) & np.isfinite(depths)
    real, guessed, slow = real[usable], guessed[usable], known.problem.slow
    below_the_peak = nearest.heights[usable] - np.maximum(real, guessed)
    excess = np.maximum(depths[usable] - _SHALLOW, 0) + np.maximum(below_the_peak - slow - 2 * slow**0.5, 0)
    errors = 2 * np.abs(guessed - real) / (1 + excess)
    groups = [np.sort(errors[chosen]) for chosen in (excess == 0, excess > 0) if chosen.any()]
    return max((rms(each[: len(each) - int(_OUTLIERS * len(each))]) for each in groups), default=np.inf)
