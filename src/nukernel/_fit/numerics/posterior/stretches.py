"""Splits the strength's prior at the ridges of a marginal posterior."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks
from scipy.special import logsumexp

from ...._support.arrays import Integers
from ..landscape.landscape import Landscape, Marginal
from ..settings import Tolerances

_RIDGE_BY_DEPTH = 0.05  # a deep top must rise further above its ridge, since the surrogate is rough there
_DEEPEST = 100  # below the highest top; no other is told apart
_MOST_FAINT = 8
_HEAVY = 0.3  # of the posterior
_SHALLOW = 2  # below the lower of two tops


class Stretch(NamedTuple):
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
    heights = np.maximum(marginal.log_density - marginal.log_density.max(), -2 * _DEEPEST)
    padded, details = find_peaks(np.pad(heights, 1, constant_values=-3 * _DEEPEST), -_DEEPEST, prominence=0)
    found = padded - 1
    found = found[details["prominences"] > tolerances.ridge - _RIDGE_BY_DEPTH * heights[found]]
    is_faint = heights[found] < 2 * np.log(tolerances.faint_weight)
    faint = sorted(found[is_faint], key=lambda top: -heights[top])[:_MOST_FAINT]
    return np.union1d(found[~is_faint], faint).astype(int)


def _needs_splitting(left: Stretch, right: Stretch, log_total: float) -> bool:
    """One run of nautilus crosses a shallow ridge, and gives two heavy modes enough samples each."""
    if left.span[1] != right.span[0] or min(left.log_mass, right.log_mass) - log_total < np.log(_HEAVY):
        return True
    lower_top = min(left.bins.log_density.max(), right.bins.log_density.max())
    return bool(lower_top - right.bins.log_density[0] > _SHALLOW)


def _joined(left: Stretch, right: Stretch) -> Stretch:
    edges = np.r_[left.bins.edges, right.bins.edges[1:]]
    bins = Marginal(edges, np.r_[left.bins.log_density, right.bins.log_density])
    return Stretch(bins, (left.is_cut[0], right.is_cut[1]))


def _ridges(marginal: Marginal, profile: Marginal, tolerances: Tolerances) -> list[int]:
    """The marginal's, and any further one of the profile. Laplace's method can miss a funnel's mode."""
    found: list[int] = []
    for guide in (marginal, profile):
        for left, right in itertools.pairwise(tops(guide, tolerances)):
            if not any(left <= ridge <= right for ridge in found):
                found.append(int(left + guide.log_density[left:right].argmin()))
    return sorted(found)


def split(landscape: Landscape, tolerances: Tolerances) -> list[Stretch]:
    """Together they cover all that is allowed."""
    marginal = landscape.marginal
    ridges = _ridges(marginal, landscape.profile, tolerances)
    is_allowed, log_total = np.isfinite(marginal.log_density), float(logsumexp(marginal.log_masses))
    stretches: list[Stretch] = []
    for start, end in itertools.pairwise([0, *ridges, len(is_allowed)]):
        first, last = start + np.flatnonzero(is_allowed[start:end])[[0, -1]]
        bins = Marginal(marginal.edges[first : last + 2], marginal.log_density[first : last + 1])
        before, after = np.pad(is_allowed, 1)[[first, last + 2]]
        stretch = Stretch(bins, (not before, not after))
        if stretches and not _needs_splitting(stretches[-1], stretch, log_total):
            stretch = _joined(stretches.pop(), stretch)
        stretches.append(stretch)
    return stretches
