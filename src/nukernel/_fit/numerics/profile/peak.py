"""A local maximum of the posterior at one level, and its Gaussian shape."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ...._support.arrays import Floats
from ..points import Level
from ..space import Space

_ROUNDING = 1e-13  # keeps a matrix of correlations positive


def axes_of(precision: Floats) -> Floats:
    """The lower Cholesky factor of its inverse. The parameters' units may differ by many orders."""
    scale = np.diag(precision) ** -0.5
    correlations = precision * np.outer(scale, scale) + _ROUNDING * np.eye(len(scale))
    root = np.linalg.cholesky(correlations[::-1, ::-1])[::-1, ::-1]
    return np.asarray(scale[:, None] * np.tril(np.linalg.inv(root).T))


def whitened(axes: Floats, offsets: Floats) -> Floats:
    """Rows of offsets in units of the axes, of which there is one set, or one for each row."""
    scale = np.abs(axes).max(axis=-1)
    return np.asarray(np.linalg.solve(axes / scale[..., None], (offsets / scale)[..., None])[..., 0])


def log_volume(point: Floats, axes: Floats, space: Space) -> float:
    """Laplace's, less what lies beyond each bound."""
    widths = np.linalg.norm(axes, axis=1)
    inside = special.ndtr((space.upper - point) / widths) - special.ndtr((space.lower - point) / widths)
    return float(np.log(np.sqrt(2 * np.pi) * np.diag(axes) * np.maximum(inside, 0.1)).sum())


class Cut(NamedTuple):
    """Allowed is `normal @ point <= limit`."""

    normal: Floats
    limit: float


@dataclass(frozen=True, eq=False)
class Peak:
    """The `axes` follow from the curvature, but are shorter where the peak presses against a wall.

    They are lower triangular, so the later ones move no parameter of the theory.
    """

    level: Level
    point: Floats
    logp: float
    curvature: Floats
    axes: Floats
    log_volume: float = 0
    cuts: tuple[Cut, ...] = ()  # that its climb has met, and that a climb nearby may meet again

    @property
    def log_mass(self) -> float:
        return self.logp + self.log_volume

    @property
    def widths(self) -> Floats:
        return np.asarray(np.linalg.norm(self.axes, axis=1))

    @property
    def precision(self) -> Floats:
        """The inverse of the covariance that the axes give."""
        inverse = whitened(self.axes, np.eye(len(self.point)))
        return inverse @ inverse.T

    def distance(self, point: Floats, space: Space) -> float:
        """In standard deviations."""
        return float(np.linalg.norm(whitened(self.axes, space.offset(point, self.point))))

    def separation(self, other: Peak, space: Space) -> float:
        return max(self.distance(other.point, space), other.distance(self.point, space))
