"""The first run: a point that the theory, the priors and the likelihoods all allow."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._emulator.products import Products
from ..._support.arrays import Floats
from ..numerics.simulator import Fault
from ..setting.problem import Problem
from .calls import Calls
from .simulator import CobayaSimulator

_DISTANCES = (0.1, 1, 3, 10)  # from the `ref` values, in first widths; later tries come from the whole prior
_MOST_DRAWS = 3000
_FEWEST_RUNS, _MOST_RUNS = 12, 400
_PATIENCE = 20  # seconds, after which the search ends between those two
_NUISANCE_TRIES = 60
_INSET = 1e-3  # of a width, from the bounds


class Start(NamedTuple):
    strength: float  # an allowed value
    point: Floats
    products: Products  # those of ΛCDM there


def candidates(problem: Problem) -> Iterator[tuple[float, Floats]]:
    """Values of the strength, and points."""
    space, strength, random = problem.space, problem.strength, np.random.default_rng(0)
    inset = _INSET * problem.first_widths
    for count in range(_MOST_DRAWS):
        normals = random.normal(size=len(space))
        if count <= len(_DISTANCES):
            point = problem.start + (0, *_DISTANCES)[count] * normals * problem.first_widths
        else:
            point = space.at_scores(normals[None])[0]
        value = (
            problem.strength_in_lcdm
            if count < 2
            else float(strength.value(random.choice(strength.axis.knots)))
        )
        yield value, np.clip(point, space.lower + inset, space.upper - inset)


def _why_zero(problem: Problem, values: Floats, products: Products) -> str:
    setup = problem.setup
    outputs = setup.outputs(values[None], [products], ())
    if outputs.errors:
        return f"a likelihood or a prior fails ({outputs.errors[0].text})"
    names = [*setup.model.prior.external, *setup.model.likelihood]
    zero = [name for name, value in zip(names, outputs.columns[0], strict=False) if not np.isfinite(value)]
    return f"{zero[-1]} is zero or not a number"


def find_start(problem: Problem, runs: CobayaSimulator, calls: Calls) -> Start:
    cause, tried, deadline = None, 0, time.monotonic() + _PATIENCE
    for value, point in candidates(problem):
        values = problem.values_at(value, point)
        if not problem.passes_joint_priors(values[None])[0]:
            continue
        (outcome,) = runs.outcomes(values[None], [False])
        products = {} if isinstance(outcome, Fault) else outcome.products
        others = candidates(problem)
        for _ in range(_NUISANCE_TRIES * bool(products)):
            trial = problem.values_at(value, point)[None]
            if np.isfinite(problem.log_data(calls.on_products(trial, [products]).columns))[0]:
                return Start(value, point, products)
            value, other = next(others)
            point = np.r_[point[: problem.slow], other[problem.slow :]]
        if cause is None and isinstance(outcome, Fault):
            cause = f"the theory fails ({outcome.text})"
        cause = cause or _why_zero(problem, values, products)
        tried += 1
        if tried == _MOST_RUNS or (tried >= _FEWEST_RUNS and time.monotonic() > deadline):
            break
    raise ValueError(
        f"{cause or 'the prior block is zero'} at the `ref` values, and no point that was tried in their "
        "place is allowed either"
    )
