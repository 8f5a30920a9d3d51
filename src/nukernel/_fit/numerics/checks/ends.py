"""Scouting cuts off an unbounded prior where the data seem to rule it out. The samples must bear that out."""

from __future__ import annotations

import numpy as np

from ..posterior.sample import Sample
from ..state import Context, State
from ..verdicts import Passed, Refused

_RIM = 0.01  # of the range that is left


def check_ends(context: Context, state: State, sample: Sample) -> Passed[None] | Refused:
    axis, span = context.target.axis, state.profile.span
    for end, end_of_the_prior in zip(span, axis.span, strict=True):
        is_on_the_rim = np.abs(sample.points.levels - end) < _RIM * (span[1] - span[0])
        was_cut = not np.isclose(end, end_of_the_prior)
        if was_cut and sample.weights @ is_on_the_rim > context.tolerances.missed_share:
            return Refused(
                f"the posterior of {axis.name} goes on beyond the range that the first runs allowed, so "
                "give it a bounded prior"
            )
    return Passed(None)
