"""The check that kept runs are still what the theory gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ..._support.arrays import Floats
from ..setting.model import Setup
from .fingerprint import hash_of_file
from .store import Outcome

_SAME = 1e-7  # another number of threads changes less, and no edit that matters does


def agree(kept: Outcome, repeated: Outcome) -> bool:
    return kept.products.keys() == repeated.products.keys() and all(
        array.shape == repeated.products[name].shape
        and np.allclose(array, repeated.products[name], _SAME, _SAME**2 * np.abs(array).max(initial=0))
        for name, array in kept.products.items()
    )


def are_current(
    kept: Sequence[tuple[Floats, Outcome]], setup: Setup, repeat: Callable[[Floats, bool], Outcome]
) -> bool:
    """The files that they read must be unchanged, and a repeated run must give the same.

    That is the one with the strongest interaction, which passes through the most code, and one that failed.
    """
    files = {pair for _, outcome in kept if outcome.about for pair in outcome.about.files.items()}
    if any(hash_of_file(path) != found for path, found in files):
        return False

    def is_interacting(outcome: Outcome) -> bool:
        return bool(outcome.about and outcome.about.interacting)

    def size(pair: tuple[Floats, Outcome]) -> float:
        with suppress(Exception):  # the user's rate function may raise anything
            return setup.controls.size(setup.received(pair[0])) if is_interacting(pair[1]) else -1
        return -1

    worked, failed = ([pair for pair in kept if bool(pair[1].products) is flag] for flag in (True, False))
    chosen = [*sorted(worked, key=size)[-1:], *failed[:1]]
    return all(agree(outcome, repeat(values, is_interacting(outcome))) for values, outcome in chosen)
