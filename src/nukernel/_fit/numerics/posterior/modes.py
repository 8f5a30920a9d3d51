"""The modes that the samples show.

The basins came from Laplace's method, which misjudges a posterior near a wall or in a funnel. So two
basins may hold one mode, or one basin two.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._support.arrays import Floats
from ..profile.profile import Marginal
from ..settings import Tolerances
from .basins import Basin, tops
from .sample import Sample

_BIN_SIZE = 60  # effective samples; a ridge is then more than five standard errors deep


class Mode(NamedTuple):
    span: tuple[float, float]
    is_cut: tuple[bool, bool]  # at each end: whether nothing is allowed beyond it


def _histogram(sample: Sample, span: tuple[float, float]) -> Marginal:
    """Each bin is as narrow as its samples allow."""
    ordered = sample[np.argsort(sample.points.levels)]
    levels, weights = ordered.points.levels, ordered.weights
    edges, masses, start = [span[0]], [], 0
    while True:
        sizes = np.cumsum(weights[start:]) ** 2 / np.maximum(np.cumsum(weights[start:] ** 2), 1e-300)
        end = start + int((sizes >= _BIN_SIZE).argmax()) + 1
        if sizes.max() < _BIN_SIZE or ordered[end:].effective_size < _BIN_SIZE:
            break
        edges.append((levels[end - 1] + levels[end]) / 2)
        masses.append(weights[start:end].sum())
        start = end
    all_edges, all_masses = np.r_[edges, span[1]], np.r_[masses, weights[start:].sum()]
    return Marginal(all_edges, np.log(all_masses / np.diff(all_edges)) + sample.log_evidence)


def _ridge(marginal: Marginal, left: int, right: int, joints: Floats) -> float:
    """Between the tops in these two bins. The bins there are wide, so a joint of two basins is better."""
    lowest = left + int(marginal.log_density[left:right].argmin())
    middle = float(marginal.edges[lowest : lowest + 2].mean())
    between = joints[(joints > marginal.edges[left]) & (joints <= marginal.edges[right])]
    return float(between[np.abs(between - middle).argmin()]) if len(between) else middle


def _of_touching(basins: Sequence[Basin], samples: Sequence[Sample], tolerances: Tolerances) -> list[Mode]:
    parts = [_histogram(sample, each.span) for each, sample in zip(basins, samples, strict=True)]
    edges = np.concatenate([parts[0].edges[:1], *(part.edges[1:] for part in parts)])
    marginal = Marginal(edges, np.concatenate([part.log_density for part in parts]))
    joints = np.array([each.span[0] for each in basins[1:]])
    ridges = [_ridge(marginal, *pair, joints) for pair in itertools.pairwise(tops(marginal, tolerances))]
    ends = [float(edges[0]), *ridges, float(edges[-1])]
    cuts = [basins[0].is_cut[0], *[False] * len(ridges), basins[-1].is_cut[1]]
    return list(map(Mode, itertools.pairwise(ends), itertools.pairwise(cuts)))


def modes_of(basins: Sequence[Basin], samples: Sequence[Sample], tolerances: Tolerances) -> list[Mode]:
    """For basins in the order of their levels, each with its sample."""
    gaps = [row for row in range(1, len(basins)) if basins[row].span[0] != basins[row - 1].span[1]]
    return [
        mode
        for start, end in itertools.pairwise([0, *gaps, len(basins)])
        for mode in _of_touching(basins[start:end], samples[start:end], tolerances)
    ]
