"""Splits the strength's prior at the ridges of a marginal posterior."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks
from scipy.special import logsumexp

from ...._support.arrays import Integers
from ..profile.profile import Marginal, Profile
from ..settings import Tolerances

_RIDGE_BY_DEPTH = 0.05  # a deep top must rise further above its ridge, since the surrogate is rough there
_DEEPEST = 100  # below the highest top; no other is told apart
_MOST_FAINT = 8
_HEAVY = 0.3  # of the posterior
_SHALLOW = 2  # below the lower of two tops


class Basin(NamedTuple):
    bins: Marginal
    is_cut: tuple[bool, bool]  # at each end: whether nothing is allowed beyond it

    @property
    def span(self) -> tuple[float, float]:
        return float(self.bins.edges[0]), float(self.bins.edges[-1])

    @property
    def log_mass(self) -> float:
        return float(logsumexp(self.bins.log_masses))


def tops(marginal: Marginal, tolerances: Tolerances) -> Integers:
    """The bins at which a mode is highest."""
    logps = np.maximum(marginal.log_density - marginal.log_density.max(), -2 * _DEEPEST)
    padded, details = find_peaks(np.pad(logps, 1, constant_values=-3 * _DEEPEST), -_DEEPEST, prominence=0)
    found = padded - 1
    found = found[details["prominences"] > tolerances.ridge - _RIDGE_BY_DEPTH * logps[found]]
    is_faint = logps[found] < 2 * np.log(tolerances.faint_weight)
    faint = sorted(found[is_faint], key=lambda top: -logps[top])[:_MOST_FAINT]
    return np.union1d(found[~is_faint], faint).astype(int)


def _needs_splitting(left: Basin, right: Basin, log_total: float) -> bool:
    """One run of nautilus crosses a shallow ridge, and gives two heavy modes enough samples each."""
    if left.span[1] != right.span[0] or min(left.log_mass, right.log_mass) - log_total < np.log(_HEAVY):
        return True
    lower_top = min(left.bins.log_density.max(), right.bins.log_density.max())
    return bool(lower_top - right.bins.log_density[0] > _SHALLOW)


def _joined(left: Basin, right: Basin) -> Basin:
    edges = np.r_[left.bins.edges, right.bins.edges[1:]]
    bins = Marginal(edges, np.r_[left.bins.log_density, right.bins.log_density])
    return Basin(bins, (left.is_cut[0], right.is_cut[1]))


def _ridges(marginal: Marginal, highest: Marginal, tolerances: Tolerances) -> list[int]:
    """The marginal's, and any further one of the profile. Laplace's method can miss a funnel's mode."""
    found: list[int] = []
    for guide in (marginal, highest):
        for left, right in itertools.pairwise(tops(guide, tolerances)):
            if not any(left <= ridge <= right for ridge in found):
                found.append(int(left + guide.log_density[left:right].argmin()))
    return sorted(found)


def split(profile: Profile, tolerances: Tolerances) -> list[Basin]:
    """Together they cover all that is allowed."""
    marginal = profile.marginal
    ridges = _ridges(marginal, profile.highest, tolerances)
    is_allowed, log_total = np.isfinite(marginal.log_density), float(logsumexp(marginal.log_masses))
    basins: list[Basin] = []
    for start, end in itertools.pairwise([0, *ridges, len(is_allowed)]):
        first, last = start + np.flatnonzero(is_allowed[start:end])[[0, -1]]
        bins = Marginal(marginal.edges[first : last + 2], marginal.log_density[first : last + 1])
        before, after = np.pad(is_allowed, 1)[[first, last + 2]]
        basin = Basin(bins, (not before, not after))
        if basins and not _needs_splitting(basins[-1], basin, log_total):
            basin = _joined(basins.pop(), basin)
        basins.append(basin)
    return basins
