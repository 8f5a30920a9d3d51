"""What the numerics need to know of a problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple, Protocol

from ..._emulator.regression import ProductKinds
from ..._support.arrays import Bools, Floats
from .axis import Axis
from .points import Points
from .simulator import Fault, Run
from .space import Space

_LOG_UNIFORM = ("loguniform", "reciprocal")


class Predictor(Protocol):
    def predict(self, points: Points) -> Floats:
        """A row of products for each point."""


class Evaluated(NamedTuple):
    log_values: Floats  # -inf where the point is excluded
    columns: Floats  # whatever else a chain shall record of each point
    errors: Mapping[int, Fault] = MappingProxyType({})  # by the rows that raised one


class Likelihood(Protocol):
    """With any prior that ties several parameters together."""

    column_count: int
    derived: Sequence[str]  # the names of the last columns

    @property
    def has_raised(self) -> bool:
        """Whether any call so far has."""

    def on_predictions(self, points: Points, predictor: Predictor) -> Evaluated: ...

    def on_products(self, points: Points, products: Floats) -> Evaluated: ...

    def on_runs(self, points: Points, runs: Sequence[Run]) -> Evaluated: ...

    def priors_allow(self, points: Points) -> Bools:
        """This needs no products, so it can spare a run."""


@dataclass(frozen=True)
class Target:
    axis: Axis
    space: Space
    slow: int  # the number of the theory's parameters, which come first
    likelihood: Likelihood
    products: ProductKinds
    start: Floats  # an allowed point
    first_widths: Floats  # a guess of each parameter's error
    start_level: float = 0.5
    has_lcdm: bool = True
    own: Sequence[int] = ()  # the slow parameters that only the interaction reads

    @cached_property
    def slow_space(self) -> Space:
        return self.space.leading(self.slow)

    @cached_property
    def own_of_any_scale(self) -> list[int]:
        """Those with a log-uniform prior. It is no measurement, and so must not pull on a best fit."""
        parameters = self.space.parameters
        return [index for index in self.own if parameters[index].prior.dist.name in _LOG_UNIFORM]
