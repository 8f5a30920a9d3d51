"""Calls the likelihoods, on the workers where they are slow enough to repay that."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import chain

import cloudpickle
import numpy as np

from ..._emulator.layout import Layout
from ..._emulator.products import Products
from ..._support.arrays import Bools, Floats, Integers
from ..numerics.points import Points
from ..numerics.simulator import Fault, Run
from ..numerics.target import Evaluated, Predictor
from ..setting.components import Outputs
from ..setting.problem import Problem
from .tasks import Chunk, LikelihoodTask, Prediction, call_likelihoods, evaluate
from .workers import Workers

# A task costs about a millisecond to send, and a new predictor up to a tenth of a second.
_SLOW_CALL, _WORTH_SENDING, _LONGEST_TASK = 5e-4, 0.06, 0.5  # seconds
_ROWS_TIMES_PARAMETERS = 200  # sets a chunk's rows: many parameters come with a slow likelihood
_NUDGE = 2.0**-48  # relative; see Calls.nudged


class Calls:
    def __init__(self, problem: Problem, workers: Workers, pickled_recipe: bytes) -> None:
        self._problem, self._workers, self._pickled_recipe = problem, workers, pickled_recipe
        self._rows = max(_ROWS_TIMES_PARAMETERS // len(problem.space), 2)
        self._sent: list[tuple[Prediction, bytes, bytes]] = []
        self.count, self.seconds = 0, 0.0
        self._latest_source: object = None
        self._sources = 0
        self.on_calls: Callable[[], None] = lambda: None

    @property
    def seconds_for_one(self) -> float:
        return self.seconds / max(self.count, 1)

    @property
    def sharing_workers(self) -> float:
        """Quick calls stay in this process."""
        return self._workers.count if self.seconds_for_one > _SLOW_CALL else 1

    def nudged(self, values: Floats, source: object) -> Floats:
        """Returns the values with other last digits for each new source of emulated products.

        A likelihood may cache by the parameters, and would then answer for other products than the present.
        """
        self._sources += source is not self._latest_source
        self._latest_source = source
        return np.asarray(np.clip(values * (1 - _NUDGE * self._sources), *self._problem.bounds))

    def _packed(self, predictor: Prediction) -> tuple[bytes, bytes, bool]:
        """Its name, its pickle, and whether it is new to the workers."""
        for known, name, pickled in self._sent:
            if known.predictor is predictor.predictor:
                return name, pickled, False
        self._sent = [*self._sent[-1:], (predictor, os.urandom(8), cloudpickle.dumps(predictor))]
        return *self._sent[-1][1:], True

    def _on_the_workers(self, predictor: Prediction, chunks: list[Chunk]) -> list[tuple[Outputs, float]]:
        name, pickled, is_new = self._packed(predictor)
        workers = self._workers.count
        count = workers * np.ceil(len(chunks) * self._rows * self.seconds_for_one / _LONGEST_TASK / workers)
        shares = np.array_split(np.arange(len(chunks)), int(min(count, len(chunks))))
        found: dict[int, tuple[Outputs, float]] = {}
        with_predictor = workers * is_new
        while todo := [index for index in range(len(shares)) if index not in found]:
            tasks = [
                LikelihoodTask(
                    self._pickled_recipe,
                    name,
                    pickled if place < with_predictor else None,
                    [chunks[each] for each in shares[index]],
                    self._problem.joint_priors,
                )
                for place, index in enumerate(todo)
            ]
            for place, result in self._workers.run(call_likelihoods, tasks, emulates=True):
                if result is None:
                    raise RuntimeError("a likelihood ended its process, by a crash or for lack of memory")
                if result:
                    found[todo[place]] = result
            with_predictor = 2 * with_predictor + workers
        return [found[index] for index in range(len(shares))]

    def on_products(self, values: Floats, products: Iterable[Products]) -> Outputs:
        start = time.perf_counter()
        outputs = self._problem.setup.outputs(values, products, self._problem.joint_priors)
        self.count += len(values)
        self.seconds += time.perf_counter() - start
        return outputs

    def _chunks(self, points: Points, values: Floats) -> tuple[list[Chunk], Integers]:
        """Rows with the same slow part follow each other, so that a Theory's cache serves them.

        It also gives the rows in their new order.
        """
        slow = points.leading(self._problem.slow)
        groups: dict[bytes, list[int]] = {}
        for row, numbers in enumerate(np.column_stack([slow.levels, slow.coordinates])):
            groups.setdefault(numbers.tobytes(), []).append(row)
        pieces: list[list[list[int]]] = []
        size = self._rows
        for group in groups.values():
            if size >= self._rows:
                pieces.append([])
                size = 0
            pieces[-1].append(group)
            size += len(group)
        chunks = [
            Chunk(slow[[rows[0] for rows in piece]], np.array([*map(len, piece)]), values[[*chain(*piece)]])
            for piece in pieces
        ]
        return chunks, np.array([*chain(*groups.values())])

    def outputs(self, predictor: Prediction, points: Points) -> Outputs:
        chunks, order = self._chunks(points, self.nudged(self._problem.values(points), predictor.predictor))
        repays = self.seconds_for_one * len(points) > _WORTH_SENDING
        if repays and self.sharing_workers > 1 and len(chunks) > 1:
            parts = self._on_the_workers(predictor, chunks)
        else:
            began = time.perf_counter()
            outputs = evaluate(self._problem.setup, predictor, chunks, self._problem.joint_priors)
            parts = [(outputs, time.perf_counter() - began)]
        self.count += len(points)
        self.seconds += sum(seconds for _, seconds in parts)
        self.on_calls()
        errors: dict[int, Fault] = {}
        start = 0
        for part, _ in parts:
            errors |= {int(order[start + row]): error for row, error in part.errors.items()}
            start += len(part.columns)
        return Outputs(np.vstack([part.columns for part, _ in parts])[np.argsort(order)], errors)


class ModelLikelihood:
    """The user's likelihoods and joint priors, as the numerics see them."""

    def __init__(self, problem: Problem, calls: Calls, layout: Layout) -> None:
        self._problem, self._calls, self._layout = problem, calls, layout
        self.derived: Sequence[str] = list(problem.setup.model.derived_params)
        self.column_count = problem.first_derived + len(self.derived)
        self.has_raised = False

    def _evaluated(self, outputs: Outputs) -> Evaluated:
        self.has_raised |= bool(outputs.errors)
        return Evaluated(self._problem.log_data(outputs.columns), outputs.columns, outputs.errors)

    def on_predictions(self, points: Points, predictor: Predictor) -> Evaluated:
        return self._evaluated(self._calls.outputs(Prediction(predictor, self._layout), points))

    def on_products(self, points: Points, products: Floats) -> Evaluated:
        values = self._calls.nudged(self._problem.values(points), products)
        return self._evaluated(self._calls.on_products(values, map(self._layout.products, products)))

    def on_runs(self, points: Points, runs: Sequence[Run]) -> Evaluated:
        named = [run.original or self._layout.products(run.products) for run in runs]
        return self._evaluated(self._calls.on_products(self._problem.values(points), named))

    def priors_allow(self, points: Points) -> Bools:
        return self._problem.passes_joint_priors(self._problem.values(points))
