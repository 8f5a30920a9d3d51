"""All known peaks, level by level.

Each is linked to its nearest at the next level, and between them all is linear.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from ..._support.arrays import Floats, Integers
from ..setting.problem import Problem
from ..setting.space import Space
from ..setting.strength import LCDM
from .peak import Peak, whitened

_SUBDIVISIONS = 8  # of each cell, for the marginal
_EVEN_SHARE = 0.1  # of the draws at a level go to all its links alike


class Link(NamedTuple):
    """Where one end of a cell has no peak, the other end's stands for both."""

    left: Peak
    right: Peak
    space: Space

    def _between(self, levels: Floats, left: Any, right: Any) -> Floats:
        shares = np.clip((levels - self.left.level) / (self.right.level - self.left.level or np.inf), 0, 1)
        return np.asarray(left + np.multiply.outer(shares, right - left))

    def field(self, name: str, levels: Floats) -> Floats:
        return self._between(levels, getattr(self.left, name), getattr(self.right, name))

    def centres(self, levels: Floats) -> Floats:
        start = self.left.point
        return self._between(levels, start, start + self.space.offset(self.right.point, start))

    def at(self, level: float) -> Peak:
        levels = np.array([level])
        height, curvature, axes, volume = (
            self.field(name, levels)[0] for name in ("height", "curvature", "axes", "log_volume")
        )
        return Peak(level, self.centres(levels)[0], height, curvature, axes, volume, self.left.cuts)


class Nearest(NamedTuple):
    normals: Floats  # the offsets from the nearest peak, in units of its axes
    points: Floats  # whole, with any missing nuisance parameters at their best
    heights: Floats  # of that peak


class Marginal(NamedTuple):
    """The level's posterior in narrow bins."""

    edges: Floats
    log_density: Floats

    @property
    def log_masses(self) -> Floats:
        return np.asarray(self.log_density + np.log(np.diff(self.edges)))


def nearest_of(peak: Peak, others: Sequence[Peak], space: Space) -> Peak:
    return others[0] if len(others) == 1 else min(others, key=lambda other: peak.separation(other, space))


def _links(left: Sequence[Peak], right: Sequence[Peak], space: Space) -> list[Link]:
    pairs = [(peak, nearest_of(peak, right or [peak], space)) for peak in left]
    pairs += [(nearest_of(peak, left or [peak], space), peak) for peak in right]
    return [Link(*pair, space) for pair in dict.fromkeys(pairs)]


