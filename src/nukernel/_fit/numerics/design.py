"""Where the surrogate's runs go: around the peaks, and most where the posterior may be high."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri, softmax
from scipy.stats import qmc

from ..._support.arrays import Floats, Integers
from .points import Points
from .posterior.sample import Sample
from .profile.profile import Profile
from .state import Context, State
from .surrogate.surrogate import Surrogate

_WIDTH = 1.25  # in units of the posterior's, so that its tails are no extrapolation
_FARTHEST = 3.5  # of those widths
_LCDM_SHARE = 0.06  # of the candidates
_POSTERIOR_SHARE = 0.2  # of the rest follow the posterior. The others go by the hope of finding a mode.
_LEAST_HOPE = 0.12  # no strength is left out
_HALF_HOPE = 7  # the depth at which hope has halved
_CANDIDATES = 1024
_MOST_DRAWS = 8  # each doubles the Sobol points


def first_count(slow: int) -> int:
    """A little over half of the terms of a quadratic, and a dozen for the curve along the strength."""
    return 12 + 5 * (slow + 1) * (slow + 2) // 8


def _levels(context: Context, profile: Profile, quantiles: Floats) -> Floats:
    marginal = profile.marginal
    depths = np.minimum(marginal.log_density.max() - marginal.log_density, 1e9)
    lengths = np.diff(context.warping.warped(marginal.edges))
    hope = (_LEAST_HOPE + 1 / (1 + (depths / _HALF_HOPE) ** 2)) * lengths
    hope *= np.isfinite(marginal.log_density)
    masses = (1 - _POSTERIOR_SHARE) * hope / hope.sum() + _POSTERIOR_SHARE * softmax(marginal.log_masses)
    lcdm_share = _LCDM_SHARE if profile.lcdm else 0
    levels = marginal.levels_at(np.maximum(quantiles - lcdm_share, 0) / (1 - lcdm_share), masses)
    return np.where(quantiles < lcdm_share, np.nan, levels)


def candidates(context: Context, profile: Profile, count: int) -> Points:
    """Sobol points, in their order, that no prior excludes and at which the theory may work."""
    target, slow = context.target, context.target.slow
    sobol = qmc.Sobol(2 + slow, seed=context.random)
    found: list[Points] = []
    for _ in range(_MOST_DRAWS):
        cube = sobol.random(max(sobol.num_generated, _CANDIDATES))
        normals = np.zeros((len(cube), len(target.space)))
        normals[:, :slow] = _WIDTH * np.clip(ndtri(cube[:, 2:]), -_FARTHEST, _FARTHEST)
        drawn = profile.around(_levels(context, profile, cube[:, 0]), normals, cube[:, 1])
        may_work = context.runs.rejections().score(drawn) < 0.5
        drawn = drawn[may_work & target.slow_space.contains(drawn.coordinates[:, :slow])]
        drawn = drawn.moved_to(target.space.clip(drawn.coordinates))
        found.append(drawn[target.likelihood.priors_allow(drawn)])
        if sum(map(len, found)) >= count:
            break
    return Points.joined(found)[:count]


def most_telling(surrogate: Surrogate, points: Points, count: int) -> Integers:
    """One after the other, the rows whose runs would take most from the surrogate's variance at all rows."""
    inputs, processes = surrogate.inputs(points), surrogate.regression.processes
    covariances = [process.covariance(inputs) for process in processes]
    totals = [max(np.trace(each), np.finfo(float).tiny) for each in covariances]
    chosen: list[int] = []
    for _ in range(min(count, len(points))):
        variances = [
            np.abs(np.diag(covariance)) + process.noise
            for covariance, process in zip(covariances, processes, strict=True)
        ]
        gains = np.zeros(len(points))
        for covariance, variance, total in zip(covariances, variances, totals, strict=True):
            gains += np.einsum("ij,ij->i", covariance, covariance) / variance / total
        gains[chosen] = -1
        best = int(gains.argmax())
        chosen.append(best)
        for covariance, variance in zip(covariances, variances, strict=True):
            covariance -= np.outer(covariance[best], covariance[best] / variance[best])
    return np.array(chosen, int)


def further_points(context: Context, state: State, count: int, samples: Sequence[Sample]) -> Points:
    """Samples of the posterior, if there are any yet, show where it is not Gaussian."""
    pool = [candidates(context, state.profile, max(_CANDIDATES // 2, 2 * count))]
    for sample in samples:
        pool.append(sample.points[sample.choose(context.random, _CANDIDATES // 4 // len(samples))])
    points = Points.joined(pool)
    return points[most_telling(state.surrogate, points, count)]
