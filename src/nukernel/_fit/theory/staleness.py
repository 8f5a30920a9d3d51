"""The check that kept runs are still what the theory gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ..._emulator.distances import DISTANCES
from ..._emulator.products import Products
from ..._support.arrays import Floats
from ..setting.model import Setup
from .fingerprint import hash_of_file
from .store import Outcome

_SAME = 1e-7  # another number of threads changes less, and no edit that matters does
_SAME_DISTANCE = 3e-6  # it may have been moved from other redshifts
NOISE_MARGIN = 8  # times the largest change among a few repeats


def _are_close(kept: Floats, other: Floats, repeats: Sequence[Floats], same: float) -> bool:
    if kept.shape != other.shape or kept.dtype.kind != "f":
        return np.array_equal(kept, other)
    rounding = _SAME**2 * np.abs(kept[np.isfinite(kept)]).max(initial=0)
    with np.errstate(invalid="ignore"):
        noise = np.nan_to_num(np.ptp([kept, *repeats], axis=0))
    return bool(np.isclose(kept, other, same, rounding + NOISE_MARGIN * noise, equal_nan=True).all())


def agree(kept: Products, other: Products, repeats: Sequence[Products] = ()) -> bool:
    """Tells whether they are the same, up to the noise that any `repeats` of the kept run show."""
    return kept.keys() == other.keys() and all(
        _are_close(
            kept[name],
            other[name],
            [each[name] for each in repeats if each],
            _SAME_DISTANCE if name in DISTANCES else _SAME,
        )
        for name in kept
    )


def are_current(
    kept: Sequence[tuple[Floats, Outcome]], setup: Setup, repeat: Callable[[Floats, bool, bool], Products]
) -> bool:
    """Repeats the run with the strongest interaction, which passes through the most code."""
    files = {pair for _, outcome in kept if outcome.about for pair in outcome.about.files.items()}
    if any(hash_of_file(path) != found for path, found in files):
        return False

    def is_interacting(outcome: Outcome) -> bool:
        return bool(outcome.about and outcome.about.interacting)

    def size(pair: tuple[Floats, Outcome]) -> float:
        with suppress(Exception):  # the user's rate function may raise anything
            return setup.controls.size(setup.received(pair[0])) if is_interacting(pair[1]) else -1
        return -1

    values, outcome = max(kept, key=size)
    is_cheap = bool(outcome.about and outcome.about.is_cheap)
    return agree(outcome.products, repeat(values, is_interacting(outcome), is_cheap))