class Landscape:
    """A level without peaks is one at which nothing is allowed. The first and the last are the `span`."""

    def __init__(self, peaks: Mapping[float, Sequence[Peak]], problem: Problem) -> None:
        self.peaks, self._strength, self._space = dict(sorted(peaks.items())), problem.strength, problem.space
        self.levels = np.array([level for level in self.peaks if level != LCDM])
        self.span = float(self.levels[0]), float(self.levels[-1])
        self.lcdm = list(peaks.get(LCDM, ()))
        self.interacting = [peak for level in self.levels for peak in peaks[level]]
        self.cells = [_links(peaks[a], peaks[b], self._space) for a, b in itertools.pairwise(self.levels)]
        self._links = [*self.cells, _links(self.lcdm, [], self._space)]

    def _cell_of(self, levels: Floats) -> Integers:
        """An empty one gives way to the nearest that is not."""
        filled = np.flatnonzero([bool(links) for links in self.cells])
        middles = (self.levels[filled[:-1] + 1] + self.levels[filled[1:]]) / 2
        return np.where(levels == LCDM, len(self.cells), filled[np.searchsorted(middles, levels)])

    def _by_cell(self, levels: Floats) -> Iterator[tuple[Integers, list[Link]]]:
        cells = self._cell_of(levels)
        for cell in np.unique(cells):
            yield np.flatnonzero(cells == cell), self._links[cell]

    def at(self, level: float) -> list[Peak]:
        return [link.at(level) for link in self._links[self._cell_of(np.array([level]))[0]]]

    def log_marginal(self, levels: Floats) -> Floats:
        known = [level for level in self.levels if self.peaks[level]]
        masses = [np.logaddexp.reduce([peak.log_mass for peak in self.peaks[level]]) for level in known]
        return np.asarray(np.interp(levels, known, masses) + self._strength.log_prior(levels))

    @cached_property
    def marginal(self) -> Marginal:
        nodes = np.union1d(self.levels, np.clip(self._strength.knots, *self.span))
        steps = np.arange(_SUBDIVISIONS * (len(nodes) - 1) + 1) / _SUBDIVISIONS
        edges = np.unique(np.interp(steps, np.arange(len(nodes)), nodes))
        middles = (edges[1:] + edges[:-1]) / 2
        is_filled = np.array([bool(links) for links in self.cells])[
            np.searchsorted(self.levels[1:-1], middles)
        ]
        return Marginal(edges, np.where(is_filled, self.log_marginal(middles), -np.inf))

    def depths(self, levels: Floats, log_masses: Floats) -> Floats:
        """How far these lie below the marginal's top. ΛCDM has its own."""
        absent, depths = levels == LCDM, np.empty(len(levels))
        depths[absent] = max((peak.log_mass for peak in self.lcdm), default=0)
        depths[~absent] = self.marginal.log_density.max() - self._strength.log_prior(levels[~absent])
        return np.maximum(depths - log_masses, 0)

    def depths_of(self, peaks: Sequence[Peak]) -> Floats:
        return self.depths(
            np.array([each.level for each in peaks]), np.array([each.log_mass for each in peaks])
        )

    @cached_property
    def best(self) -> Peak:
        return self.interacting[int(self.depths_of(self.interacting).argmin())]

    @staticmethod
    def _shares(links: Sequence[Link], levels: Floats) -> Floats:
        by_mass = softmax([link.field("log_mass", levels) for link in links], axis=0)
        return np.asarray((1 - _EVEN_SHARE) * by_mass + _EVEN_SHARE / len(links))

    def place(self, levels: Floats, normals: Floats, choices: Floats) -> tuple[Floats, Any]:
        """Points around the links that these uniform numbers choose, and whether each is within a period."""
        centres, offsets = np.empty_like(normals), np.empty_like(normals)
        for rows, links in self._by_cell(levels):
            chosen = (choices[rows] > np.cumsum(self._shares(links, levels[rows]), axis=0)[:-1]).sum(axis=0)
            for index, link in enumerate(links):
                own = rows[chosen == index]
                centres[own] = link.centres(levels[own])
                offsets[own] = np.einsum("nij,nj->ni", link.field("axes", levels[own]), normals[own])
        return centres + offsets, (np.abs(offsets[:, self._space.periodic]) < self._space.periods / 2).all(
            axis=1
        )

    def log_density(self, levels: Floats, points: Floats, of_normals: Callable[[Floats], Floats]) -> Floats:
        """Of the points that `place` gives at these levels."""
        owners, normals, factors = [], [], []
        for rows, links in self._by_cell(levels):
            for link, share in zip(links, self._shares(links, levels[rows]), strict=True):
                axes = link.field("axes", levels[rows])
                normals.append(whitened(axes, self._space.offset(points[rows], link.centres(levels[rows]))))
                factors.append(np.log(share) - np.log(np.diagonal(axes, axis1=1, axis2=2)).sum(axis=1))
                owners.append(rows)
        total = np.full(len(levels), -np.inf)
        np.logaddexp.at(
            total, np.concatenate(owners), of_normals(np.vstack(normals)) + np.concatenate(factors)
        )
        return total

    def nearest(self, levels: Floats, points: Floats) -> tuple[Nearest, Floats]:
        """For whole points or their slow parts. With the depth of that peak."""
        count, size = points.shape
        found = Nearest(np.full((count, size), np.inf), np.zeros((count, len(self._space))), np.zeros(count))
        log_masses = np.zeros(count)
        for rows, links in self._by_cell(levels):
            for link in links:
                centres, axes = link.centres(levels[rows]), link.field("axes", levels[rows])
                offsets = self._space.offset(np.c_[points[rows], centres[:, size:]], centres)
                normals = whitened(axes[:, :size, :size], offsets[:, :size])
                nearer = (normals**2).sum(axis=1) < (found.normals[rows] ** 2).sum(axis=1)
                whole = centres + np.einsum("nij,nj->ni", axes[:, :, :size], normals)
                own = rows[nearer]
                found.normals[own], found.points[own] = normals[nearer], whole[nearer]
                found.heights[own] = link.field("height", levels[own])
                log_masses[own] = link.field("log_mass", levels[own])
        found.points[:, :size] = points
        return found._replace(points=self._space.clip(found.points)), self.depths(levels, log_masses)

    @property
    def log_evidence(self) -> float:
        return float(logsumexp(self.marginal.log_masses))
