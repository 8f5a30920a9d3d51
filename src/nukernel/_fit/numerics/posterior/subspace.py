"""The directions in which a density is not a unit Gaussian, and a box in them.

Let r be the log-density plus half the squared distance from the origin. If the outer product of r's gradient,
averaged over the posterior, has the eigenvalues λ, then a Gaussian in some of its eigenvectors is off by a
Kullback–Leibler divergence of at most half the sum of their λ (Zahm, Cui, Law, Spantini and Marzouk,
"Certified dimension reduction in nonlinear Bayesian inverse problems"). We call λ a direction's `divergence`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import null_space

from ...._support.arrays import Floats, Integers

LogDensity: TypeAlias = Callable[[Floats, Floats], Floats]  # of levels and normals

_STEP = 0.05  # of the differences; with a longer one, a steep direction leaks into the others
_STEEPEST = 1e3  # a steeper slope is scaled down, so that rounding leaves the small divergences their digits
_GAUSSIAN_REACH = 5.0  # of a box, from the origin
_FARTHEST_FIRST_REACH = 300.0
_LEADING_REACH = 20.0  # in a bend's leading parameters, whose arms it has mostly taken away
_RIM = 0.8  # of the way to a face; the weight beyond that presses on it
_MARGIN = 5  # a box that follows a run reaches so many times as far as its samples


def _reach(divergences: Floats) -> Floats:
    """A generous first guess. A box costs only the logarithm of its size, and a second run far more.

    The least curved directions of a curved posterior often reach far too, as a funnel's do.
    """
    own = np.minimum(_GAUSSIAN_REACH + 5 * np.sqrt(divergences) + 60 * divergences, _FARTHEST_FIRST_REACH)
    return np.asarray(np.sqrt(own * own.max()))


class Divergences(NamedTuple):
    """Among a subspace's Gaussian directions, with the worst first."""

    values: Floats
    directions: Floats  # a column for each


@dataclass(frozen=True)
class Subspace:
    """The columns of `curved` and `gaussian` form an orthonormal basis. The box bounds the curved ones."""

    curved: Floats
    gaussian: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def all_gaussian(cls, size: int) -> Subspace:
        return cls(np.empty((size, 0)), np.eye(size), np.empty(0), np.empty(0))

    def __len__(self) -> int:
        return len(self.lower)

    def divergences(self, log_density: LogDensity, levels: Floats, normals: Floats) -> Divergences:
        """Measured at these points. A step across a hard cut says nothing, since a cut hides no mass."""
        size, count = self.gaussian.shape
        if not count:
            return Divergences(np.empty(0), self.gaussian)
        moved = (normals[:, None] + _STEP * np.vstack([self.gaussian.T, -self.gaussian.T])).reshape(-1, size)
        rests = log_density(np.repeat(levels, 2 * count), moved) + (moved**2).sum(axis=1) / 2
        up, down = rests.reshape(len(levels), 2, count).transpose(1, 0, 2)
        is_measured = np.isfinite(up) & np.isfinite(down)
        slopes = np.subtract(up, down, out=np.zeros_like(up), where=is_measured) / (2 * _STEP)
        slopes /= np.maximum(np.abs(slopes).max(axis=1, keepdims=True) / _STEEPEST, 1)
        values, vectors = np.linalg.eigh(slopes.T @ slopes / max(is_measured.any(axis=1).sum(), 1))
        return Divergences(np.maximum(values[::-1], 0), self.gaussian @ vectors[:, ::-1])

    def _with(self, directions: Floats, reaches: Floats) -> Subspace:
        curved = np.hstack([self.curved, directions])
        return Subspace(curved, null_space(curved.T), np.r_[self.lower, -reaches], np.r_[self.upper, reaches])

    def with_worst(self, divergences: Divergences, count: int) -> Subspace:
        """So many more directions are curved."""
        if count <= 0:
            return self
        return self._with(divergences.directions[:, :count], _reach(divergences.values[:count]))

    def with_leading(self, leading: Integers) -> Subspace:
        """The normals of these parameters are curved. It must have no curved direction yet."""
        return self._with(np.eye(len(self.gaussian))[:, leading], np.full(len(leading), _LEADING_REACH))

    def reaching(self, offset: Floats) -> Subspace:
        """Its box holds this point, with a margin."""
        found, outside = self, self.gaussian @ (offset @ self.gaussian)
        if (length := np.linalg.norm(outside)) > 1:
            found = self._with(outside[:, None] / length, np.array([_GAUSSIAN_REACH]))
        far = offset @ found.curved / _RIM
        return replace(
            found,
            lower=np.minimum(found.lower, far - _GAUSSIAN_REACH),
            upper=np.maximum(found.upper, far + _GAUSSIAN_REACH),
        )

    def _extents(self, normals: Floats, weights: Floats, share: float) -> tuple[Floats, Floats]:
        """In each curved direction, the places below and above which this share of the weight lies."""
        inside = normals @ self.curved
        order = np.argsort(inside, axis=0)
        ordered, below = np.take_along_axis(inside, order, axis=0), np.cumsum(weights[order], axis=0)
        directions = np.arange(len(self))
        first, last = (below > share).argmax(axis=0), (below > 1 - share).argmax(axis=0)
        return ordered[first, directions], ordered[last, directions]

    def is_pressed(self, normals: Floats, weights: Floats, share: float) -> bool:
        """Whether more than this share of the weight lies on the rim of a side."""
        low, high = self._extents(normals, weights, share)
        return bool((low < _RIM * self.lower).any() or (high > _RIM * self.upper).any())

    def around(self, normals: Floats, weights: Floats, share: float) -> Subspace:
        """Its box holds all but this share of the weight, with a wide margin."""
        low, high = self._extents(normals, weights, share)
        reaches = np.maximum(_MARGIN * np.maximum(-low, high), _GAUSSIAN_REACH)
        return replace(self, lower=-reaches, upper=reaches)
