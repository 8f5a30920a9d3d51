"""Where the surrogate's runs go: around the peaks, and most where the posterior may be high."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri, softmax
from scipy.stats import qmc

from .._support.arrays import Floats, Integers
from .knowledge import Knowledge
from .posterior.sampler import LevelDensity, Sample
from .setting.strength import LCDM

_WIDTH = 1.25  # in units of the posterior's, so that its tails are no extrapolation
_LCDM_SHARE, _POSTERIOR_SHARE = 0.06, 0.2  # of the candidates; the rest go by hope
_LEAST_HOPE, _HALF_HOPE = 0.12, 7  # no strength is left out; and the depth at which hope has halved
_CANDIDATES = 1024
_MOST_DRAWS = 8


def first_count(slow: int) -> int:
    """A little over half of the terms of a quadratic, and a dozen for the curve along the strength."""
    return 12 + 5 * (slow + 1) * (slow + 2) // 8


def _levels(known: Knowledge, quantiles: Floats) -> Floats:
    marginal = known.landscape.marginal
    depths = np.minimum(marginal.log_density.max() - marginal.log_density, 1e9)
    hope = (_LEAST_HOPE + 1 / (1 + (depths / _HALF_HOPE) ** 2)) * np.diff(
        known.progression.of(marginal.edges)
    )
    hope *= np.isfinite(marginal.log_density)
    masses = (1 - _POSTERIOR_SHARE) * hope / hope.sum() + _POSTERIOR_SHARE * softmax(marginal.log_masses)
    share = _LCDM_SHARE * bool(known.landscape.lcdm)
    levels = LevelDensity(marginal.edges, masses).draw(np.maximum(quantiles - share, 0) / (1 - share))[0]
    return np.where(quantiles < share, LCDM, levels)


def _candidates(known: Knowledge, count: int) -> tuple[Floats, Floats]:
    """Sobol points, in their order, that no prior excludes and at which the theory may work."""
    problem, sobol = known.problem, qmc.Sobol(2 + known.problem.slow, seed=known.random)
    levels, points = np.empty(0), np.empty((0, len(problem.space)))
    for _ in range(_MOST_DRAWS):
        cube = sobol.random(max(sobol.num_generated, _CANDIDATES))
        normals = np.zeros((len(cube), len(problem.space)))
        normals[:, : problem.slow] = _WIDTH * np.clip(ndtri(cube[:, 2:]), -3.5, 3.5)
        more_levels = _levels(known, cube[:, 0])
        more = known.landscape.place(more_levels, normals, cube[:, 1])[0]
        kept = problem.slow_space.contains(more[:, : problem.slow])
        kept &= known.runs.rejections().score(more_levels, more) < 0.5
        more_levels, more = more_levels[kept], problem.space.clip(more[kept])
        kept = problem.passes_joint_priors(problem.values(more_levels, more))
        levels, points = np.r_[levels, more_levels[kept]], np.vstack([points, more[kept]])
        if len(levels) >= count:
            break
    return levels[:count], points[:count]


def _most_telling(known: Knowledge, levels: Floats, points: Floats, count: int) -> Integers:
    """One after the other, the candidates that take most from the surrogate's variance at all of them."""
    inputs, processes = known.surrogate.frame.inputs(levels, points), known.surrogate.processes
    covariances = [process.covariance(inputs) for process in processes]
    totals, chosen = [max(np.trace(each), np.finfo(float).tiny) for each in covariances], list[int]()
    for _ in range(min(count, len(levels))):
        variances = [
            np.abs(np.diag(c)) + process.noise for c, process in zip(covariances, processes, strict=True)
        ]
        gains = np.zeros(len(levels))
        for covariance, variance, total in zip(covariances, variances, totals, strict=True):
            gains += np.einsum("ij,ij->i", covariance, covariance) / variance / total
        gains[chosen] = -1
        chosen.append(best := int(gains.argmax()))
        for covariance, variance in zip(covariances, variances, strict=True):
            covariance -= np.outer(covariance[best], covariance[best] / variance[best])
    return np.array(chosen, int)


def add_first_runs(known: Knowledge, count: int) -> None:
    if count > 0:
        known.learn_at(*_candidates(known, count))


def add_runs(known: Knowledge, count: int, samples: Sequence[Sample]) -> None:
    """Samples of the posterior, if there are any yet, show where it is not Gaussian."""
    if count <= 0:
        return
    levels, points = _candidates(known, max(_CANDIDATES // 2, 2 * count))
    for sample in samples:
        rows = sample.choose(known.random, _CANDIDATES // 4 // len(samples))
        levels, points = np.r_[levels, sample.levels[rows]], np.vstack([points, sample.points[rows]])
    chosen = _most_telling(known, levels, points, count)
    known.learn_at(levels[chosen], points[chosen])
