"""All known peaks, level by level.

Each is linked to its nearest at the next level, and between the two all is linear.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from ...._support.arrays import Floats, Integers
from ..points import Level, Points
from ..space import Space
from ..target import Target
from .peak import Peak, whitened

_SUBDIVISIONS = 8  # of each cell, for the marginal
_EVEN_SHARE = 0.1  # of the draws at a level go to all its links alike


class Link(NamedTuple):
    """Where one end of a cell has no peak, the other end's stands for both. So does each peak of ΛCDM."""

    left: Peak
    right: Peak
    space: Space

    def _between(self, levels: Floats, left: Any, right: Any) -> Floats:
        first, last = self.left.level, self.right.level
        if first is None or last is None or first == last:
            shares = np.zeros(len(levels))
        else:
            shares = np.clip((levels - first) / (last - first), 0, 1)
        return np.asarray(left + np.multiply.outer(shares, right - left))

    def field(self, name: str, levels: Floats) -> Floats:
        """This attribute of the peaks, interpolated."""
        return self._between(levels, getattr(self.left, name), getattr(self.right, name))

    def centres(self, levels: Floats) -> Floats:
        start = self.left.point
        return self._between(levels, start, start + self.space.offset(self.right.point, start))

    def at(self, level: Level) -> Peak:
        levels = np.array([level], float)
        logp, curvature, axes, volume = (
            self.field(name, levels)[0] for name in ("logp", "curvature", "axes", "log_volume")
        )
        return Peak(level, self.centres(levels)[0], logp, curvature, axes, volume, self.left.cuts)


class Nearest(NamedTuple):
    """For each of some points, the nearest peak at its level."""

    normals: Floats  # the offset from that peak, in units of its axes
    points: Points  # whole, with any missing nuisance parameters at their best
    logps: Floats  # of that peak
    depths: Floats


class Marginal(NamedTuple):
    """The level's posterior in narrow bins."""

    edges: Floats
    log_density: Floats

    @property
    def log_masses(self) -> Floats:
        return np.asarray(self.log_density + np.log(np.diff(self.edges)))

    def levels_at(self, quantiles: Floats, masses: Floats) -> Floats:
        """These quantiles of a density that gives each bin its mass."""
        cumulative = np.r_[0, np.cumsum(masses)] / masses.sum()
        bins = np.clip(np.searchsorted(cumulative, quantiles, "right") - 1, 0, len(masses) - 1)
        density = np.diff(cumulative)[bins] / np.diff(self.edges)[bins]
        return np.asarray(self.edges[bins] + (quantiles - cumulative[bins]) / density)


def nearest_of(peak: Peak, others: Sequence[Peak], space: Space) -> Peak:
    return others[0] if len(others) == 1 else min(others, key=lambda other: peak.separation(other, space))


def _links(left: Sequence[Peak], right: Sequence[Peak], space: Space) -> list[Link]:
    pairs = [(peak, nearest_of(peak, right or [peak], space)) for peak in left]
    pairs += [(nearest_of(peak, left or [peak], space), peak) for peak in right]
    return [Link(*pair, space) for pair in dict.fromkeys(pairs)]


