"""Warps the level to a coordinate from 0 to 1, in which the products change at an even pace."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...._support.arrays import Floats

_FINE = np.linspace(0, 1, 2001)
_EVEN_SHARE = 0.25  # of the length goes by the level, so that no stretch of the prior shrinks to nothing


class Warping:
    """From the products' changes between some levels, and their distances from ΛCDM's at the two ends.

    ΛCDM lies beyond the end that is nearer to it.
    """

    def __init__(self, levels: Floats, changes: Floats, from_lcdm: Floats) -> None:
        total = changes.sum() or 1
        lengths = (1 - _EVEN_SHARE) * changes / total + _EVEN_SHARE * np.diff(levels) / np.ptp(levels)
        nodes = np.r_[0, np.cumsum(lengths)] / lengths.sum()
        # The pace is smoothed, since a kink in the coordinate would be one in all that depends on it.
        pace = np.diff(np.interp(_FINE, nodes, levels))
        smooth = np.exp(gaussian_filter1d(np.log(pace), _FINE.size / len(levels) / 1.5, mode="nearest"))
        self._levels = levels[0] + np.ptp(levels) * np.r_[0, np.cumsum(smooth)] / smooth.sum()
        self._levels[-1] = levels[-1]
        self.span = float(levels[0]), float(levels[-1])
        gap = 0.01 + min(from_lcdm.min() / total, 1)
        self.lcdm = -gap if from_lcdm[0] <= from_lcdm[1] else 1 + gap

    def warped(self, levels: Floats) -> Floats:
        """Of levels as `Points` has them."""
        return np.where(np.isnan(levels), self.lcdm, np.interp(levels, self._levels, _FINE))

    def levels(self, warped: Floats) -> Floats:
        return np.asarray(np.interp(warped, _FINE, self._levels))
