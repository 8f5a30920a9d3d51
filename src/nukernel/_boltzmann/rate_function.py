"""Turns a user's function of the scale factor into a table that follows it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Floats
from .models.tabulated import MAX_ROWS, Tabulated

_FIRST_GRID = np.geomspace(1e-12, 1, 2764)  # 1 % apart
_TOLERANCE = 1e-4
_IRRELEVANT_RATE = 1e-4  # per Mpc, or about 1/τ today; below it the tolerance is absolute
_HALVINGS = 14  # then a jump is placed to 10⁻⁶ of a


def tabulate(function: Callable[[Floats], ArrayLike]) -> Tabulated:
    """Rows are added wherever the table's interpolation misses the function half-way between two."""

    def evaluate(a: Floats) -> Floats:
        rates = np.asarray(function(a))
        rates = np.broadcast_to(rates, a.shape) if rates.ndim == 0 else rates
        return Tabulated(a, rates).rates.reshape(a.size, -1)

    a, rates = _FIRST_GRID, evaluate(_FIRST_GRID)
    doubtful = np.arange(a.size - 1)
    for _ in range(_HALVINGS):
        middle = np.sqrt(a[doubtful] * a[doubtful + 1])
        before, after = rates[doubtful], rates[doubtful + 1]
        guess = np.where((before > 0) & (after > 0), np.sqrt(before * after), (before + after) / 2)
        found = evaluate(np.r_[a[0], middle])[1:]  # a table needs two rows
        missed = (np.abs(found - guess) > _TOLERANCE * (found + _IRRELEVANT_RATE)).any(axis=1)
        if not missed.any():
            break
        if a.size + missed.sum() > MAX_ROWS:
            raise ValueError(
                f"the rate function is too rough to follow with {MAX_ROWS:,} rows; smooth it, or return a "
                "Tabulated"
            )
        places = doubtful[missed] + 1
        a, rates = np.insert(a, places, middle[missed]), np.insert(rates, places, found[missed], axis=0)
        new = places + np.arange(places.size)
        doubtful = np.union1d(new - 1, new)
    return Tabulated(a, rates)