class Profile:
    """A level without peaks is one at which nothing is allowed. A cell lies between two levels."""

    def __init__(self, peaks: Mapping[Level, Sequence[Peak]], target: Target) -> None:
        self._axis, self._space = target.axis, target.space
        self.levels = np.array(sorted(level for level in peaks if level is not None))
        self.span = float(self.levels[0]), float(self.levels[-1])
        self.peaks: dict[Level, Sequence[Peak]] = {level: peaks[level] for level in self.levels}
        self.lcdm = list(peaks.get(None, ()))
        self.interacting = [peak for level in self.levels for peak in peaks[level]]
        self.cells = [_links(peaks[a], peaks[b], self._space) for a, b in itertools.pairwise(self.levels)]
        self._links = [*self.cells, _links(self.lcdm, [], self._space)]

    def _cell_of(self, levels: Floats) -> Integers:
        """An empty cell gives way to the nearest that is not. ΛCDM's comes after the last."""
        filled = np.flatnonzero([bool(links) for links in self.cells])
        middles = (self.levels[filled[:-1] + 1] + self.levels[filled[1:]]) / 2
        return np.where(np.isnan(levels), len(self.cells), filled[np.searchsorted(middles, levels)])

    def _by_cell(self, levels: Floats) -> Iterator[tuple[Integers, list[Link]]]:
        cells = self._cell_of(levels)
        for cell in np.unique(cells):
            yield np.flatnonzero(cells == cell), self._links[cell]

    def at(self, level: Level) -> list[Peak]:
        """The peaks that the links give there."""
        return [link.at(level) for link in self._links[self._cell_of(np.array([level], float))[0]]]

    def closest_at(self, level: Level, point: Floats) -> Peak:
        return min(self.at(level), key=lambda each: each.distance(point, self._space))

    def _binned(self, log_value: Callable[[Peak], float]) -> Marginal:
        """The sum of a value over the peaks at each level, times the level's prior."""
        nodes = np.union1d(self.levels, np.clip(self._axis.knots, *self.span))
        steps = np.arange(_SUBDIVISIONS * (len(nodes) - 1) + 1) / _SUBDIVISIONS
        edges = np.unique(np.interp(steps, np.arange(len(nodes)), nodes))
        middles = (edges[1:] + edges[:-1]) / 2
        filled = [level for level in self.levels if self.peaks[level]]
        sums = [np.logaddexp.reduce([log_value(peak) for peak in self.peaks[level]]) for level in filled]
        log_density = np.interp(middles, filled, sums) + self._axis.log_prior(middles)
        cells = np.searchsorted(self.levels[1:-1], middles)
        is_filled = np.array([bool(links) for links in self.cells])[cells]
        return Marginal(edges, np.where(is_filled, log_density, -np.inf))

    @cached_property
    def marginal(self) -> Marginal:
        """By Laplace's method, so it is only a guide to where the modes are."""
        return self._binned(lambda peak: peak.log_mass)

    @property
    def highest(self) -> Marginal:
        """The peaks' log-posteriors, in the marginal's bins."""
        return self._binned(lambda peak: peak.logp)

    @property
    def log_evidence(self) -> float:
        return float(logsumexp(self.marginal.log_masses))

    def depths(self, levels: Floats, log_masses: Floats) -> Floats:
        """How far these lie below the marginal's top. ΛCDM has its own top."""
        is_lcdm, tops = np.isnan(levels), np.empty(len(levels))
        tops[is_lcdm] = max((peak.log_mass for peak in self.lcdm), default=0)
        tops[~is_lcdm] = self.marginal.log_density.max() - self._axis.log_prior(levels[~is_lcdm])
        return np.maximum(tops - log_masses, 0)

    def depths_of(self, peaks: Sequence[Peak]) -> Floats:
        return self.depths(Points.of(peaks).levels, np.array([each.log_mass for each in peaks]))

    @cached_property
    def best(self) -> Peak:
        return self.interacting[int(self.depths_of(self.interacting).argmin())]

    @staticmethod
    def _shares(links: Sequence[Link], levels: Floats) -> Floats:
        by_mass = softmax([link.field("log_mass", levels) for link in links], axis=0)
        return np.asarray((1 - _EVEN_SHARE) * by_mass + _EVEN_SHARE / len(links))

    def around(self, levels: Floats, normals: Floats, choices: Floats) -> Points:
        """Points at these offsets, in standard deviations, from the links that uniform numbers choose."""
        points = np.empty_like(normals)
        for rows, links in self._by_cell(levels):
            chosen = (choices[rows] > np.cumsum(self._shares(links, levels[rows]), axis=0)[:-1]).sum(axis=0)
            for index, link in enumerate(links):
                own = rows[chosen == index]
                offsets = np.einsum("nij,nj->ni", link.field("axes", levels[own]), normals[own])
                points[own] = link.centres(levels[own]) + offsets
        return Points(levels, points)

    def nearest(self, points: Points) -> Nearest:
        """For whole points, or for their slow parts."""
        levels, given = points.levels, points.coordinates
        count, size = given.shape
        normals, whole = np.full((count, size), np.inf), np.zeros((count, len(self._space)))
        logps, log_masses = np.zeros(count), np.zeros(count)
        for rows, links in self._by_cell(levels):
            for link in links:
                centres, axes = link.centres(levels[rows]), link.field("axes", levels[rows])
                offsets = self._space.offset(np.c_[given[rows], centres[:, size:]], centres)
                found = whitened(axes[:, :size, :size], offsets[:, :size])
                is_nearer = (found**2).sum(axis=1) < (normals[rows] ** 2).sum(axis=1)
                own = rows[is_nearer]
                normals[own] = found[is_nearer]
                whole[own] = (centres + np.einsum("nij,nj->ni", axes[:, :, :size], found))[is_nearer]
                logps[own] = link.field("logp", levels[own])
                log_masses[own] = link.field("log_mass", levels[own])
        whole[:, :size] = given
        completed = Points(levels, self._space.clip(whole))
        return Nearest(normals, completed, logps, self.depths(levels, log_masses))
