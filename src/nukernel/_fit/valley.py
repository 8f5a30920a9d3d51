"""The valley of best fits: at each level of the strength, the posterior's peak and its Gaussian shape."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import optimize, special, stats
from scipy.interpolate import make_interp_spline

from .._support.arrays import Floats
from .problem import LCDM

Density: TypeAlias = Callable[[Floats], Floats]  # the log-density of each row
Bounds: TypeAlias = tuple[Floats, Floats]

_STEP = 0.3  # of the finite differences, in standard deviations
_GOOD_ENOUGH = 0.01  # in the log-density
_MOST_STEPS = 40
_EDGE = 1e-7  # the unit cube ends this far from 0 and 1, or 5.2 widths out


class Slice(NamedTuple):
    level: float
    peak: Floats
    height: float  # the log-density there
    precision: Floats
    slope: Floats  # not zero where the peak lies on a prior's bound

    def distance(self, point: Floats) -> float:
        """In standard deviations."""
        return float(np.sqrt((point - self.peak) @ self.precision @ (point - self.peak)))


def _inverse(matrices: Floats) -> Floats:
    """The parameters' units may differ by many orders."""
    scale = np.diagonal(matrices, axis1=-2, axis2=-1) ** -0.5
    both = scale[..., :, None] * scale[..., None, :]
    inverse: Floats = np.linalg.inv(matrices * both) * both
    return inverse


def covariance(at: Slice) -> Floats:
    return _inverse(at.precision)


def _differences(density: Density, at: Slice, bounds: Bounds, curved: bool) -> tuple[Floats, Floats, float]:
    """The slope and the precision at the peak, and by what factor the latter has changed at most."""
    axes = np.linalg.cholesky(covariance(at))
    reach = 1.5 * _STEP * np.linalg.norm(axes, axis=1)
    centre = np.clip(at.peak, bounds[0] + reach, bounds[1] - reach)
    size, unit = len(centre), np.eye(len(centre))
    pairs = np.array(list(itertools.combinations(range(size), 2)) * curved, int).reshape(-1, 2).T
    offsets = np.vstack([np.zeros(size), unit, -unit, unit[pairs[0]] + unit[pairs[1]]])
    found = density(np.clip(centre + _STEP * offsets @ axes.T, *bounds))
    # Beyond a wall of the user's own, go on as the present Gaussian does.
    expected = at.height - _STEP**2 * (offsets**2).sum(axis=1) / 2
    middle, up, down, mixed = np.split(
        np.where(np.isfinite(found), found, expected), [1, 1 + size, 1 + 2 * size]
    )
    back, precision, change = np.linalg.inv(axes), at.precision, 1.0
    if curved:
        curvature = np.diag(2 * middle - up - down)
        curvature[pairs[0], pairs[1]] = curvature[pairs[1], pairs[0]] = (
            up[pairs[0]] + up[pairs[1]] - middle - mixed
        )
        values, vectors = np.linalg.eigh(curvature / _STEP**2)
        flat = np.diag(3 / (bounds[1] - bounds[0]) ** 2)  # no direction is much wider than the prior
        precision = back.T @ (vectors * np.maximum(values, 0.05)) @ vectors.T @ back + flat
        change = float(np.exp(np.abs(np.log(np.linalg.eigvalsh(axes.T @ precision @ axes))).max()))
    return back.T @ (up - down) / (2 * _STEP) - precision @ (at.peak - centre), precision, change


def _newton_step(at: Slice, bounds: Bounds) -> Floats:
    scale = np.diag(at.precision) ** -0.5
    root = np.linalg.cholesky(at.precision * np.outer(scale, scale))
    room = tuple((bound - at.peak) / scale for bound in bounds)
    return scale * optimize.lsq_linear(root.T, np.linalg.solve(root, at.slope * scale), room, "bvls").x  # type: ignore[arg-type]


