"""The strength's limit as a function of another sampled parameter of the interaction, such as the mass."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..numerics.space import quantile
from ..setting.problem import Problem
from .chain import Table
from .constraint import constraint
from .densities import as_getdist

_BINS = 12  # of equal prior mass
_FEWEST_SAMPLES = 150  # effective ones in a bin; its 95 % limit then holds 93 to 97 %
_FARTHEST = 3  # standard deviations of an unbounded prior


def other_parameters(problem: Problem) -> list[str]:
    """The sampled parameters that act through the interaction alone, beside the strength."""
    return [problem.space.names[index] for index in problem.own]


def curve(problem: Problem, columns: Table, name: str, bounds: Sequence[Any]) -> list[dict[str, Any]]:
    """The constraint in each bin of `name` that has enough samples. `bounds` limit the strength."""
    prior, strength = problem.space.parameters[problem.space.names.index(name)].prior, problem.strength.name
    ends = np.where(np.isfinite(prior.support()), prior.support(), quantile(prior, [-_FARTHEST, _FARTHEST]))
    edges = np.r_[ends[0], prior.ppf(np.arange(1, _BINS) / _BINS), ends[1]]
    found = []
    for low, high in itertools.pairwise(edges):
        inside = (columns[name] >= low) & (columns[name] < high)
        weights = columns["weight"][inside]
        if not inside.any() or (size := weights.sum() ** 2 / (weights @ weights)) < _FEWEST_SAMPLES:
            continue
        samples = as_getdist({"weight": weights, strength: columns[strength][inside]}, {strength: bounds})
        found.append(
            {
                "range": [low, high],
                "value": float(prior.ppf(prior.cdf([low, high]).mean())),
                "constraint": constraint(samples, strength),
                "effective_samples": round(size),
            }
        )
    return found
