"""The posterior's log-density on predicted products. A `height` is that without the strength's prior."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats
from ..setting.problem import Problem
from ..setting.products import Products
from ..theory.calls import Calls
from ..theory.rejections import Rejections
from ..theory.tasks import Predictor


class Evaluated(NamedTuple):
    heights: Floats
    columns: Floats  # as in Outputs
    errors: list[str]


@dataclass(frozen=True)
class Density:
    """`of_values` takes the priors in the user's own parameters, as a best fit does."""

    problem: Problem
    calls: Calls
    predictor: Predictor
    rejections: Rejections | None = None
    of_values: bool = False

    def evaluate(
        self, levels: Floats, points: Floats, products: Iterable[Products] | None = None
    ) -> Evaluated:
        """Given products take the place of the predicted ones, wherever they lie."""
        problem, space = self.problem, self.problem.space
        allowed = space.contains(points)
        if products is not None:
            allowed[:] = True
        elif self.rejections:
            allowed &= self.rejections.score(levels, points) <= 0
        heights = np.full(len(levels), -np.inf)
        columns = np.full(
            (len(levels), problem.first_derived + len(problem.setup.model.derived_params)), np.nan
        )
        if not allowed.any():
            return Evaluated(heights, columns, [])
        levels, points = levels[allowed], points[allowed]
        others = space.values(points)
        values = problem.arranged(problem.strengths(levels), others)
        if products is None:
            outputs = self.calls.outputs(self.predictor, levels, points, values)
        else:
            outputs = self.calls.on_products(values, products)
        columns[allowed] = outputs.columns
        with np.errstate(all="ignore"):
            found = problem.log_data(outputs.columns) + space.log_prior(
                points, others, of_values=self.of_values
            )
        heights[allowed] = np.where(np.isfinite(found), found, -np.inf)
        return Evaluated(heights, columns, outputs.errors)

    def __call__(self, levels: Floats, points: Floats) -> Floats:
        return self.evaluate(levels, points).heights