def climb(density: Density, guess: Slice, bounds: Bounds, *, reshape: bool = True) -> Slice:
    """Newton's method within the priors' bounds. It measures the precision again only when in doubt."""
    at, curved = guess._replace(height=float(density(guess.peak[None])[0])), reshape
    if not np.isfinite(at.height):
        return at
    for _ in range(_MOST_STEPS):
        slope, precision, change = _differences(density, at, bounds, curved)
        before = at = at._replace(slope=slope, precision=precision)
        step = _newton_step(at, bounds)
        for share in 0.4 ** np.arange(6):
            point = np.clip(at.peak + share * step, *bounds)
            if (height := float(density(point[None])[0])) > at.height:
                at = at._replace(peak=point, height=height, slope=slope - precision @ (point - at.peak))
                break
            if slope @ step * share < _GOOD_ENOUGH:
                break
        curved = change > 3 or before.distance(at.peak) > 3
        if at.height - before.height < _GOOD_ENOUGH and not curved:
            break
    return at


class Valley:
    """Slices at increasing levels, and ΛCDM's. Between the levels all is linear."""

    def __init__(self, slices: Sequence[Slice], lcdm: Slice, bounds: Bounds) -> None:
        self.slices, self.lcdm, self.bounds = sorted(slices, key=lambda each: each.level), lcdm, bounds
        self.levels = np.array([each.level for each in self.slices])
        # A bound cuts a Gaussian exactly only in the coordinate that is drawn first.
        room = [
            np.minimum(each.peak - bounds[0], bounds[1] - each.peak) / np.sqrt(np.diag(covariance(each)))
            for each in (*self.slices, lcdm)
        ]
        self._order = np.argsort(np.median(room, axis=0), kind="stable")

    def field(self, name: str, levels: Floats) -> Floats:
        line = make_interp_spline(self.levels, np.array([getattr(each, name) for each in self.slices]), 1)
        found: Floats = line(np.clip(levels, self.levels[0], self.levels[-1]))
        found[levels == LCDM] = getattr(self.lcdm, name)
        return found

    def slice_at(self, level: float) -> Slice:
        return Slice(level, *(self.field(name, np.array([level]))[0] for name in Slice._fields[1:]))

    def draw(self, levels: Floats, cube: Floats, width: float) -> tuple[Floats, Floats]:
        """Maps the unit cube to Gaussians `width` times as wide as the slices, and cut at the bounds.

        Gives the points and the log-density of that map, which is Genz's (1992).
        """
        spread = _inverse(self.field("precision", levels))
        centres = self.field("peak", levels) + np.einsum("nij,nj->ni", spread, self.field("slope", levels))
        axes = width * np.linalg.cholesky(spread[:, self._order][:, :, self._order])
        points, normals, log_density = np.empty_like(cube), np.zeros_like(cube), np.zeros(len(cube))
        for place, column in enumerate(self._order):
            mean, scale = centres[:, column] + (axes[:, place] * normals).sum(axis=1), axes[:, place, place]
            low, high = ((bound[column] - mean) / scale for bound in self.bounds)
            normals[:, place] = stats.truncnorm.ppf(_EDGE + (1 - 2 * _EDGE) * cube[:, place], low, high)
            points[:, column] = mean + scale * normals[:, place]
            log_density += stats.truncnorm.logpdf(normals[:, place], low, high) - np.log(scale)
        return np.clip(points, *self.bounds), log_density

    def log_marginal(self) -> Floats:
        """The posterior of the level at each slice, in Laplace's approximation."""
        middles, log_density = self.draw(self.levels, np.full((len(self.levels), len(self._order)), 0.5), 1)
        return np.array(
            [
                each.height + each.slope @ (middle - each.peak) - each.distance(middle) ** 2 / 2 - own
                for each, middle, own in zip(self.slices, middles, log_density, strict=True)
            ]
        )


def is_far_out(cube: Floats) -> Floats:
    """For rows that `draw` maps: whether a coordinate lies four widths out."""
    return np.asarray((np.abs(cube - 0.5) > 0.5 - special.ndtr(-4)).any(axis=1))
