"""What a worker does: a theory run, or the likelihoods at some points. It keeps its model between tasks."""

from __future__ import annotations

import importlib
import io
import os
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
from threadpoolctl import ThreadpoolController

from ..._emulator.layout import Layout
from ..._emulator.products import NotEmulableError, Products, name_of_entry
from ..._support.arrays import Floats, Integers
from ..numerics.points import Points
from ..numerics.simulator import Fault
from ..numerics.target import Predictor
from ..setting.components import Outputs, Recipe
from ..setting.inputs import Info
from ..setting.model import Setup
from ..setting.quiet import quiet_cobaya
from ..setting.states import Results, Structure
from ..setting.untouched import Computed, Untouched

_one_at_a_time = threading.Lock()  # the Boltzmann codes keep their state in global variables


class Prediction(NamedTuple):
    """Gives products in the form in which the theory hands them to Cobaya."""

    predictor: Predictor
    layout: Layout

    def products(self, points: Points) -> list[Products]:
        return [self.layout.products(vector) for vector in self.predictor.predict(points)]


def _import_modules_of_classes(info: Info) -> None:
    """A class made inside a function arrives without its module, in which Cobaya looks for defaults."""
    for block in ("theory", "likelihood"):
        for options in info[block].values():
            given = options.values() if isinstance(options, dict) else [options]
            for kind in (base for each in given if isinstance(each, type) for base in each.__mro__):
                with suppress(ImportError):  # Cobaya will name the class
                    importlib.import_module(kind.__module__)


class _Worker:
    def __init__(self, pickled_recipe: bytes) -> None:
        self._pickled_recipe = pickled_recipe
        self.predictors: dict[bytes, Prediction] = {}

    def new_recipe(self) -> Recipe:
        """An input may hold instances of components, and no two models may share one."""
        recipe: Recipe = cloudpickle.loads(self._pickled_recipe)[0]
        _import_modules_of_classes(recipe.info)
        return recipe

    @cached_property
    def untouched(self) -> Untouched:
        return Untouched(self.new_recipe())

    @cached_property
    def setup(self) -> Setup:
        return Setup(self.new_recipe())


_thread_pools = cache(ThreadpoolController)
_worker = lru_cache(maxsize=1)(_Worker)


@contextmanager
def working(pickled_recipe: bytes) -> Iterator[_Worker]:
    with _one_at_a_time, quiet_cobaya():
        yield _worker(pickled_recipe)


def _with_cache(function: Any, options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        """A function under lru_cache travels by its name, which no worker finds if a script defines it."""
        if isinstance(value, type(_worker)) and value.__module__ == "__main__":
            return _with_cache, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def pickle_recipe(recipe: Recipe) -> bytes:
    """With a mark of this fit, so that a worker that outlives it builds the next one's model anew."""
    stream = io.BytesIO()
    try:
        _Pickler(stream).dump((recipe, os.urandom(8)))
        return stream.getvalue()
    except Exception as error:
        raise ValueError(f"the input must be picklable to reach the workers: {error}") from error


class RunTask(NamedTuple):
    pickled_recipe: bytes
    values: Floats
    interacting: bool
    names: Sequence[str]  # of the further Theories whose results are wanted
    vetoes: Sequence[int]
    is_cheap: bool = False


class Timed(NamedTuple):
    outcome: Computed | Fault | NotEmulableError
    seconds: float


def run_theory(task: RunTask) -> Timed:
    with working(task.pickled_recipe) as worker:
        model, start = worker.untouched, time.perf_counter()
        try:
            return Timed(model.run(*task[1:]), time.perf_counter() - start)
        except NotEmulableError as error:  # raised, it would pass for a fault of the worker
            return Timed(error, 0)


def all_products(computed: Computed, served: Mapping[str, Structure]) -> Products:
    """Returns the Boltzmann code's and those of these Theories, which must have kept their structure."""
    products = dict(computed.products)
    for name, structure in served.items():
        results = computed.results[name]
        if not isinstance(results, Results) or results.structure != structure:
            raise NotEmulableError(
                f"the results of {name} change in shape, in type or in text from point to point. Name the "
                "arrays that the likelihoods need with emulated_arrays, or set emulated_arrays = None in its "
                "class, and Cobaya computes it at every call"
            )
        products |= {name_of_entry(name, key): each for key, each in results.numbers.items()}
    return dict(sorted(products.items()))


class Chunk(NamedTuple):
    """Its points are predicted together. The last digits depend on that, so no worker count changes it."""

    points: Points  # distinct slow parts
    counts: Integers  # of the rows of values, for each of those
    values: Floats


def evaluate(setup: Setup, predictor: Prediction, chunks: Sequence[Chunk], vetoes: Sequence[int]) -> Outputs:
    values = np.vstack([chunk.values for chunk in chunks])
    products = (
        each
        for chunk in chunks
        for each, count in zip(predictor.products(chunk.points), chunk.counts, strict=True)
        for _ in range(count)
    )
    return setup.outputs(values, products, vetoes)


class LikelihoodTask(NamedTuple):
    pickled_recipe: bytes
    name: bytes  # of the predictor, which is large, and so travels only to a worker that lacks it
    pickled_predictor: bytes | None
    chunks: Sequence[Chunk]
    vetoes: Sequence[int]


def call_likelihoods(task: LikelihoodTask) -> tuple[Outputs, float] | tuple[()]:
    """With the seconds that it took. Nothing, if the predictor is missing."""
    with working(task.pickled_recipe) as worker, _thread_pools().limit(limits=1, user_api="blas"):
        if task.name not in worker.predictors:
            if task.pickled_predictor is None:
                return ()
            latest: Any = list(worker.predictors.items())[-1:]
            worker.predictors = dict(latest) | {task.name: cloudpickle.loads(task.pickled_predictor)}
        start = time.perf_counter()
        outputs = evaluate(worker.setup, worker.predictors[task.name], task.chunks, task.vetoes)
        return outputs, time.perf_counter() - start
