"""Finds mass far from the peaks, where a unit Gaussian has none. nautilus's box must then reach it."""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp

from ...._support.arrays import Floats
from .subspace import LogDensity

_DISTANCES = 6.0 * 2.0 ** np.arange(16)
_NO_TAIL = 25  # the drop in the log-density at which a scan along an axis ends
_FAR = 10  # standard deviations in every direction, at which a wide component outweighs the peak
_FAR_DRAWS = 64
_STEP = 0.2  # of the differences
_FLAT = 0.5  # a curvature below this marks a direction of a wide component
_BEYOND = 4  # standard deviations beyond a typical sample


def _along_the_axes(
    log_density: LogDensity, level: float, top: float, size: int, share: float
) -> list[Floats]:
    axes = np.vstack([np.eye(size), -np.eye(size)])
    scanned = np.arange(len(axes))
    ends: dict[int, Floats] = {}
    for distance in _DISTANCES:
        if not len(scanned):
            break
        drops = top - log_density(np.full(len(scanned), level), distance * axes[scanned])
        shares = np.exp(-np.maximum(drops, 0)) * distance * np.log(2) / np.sqrt(2 * np.pi)
        ends |= {index: 2 * distance * axes[index] for index in scanned[shares > share]}
        scanned = scanned[drops < _NO_TAIL]
    return list(ends.values())


def _flat_far_out(
    log_density: LogDensity, level: float, among: Floats, random: np.random.Generator
) -> Floats:
    """Returns the directions of low curvature, at the best of some far points in the span of `among`."""
    size, count = among.shape
    draws = random.normal(size=(_FAR_DRAWS, count))
    draws = _FAR * count**0.5 * draws / np.linalg.norm(draws, axis=1, keepdims=True) @ among.T

    def at(points: Floats) -> Floats:
        return log_density(np.full(len(points), level), points)

    centre, steps = draws[at(draws).argmax()], _STEP * np.eye(size)
    signs = np.where(np.isfinite(at(centre + 2 * steps)), 1, -1)  # away from any hard cut
    steps *= signs
    rows, columns = np.triu_indices(size)
    stencil = centre + np.vstack([np.zeros(size), steps, steps[rows] + steps[columns]])
    middle, once, twice = np.split(at(stencil), [1, 1 + size])
    with np.errstate(invalid="ignore"):
        measured = (once[rows] + once[columns] - twice - middle) * signs[rows] * signs[columns] / _STEP**2
    curvature = np.empty((size, size))
    curvature[rows, columns] = curvature[columns, rows] = np.where(
        np.isfinite(measured), measured, rows == columns
    )
    values, vectors = np.linalg.eigh(curvature)
    return vectors[:, values < _FLAT]


def _log_mass_far_out(
    log_density: LogDensity, levels: Floats, flat: Floats, scale: float, random: np.random.Generator
) -> float:
    """Returns it over a unit Gaussian's of height 1, from draws of this width in the flat directions."""
    count = flat.shape[1]
    draws = random.normal(size=(len(levels), count))
    radii = np.linalg.norm(draws, axis=1)
    log_weights = log_density(levels, scale * draws @ flat.T) + radii**2 / 2 + count * np.log(scale)
    is_far = scale * radii > count**0.5 + _BEYOND
    return float(logsumexp(np.where(is_far, log_weights, -np.inf)) - np.log(len(levels)))


def far_tails(
    whole: LogDensity,
    level: float,
    levels: Floats,
    size: int,
    share: float,
    random: np.random.Generator,
) -> list[Floats]:
    """Returns points beyond which lies less than this share of the mass. The peak is at `level`.

    A component that is wide in several directions at once is too low to show along any one axis.
    """
    origins = np.vstack([np.zeros(size), random.normal(size=(_FAR_DRAWS, size))])
    tops = whole(np.full(len(origins), level), origins)
    origin, top = origins[tops.argmax()], tops.max()  # a hard cut may exclude the whitening's centre
    if not np.isfinite(top):
        return []

    def log_density(levels: Floats, normals: Floats) -> Floats:
        return whole(levels, origin + normals)

    ends = _along_the_axes(log_density, level, top, size, share)
    flat = np.eye(size)
    for _ in range(2):  # the second time, the other directions are at the peak, and disturb nothing
        if not (flat := _flat_far_out(log_density, level, flat, random)).size:
            return ends
    scales = [
        scale
        for scale in _DISTANCES[:12] / 2
        if _log_mass_far_out(log_density, levels, flat, scale, random) > top + np.log(share)
    ]
    return [*ends, *(side * 2 * scale * each for scale in scales[-1:] for each in flat.T for side in (1, -1))]
