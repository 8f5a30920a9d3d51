"""The couplings that one fit excludes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Floats

POSTERIOR, PROFILE = "posterior", "profile likelihood"
_CONFIDENCE = 0.95
_RESAMPLINGS = 200
_SHARES_BELOW = {"upper limit": 0, "interval": 0.5, "lower limit": 1}  # of what a mode loses


class Band(NamedTuple):
    """Excluded are the values of log10 g from `lower` to `upper`. An edge's error is 0 at the prior's end."""

    lower: float
    upper: float
    lower_error: float | None = None
    upper_error: float | None = None


def prior_ends(summary: Mapping[str, Any]) -> tuple[float, float]:
    strengths = summary["profile"]["strength"]
    ends = [*strengths, *(end for mode in summary["modes"] for end in mode["range"])]
    return min(ends), max(ends)


def _between(allowed: Floats, ends: tuple[float, float]) -> Floats:
    """Returns the gaps that rows of allowed ranges leave. Some may be empty."""
    return np.reshape(np.r_[ends[0], np.ravel(allowed), ends[1]], (-1, 2))


def _allowed(modes: Sequence[Mapping[str, Any]], values: Floats, weights: Floats) -> Floats:
    """Returns a range in each mode, such that they hold 95 % of all weight. The values are in order."""
    inside = [(values >= mode["range"][0]) & (values <= mode["range"][1]) for mode in modes]
    lost = max(1 - _CONFIDENCE * weights.sum() / sum(weights[rows].sum() for rows in inside), 0)
    found = np.array([mode["range"] for mode in modes], float)
    for ends, mode, rows in zip(found, modes, inside, strict=True):
        if (below := _SHARES_BELOW.get(mode["constraint"]["kind"])) is None:
            continue
        shares = np.cumsum(weights[rows]) / weights[rows].sum()
        quantiles = np.interp([below * lost, 1 - (1 - below) * lost], shares, values[rows])
        ends[:] = np.where([below > 0, below < 1], quantiles, ends)
    return found


def by_the_posterior(summary: Mapping[str, Any], values: Floats, weights: Floats) -> list[Band]:
    """The lightest modes go first, while they hold under 5 % together. The others then lose their tails."""
    by_weight = sorted(summary["modes"], key=lambda mode: mode["weight"])
    light = np.searchsorted(np.cumsum([mode["weight"] for mode in by_weight]), 1 - _CONFIDENCE)
    kept = sorted(by_weight[light:], key=lambda mode: mode["range"])
    order, ends = np.argsort(values), prior_ends(summary)
    values, weights = values[order], weights[order]
    gaps = _between(_allowed(kept, values, weights), ends)

    random = np.random.default_rng(0)
    resampled = [
        _between(_allowed(kept, values, weights * random.exponential(size=len(weights))), ends)
        for _ in range(_RESAMPLINGS)
    ]
    errors = np.std(np.array(resampled) - gaps, axis=0)
    return [Band(*row) for row in np.c_[gaps, errors].tolist() if row[1] > row[0]]


def by_the_profile(summary: Mapping[str, Any]) -> list[Band]:
    intervals = [each for each in summary["profile"]["intervals"] if each["confidence"] == _CONFIDENCE]
    ends = prior_ends(summary)
    allowed = [
        [
            each["lower"] if each["kind"] in ("interval", "lower limit") else ends[0],
            each["upper"] if each["kind"] in ("interval", "upper limit") else ends[1],
        ]
        for each in intervals
    ]
    gaps = _between(np.array(allowed or [list(ends)], float), ends)
    return [Band(*row) for row in gaps.tolist() if row[1] > row[0]]
