"""What a worker does: a theory run, or the likelihoods at some points. It keeps its model between tasks."""

from __future__ import annotations

import importlib
import os
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
from threadpoolctl import ThreadpoolController

from ..._support.arrays import Floats, Integers
from ..numerics.points import Points
from ..numerics.target import Predictor
from ..setting import serving
from ..setting.inputs import Info
from ..setting.model import Outputs, Recipe, Setup
from ..setting.products import Products
from ..setting.quiet import quiet_cobaya
from ..setting.templates import NotServableError
from .fingerprint import FilesRead
from .layout import Layout
from .store import About, Outcome

_one_at_a_time = threading.Lock()  # the Boltzmann codes keep their state in global variables
_OUR_CLASSES = "nukernel.cobaya."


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
    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.files = recipe, FilesRead()
        self.has_users_theory = not all(str(name).startswith(_OUR_CLASSES) for name in recipe.info["theory"])
        with self.files.watching(self.has_users_theory):
            _import_modules_of_classes(recipe.info)
            self.setup = Setup(recipe)
        self.faithfulness = serving.Faithfulness(self.setup)
        self.predictors: dict[bytes, Prediction] = {}


_thread_pools = cache(ThreadpoolController)


@lru_cache(maxsize=1)
def _worker(pickled_recipe: bytes) -> _Worker:
    return _Worker(cloudpickle.loads(pickled_recipe)[0])


@contextmanager
def _working(pickled_recipe: bytes) -> Iterator[_Worker]:
    with _one_at_a_time, quiet_cobaya():
        yield _worker(pickled_recipe)


def pickle_recipe(recipe: Recipe) -> bytes:
    """With a mark of this fit, so that a worker that outlives it builds the next one's model anew."""
    try:
        return bytes(cloudpickle.dumps((recipe, os.urandom(8))))
    except Exception as error:
        raise ValueError(f"the input must be picklable to reach the workers: {error}") from error


class RunTask(NamedTuple):
    pickled_recipe: bytes
    values: Floats
    about: About


def run_theory(task: RunTask) -> tuple[Outcome, float] | NotServableError:
    """With the seconds that it took."""
    with _working(task.pickled_recipe) as worker, worker.files.watching(worker.has_users_theory):
        start = time.perf_counter()
        try:
            with np.errstate(all="ignore"):
                products, messages = worker.setup.run(task.values, task.about.interacting)
                if worker.setup.served:
                    worker.faithfulness.require(task.values, products)
        except NotServableError as error:
            return error
        except (MemoryError, OSError):  # no fault of this point
            raise
        except Exception as error:
            products, messages = {}, [" ".join((str(error) or repr(error)).split())]
        about = task.about._replace(files=worker.files.hashes())
        return Outcome(products, messages, about), time.perf_counter() - start


class TrialTask(NamedTuple):
    pickled_recipe: bytes
    starts: Floats


def try_serving(task: TrialTask) -> bytes:
    """What the surrogate can serve of the further components, pickled."""
    with _working(task.pickled_recipe) as worker, np.errstate(all="ignore"):
        return bytes(cloudpickle.dumps(serving.servable(worker.recipe, worker.setup, task.starts)))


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
    with _working(task.pickled_recipe) as worker, _thread_pools().limit(limits=1, user_api="blas"):
        if task.name not in worker.predictors:
            if task.pickled_predictor is None:
                return ()
            latest: Any = list(worker.predictors.items())[-1:]
            worker.predictors = dict(latest) | {task.name: cloudpickle.loads(task.pickled_predictor)}
        start = time.perf_counter()
        outputs = evaluate(worker.setup, worker.predictors[task.name], task.chunks, task.vetoes)
        return outputs, time.perf_counter() - start
