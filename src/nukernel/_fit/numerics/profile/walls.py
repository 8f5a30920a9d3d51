"""The planes that confine a climb: the priors' bounds, and any hard cut that it has run into."""

from __future__ import annotations

from collections.abc import Generator
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from scipy.optimize import nnls

from ...._support.arrays import Floats
from ..space import Space
from .peak import Cut, whitened

Found = TypeVar("Found")
Search: TypeAlias = Generator[
    Floats, Floats, Found
]  # it yields rows of points, and is sent their log-posteriors

# A cut is located along a fan of rays, by bisecting the logarithm of the distance.
_FAN = 0.05  # the rays' spread, over their length
_NEAREST, _FARTHEST = 1e-5, 4.0  # multiples of that length
_BISECTIONS = 19
_CLEARANCE = 4e-3  # standard deviations that are kept from a cut, for the error of its plane
_PARALLEL = 0.98  # the cosine above which a new plane replaces an old one
_UNMOVED = 0.03  # standard deviations by which a cut may have receded, and still be taken over
_TOUCHING = 0.1  # standard deviations


class Confined(NamedTuple):
    point: Floats
    pressure: Floats  # a row for each wall that holds it back: the slope that this wall takes up


class Walls:
    """Allowed is `normals @ point <= limits`."""

    def __init__(self, space: Space) -> None:
        unit, limits = np.eye(len(space)), np.r_[space.upper, -space.lower]
        self._space, self._bounds = space, int(np.isfinite(limits).sum())
        self._normals, self._limits = (
            np.vstack([unit, -unit])[np.isfinite(limits)],
            limits[np.isfinite(limits)],
        )

    def _slack(self, point: Floats, axes: Floats) -> Floats:
        return np.asarray(
            (self._limits - self._normals @ point) / np.linalg.norm(self._normals @ axes, axis=1)
        )

    def nearest(self, target: Floats, axes: Floats, margin: float = 0) -> Confined | None:
        """The point that keeps the margin from all walls, by Lawson and Hanson's least-distance method."""
        excess = margin - self._slack(target, axes)
        if not (excess > 0).any():
            return Confined(target, self._normals[:0])
        lengths = np.linalg.norm(self._normals @ axes, axis=1, keepdims=True)
        scale, outward = excess.max(), self._normals @ axes / lengths
        system = np.vstack([-outward.T, np.maximum(excess / scale, -1e6)])
        try:
            solution, residual = nnls(system, np.eye(len(system))[-1], maxiter=30 * len(excess))
        except RuntimeError:
            return None
        if residual < 1e-6:
            return None
        forces = scale * solution / residual**2
        point = self._space.clip(target - axes @ (forces @ outward))
        return Confined(point, (forces[:, None] * self._normals / lengths)[forces > 0])

    def pressing(self, step: Confined, point: Floats, axes: Floats) -> Floats:
        """The part of its pressure that acts where the climb is now."""
        gaps = step.pressure @ (step.point - point) / np.linalg.norm(step.pressure @ axes, axis=1)
        return np.asarray(step.pressure[gaps < _TOUCHING])

    @property
    def cuts(self) -> tuple[Cut, ...]:
        return tuple(map(Cut, self._normals[self._bounds :], self._limits[self._bounds :]))

    def take_over(self, cut: Cut, point: Floats, axes: Floats) -> Search[None]:
        """Adds another climb's cut if it is still there.

        That takes two calls, where a new one takes a hundred.
        """
        length = np.linalg.norm(cut.normal @ axes)
        outward = axes @ (cut.normal @ axes) / length
        distances = (cut.limit - cut.normal @ point) / length + np.array([[0], [_UNMOVED]])
        before, beyond = np.isfinite((yield self._space.clip(point + distances * outward)))
        if before and not beyond:
            self._normals, self._limits = (
                np.vstack([self._normals, cut.normal]),
                np.r_[self._limits, cut.limit],
            )

    def learn(self, allowed: Floats, excluded: Floats, axes: Floats) -> Search[None]:
        """Adds the plane of the cut between these two points."""
        ray = whitened(axes, excluded - allowed)
        spread = _FAN * np.linalg.norm(ray)
        # Each ray of the fan leans away from the nearer bound, which would pass for a part of the cut.
        tips = [excluded + side * spread * axes.T for side in (1, -1)]
        room = [
            (self._limits - each @ self._normals.T) / np.linalg.norm(self._normals @ axes, axis=1)
            for each in tips
        ]
        sides = np.where(room[0].min(axis=1, initial=0) >= room[1].min(axis=1, initial=0), 1, -1)
        rays = np.vstack([ray, ray + spread * np.diag(sides)]) @ axes.T
        near, far = np.full(len(rays), _NEAREST), np.full(len(rays), _FARTHEST)
        for _ in range(_BISECTIONS):
            middle = np.sqrt(near * far)
            inside = np.isfinite((yield self._space.clip(allowed + middle[:, None] * rays)))
            near, far = np.where(inside, middle, near), np.where(inside, far, middle)
        outward = sides * (1 / near[1:] - 1 / near[0]) / spread
        if not 0.5 < near[0] * (outward @ ray) < 2:  # the rays met a corner, or began on the cut itself
            outward = ray
        outward = outward / np.linalg.norm(outward)
        normal = outward @ np.linalg.inv(axes)
        cosines = self._normals @ axes @ outward / np.linalg.norm(self._normals @ axes, axis=1)
        kept = (cosines < _PARALLEL) | (np.arange(len(cosines)) < self._bounds)
        self._normals = np.vstack([self._normals[kept], normal])
        self._limits = np.r_[self._limits[kept], normal @ (allowed + near[0] * rays[0]) - _CLEARANCE]
