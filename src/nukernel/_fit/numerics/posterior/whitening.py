"""Coordinates, the `normals`, in which a Gaussian around a chain of peaks is a unit Gaussian at every level.

All real normals map into the priors' bounds. Each parameter in turn takes its quantile in a truncated
Gaussian, given the parameters before it, as in the simulator of Geweke, Hajivassiliou and Keane.
A bend (bend.py) sets the order of the parameters, and moves the later ones' centre with the first few.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ...._support.arrays import Bools, Floats
from ..points import Points
from ..profile.peak import Peak, whitened
from ..space import Space
from .bend import Bend

_UNFELT = 9  # standard deviations, beyond which a bound changes no digit
MUCH_NARROWER = 5  # a peak that is narrower than its neighbour by this factor needs a region of its own
_WHOLE = 4.5  # standard deviations around such a peak, all of which that region gets


class Mapped(NamedTuple):
    points: Points
    log_jacobians: Floats


def _truncated(normals: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The same quantiles in a unit Gaussian between these bounds, and the logarithm of that map's slope."""
    near, far = np.where(low > 0, -low, high), np.where(low > 0, -high, low)
    log_mass = log_ndtr(near) + np.log(-np.expm1(log_ndtr(far) - log_ndtr(near)))
    below = np.logaddexp(log_ndtr(low), log_mass + log_ndtr(normals))
    above = np.logaddexp(log_ndtr(-high), log_mass + log_ndtr(-normals))
    moved = np.clip(np.sign(above - below) * ndtri_exp(np.minimum(below, above)), low, high)
    return moved, log_mass + (moved - normals) * (moved + normals) / 2


def _interpolated(levels: Floats, nodes: Floats, values: Floats) -> Floats:
    """Linear between the nodes, and constant beyond them."""
    if len(nodes) == 1:
        return np.repeat(values, len(levels), axis=0)
    positions = np.interp(levels, nodes, np.arange(len(nodes)))
    before = np.minimum(positions.astype(int), len(nodes) - 2)
    shares = (positions - before).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray((1 - shares) * values[before] + shares * values[before + 1])


class Whitening:
    """The `peaks` give its centres, and the `anchors` its axes. Both are in the order of their levels.

    It serves between the levels of its `span`. For ΛCDM that is None, and there is one peak.
    """

    def __init__(
        self, peaks: Sequence[Peak], anchors: Sequence[Peak], span: tuple[float, float] | None, space: Space
    ) -> None:
        self.peaks, self.span, self._space = list(peaks), span, space
        self.heaviest = max(anchors, key=lambda each: each.log_mass)
        chain = Points.of(peaks)
        steps = space.offset(chain.coordinates[1:], chain.coordinates[:-1])
        self._levels = chain.levels
        self._centres = np.cumsum(np.vstack([chain.coordinates[0], steps]), axis=0)
        self._anchor_levels = Points.of(anchors).levels
        self._axes = np.array([each.axes for each in anchors])
        self.bend = Bend.straight(np.arange(0), np.arange(len(space)))

    def with_bend(self, bend: Bend) -> Whitening:
        """Its axes are triangular in the new order of the parameters, and give the same covariance."""
        order, bent = np.r_[bend.leading, bend.following], copy.copy(self)
        bent._axes, bent.bend = np.empty_like(self._axes), bend
        for old, new in zip(self._axes, bent._axes, strict=True):
            _, upper = np.linalg.qr(old[order].T)
            new[np.ix_(order, order)] = upper.T * np.sign(np.diag(upper))
        return bent

    def along(self, levels: Floats, values: Sequence[float]) -> Floats:
        """Interpolates a value that is known for each of its peaks."""
        return _interpolated(levels, self._levels, np.array(values))

    def _centres_at(self, levels: Floats) -> Floats:
        return _interpolated(levels, self._levels, self._centres)

    def axes_at(self, levels: Floats) -> Floats:
        return _interpolated(levels, self._anchor_levels, self._axes)

    def points(self, levels: Floats, normals: Floats) -> Mapped:
        space, centres, axes = self._space, self._centres_at(levels), self.axes_at(levels)
        lower, upper = np.tile(space.lower, (len(levels), 1)), np.tile(space.upper, (len(levels), 1))
        lower[:, space.periodic] = centres[:, space.periodic] - space.periods / 2
        upper[:, space.periodic] = centres[:, space.periodic] + space.periods / 2
        offsets, points = np.zeros_like(normals), np.empty_like(normals)
        log_jacobians = np.log(np.diagonal(axes, axis1=1, axis2=2)).sum(axis=1)
        for group in (self.bend.leading, self.bend.following):
            offsets[:, group] = self.bend.shifts(offsets)[:, group]
            for index in group:
                width, steps = axes[:, index, index], normals[:, index].copy()
                mean = centres[:, index] + np.einsum("nj,nj->n", axes[:, index], offsets)
                low, high = (lower[:, index] - mean) / width, (upper[:, index] - mean) / width
                if (felt := np.minimum(-low, high) < np.abs(steps) + _UNFELT).any():
                    with np.errstate(all="ignore"):
                        steps[felt], log_slopes = _truncated(steps[felt], low[felt], high[felt])
                    log_jacobians[felt] += log_slopes
                offsets[:, index] += steps
                points[:, index] = mean + width * steps
        return Mapped(Points(levels, space.clip(points)), log_jacobians)

    def offsets(self, points: Points) -> Floats:
        """From the centres, in units of the axes. Away from all bounds, these are the normals."""
        moves = self._space.offset(points.coordinates, self._centres_at(points.levels))
        offsets = whitened(self.axes_at(points.levels), moves)
        return offsets - self.bend.shifts(offsets)

    def wins_over(self, other: Whitening, points: Points) -> Bools:
        """Which points lie on its side of a plane between the two, that is equally many widths from each."""
        start = other._centres_at(points.levels)
        join = self._space.offset(self._centres_at(points.levels), start)
        own, others = (each.heaviest for each in (self, other))
        normals = join @ (own.precision + others.precision)
        width, others_width = (np.linalg.norm(normals @ each.axes, axis=1) for each in (own, others))
        gap = (join * normals).sum(axis=1)
        plane = gap * others_width / (width + others_width)
        plane = np.where(MUCH_NARROWER * width < others_width, np.minimum(plane, gap - _WHOLE * width), plane)
        plane = np.where(
            MUCH_NARROWER * others_width < width, np.maximum(plane, _WHOLE * others_width), plane
        )
        wins = (self._space.offset(points.coordinates, start) * normals).sum(axis=1) > plane
        if self.span:
            wins &= (points.levels >= self.span[0]) & (points.levels <= self.span[1])
        return np.asarray(wins)
