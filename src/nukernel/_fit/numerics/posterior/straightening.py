"""Measures a bend (see bend.py), so that nautilus need explore little but its leading parameters.

A bend keeps volumes, so a poor one costs calls and changes no weight.
"""

from __future__ import annotations

import numpy as np

from ...._support.arrays import Floats, Integers
from ..density import Density
from ..points import Points
from .bend import Bend, monomials
from .whitening import Whitening

_STEP = 0.3  # of a parameter's width when all others are fixed
_LINEAR = 0.1  # the curvature in a following parameter scatters by less than this share
_MOST_LEADING = 6
_SPREAD = 1.5  # standard deviations of the polynomial's probes, which must reach the posterior's arms
_PROBES_A_TERM, _FEWEST_A_TERM = 3, 2  # of the polynomial; a probe is lost beyond a hard cut
_WORTHWHILE = 1  # the least variance of a bend's shifts
_UNEXPLAINED = 0.05  # the largest share of that which the polynomial may leave


def _rises(density: Density, points: Points, moves: Floats) -> Floats:
    """Of logp, with a row for each point and a column for each move. It is NaN across a hard cut."""
    moved = points.coordinates[:, None] + np.vstack([np.zeros(moves.shape[1]), moves])
    logps = density(Points(np.repeat(points.levels, 1 + len(moves)), np.vstack(moved)))
    logps = np.where(np.isfinite(logps), logps, np.nan).reshape(len(points), -1)
    return np.asarray(logps[:, 1:] - logps[:, :1])


def _scatter_of_curvatures(density: Density, points: Points, steps: Floats) -> Floats:
    """For each parameter, in units of its curvature at the peak."""
    up, down = np.hsplit(_rises(density, points, np.vstack([np.diag(steps), -np.diag(steps)])), 2)
    return np.asarray(np.ma.masked_invalid(up + down).std(axis=0).filled(np.inf) / _STEP**2)


def _nearest_to_a_bound_first(whitening: Whitening, density: Density) -> Integers:
    """A whitening draws each parameter with no regard to the bounds of later ones."""
    peak, space = whitening.heaviest, density.target.space
    return np.argsort(np.minimum(peak.point - space.lower, space.upper - peak.point) / peak.widths)


def _shifts_of_the_centre(whitening: Whitening, density: Density, points: Points, steps: Floats) -> Floats:
    """One step of Newton's method in the following parameters, which is exact if they enter linearly."""
    following = whitening.bend.following
    slopes = (_rises(density, points, np.diag(steps)[following]) + _STEP**2 / 2) / steps[following]
    axes = whitening.axes_at(points.levels)[:, following[:, None], following]
    return np.asarray(whitening.offsets(points)[:, following] + np.einsum("ni,nij->nj", slopes, axes))


def straightened(
    whitening: Whitening, density: Density, levels: Floats, random: np.random.Generator
) -> Whitening | None:
    """Returns it with a bend, or None if no bend would help. The posterior is probed at these levels."""
    if not density.target.space.is_large:  # nautilus can then explore every direction that needs it
        return None
    size = len(density.target.space)
    steps = _STEP * np.diag(whitening.heaviest.precision) ** -0.5
    probes = whitening.points(levels, random.normal(size=(len(levels), size))).points
    is_leading = _scatter_of_curvatures(density, probes, steps) > _LINEAR
    if not 0 < is_leading.sum() <= _MOST_LEADING:
        return None
    order = _nearest_to_a_bound_first(whitening, density)
    bend = Bend.straight(order[is_leading[order]], order[~is_leading[order]])
    reordered, terms = whitening.with_bend(bend), len(bend.coefficients)

    count = max(_PROBES_A_TERM * terms, len(levels))
    normals = _SPREAD * random.normal(size=(count, size)) * is_leading
    probes = reordered.points(random.choice(levels, count), normals).points
    shifts = _shifts_of_the_centre(reordered, density, probes, steps)
    is_measured = np.isfinite(shifts).all(axis=1)
    if is_measured.sum() < _FEWEST_A_TERM * terms:
        return None
    shifts, design = shifts[is_measured], monomials(reordered.offsets(probes)[is_measured][:, bend.leading])
    coefficients = np.asarray(np.linalg.lstsq(design, shifts, rcond=None)[0], float)
    whole, left = (each.var(axis=0).sum() for each in (shifts, shifts - design @ coefficients))
    if whole < _WORTHWHILE or left > _UNEXPLAINED * whole:
        return None
    return whitening.with_bend(bend._replace(coefficients=coefficients))
