"""Tells whether cheap runs stand in the way of a fit that has failed another check."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..design import candidates
from ..posterior.sample import Sample
from ..state import Context, State
from .left_out import weighted_error

_PAIRS = 4


def cheap_runs_are_good(context: Context, state: State, samples: Sequence[Sample]) -> bool:
    """Compares corrected cheap runs with full ones, at samples of the posterior if there are any yet."""
    if samples:
        joined = Sample.joined(samples)
        points = joined.points[joined.choose(context.random, _PAIRS)]
    else:
        points = candidates(context, state.profile, _PAIRS)
    cheap_runs = context.runs.cheap
    pairs = cheap_runs.pairs_at(context.runs.slow_part(points))
    if not pairs:
        return False
    guesses = np.array([cheap_runs.corrected(pair.cheap).products for pair in pairs])
    error = weighted_error(context, state, [pair.full for pair in pairs], guesses)
    return error < context.allowed_error(state.profile)
