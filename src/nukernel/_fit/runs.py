"""The real theory runs of a fit. Each is on disk as soon as it ends, and is never made twice.

Format 1: PREFIX.runs/SETTINGS/POINT.npz holds `version`, `messages`, and an array for each product.
"""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats
from .._support.files import atomic_writer
from .problem import LCDM, Problem, Products
from .workers import Outcome, Task, Workers

_VERSION = 1
_PREFIX = "product:"


class Run(NamedTuple):
    level: float
    point: Floats
    vector: Floats  # all its products
    warnings: list[str]


def _save(path: Path, outcome: Outcome) -> None:
    arrays = {_PREFIX + name: array for name, array in outcome.products.items()}
    with atomic_writer(path) as stream:
        np.savez(
            stream, allow_pickle=False, version=_VERSION, messages=np.array(outcome.messages, str), **arrays
        )


def _load(path: Path) -> Outcome | None:
    """None if it is missing or damaged."""
    damage = (FileNotFoundError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error)
    with suppress(*damage), path.open("rb") as stream, np.load(stream) as stored:
        if stored["version"] == _VERSION:
            names = [name for name in stored.files if name.startswith(_PREFIX)]
            return Outcome(
                {name.removeprefix(_PREFIX): stored[name] for name in names}, stored["messages"].tolist()
            )
    return None


class Runs:
    def __init__(self, problem: Problem, folder: Path, workers: Workers, pickled_info: bytes) -> None:
        self._problem, self._workers, self._pickled_info = problem, workers, pickled_info
        self.on_run: Callable[[], object] = lambda: None
        self._folder = folder / problem.settings_key()
        self._folder.mkdir(exist_ok=True)
        self._layout: Products = {}
        self._seen: dict[str, tuple[Floats, list[str]] | None] = {}
        self.finished: list[Run] = []
        self.failures: list[str] = []

    def __len__(self) -> int:
        return len(self._seen)

    def products(self, vector: Floats) -> Products:
        ends = np.cumsum([array.size for array in self._layout.values()])
        found = {}
        for (name, like), end in zip(self._layout.items(), ends, strict=True):
            part = vector[end - like.size : end].reshape(like.shape)
            found[name] = part if like.dtype.kind == "f" else np.rint(part).astype(like.dtype)
        return found

    def _take(self, key: str, outcome: Outcome) -> None:
        products = dict(sorted(outcome.products.items()))
        self._layout = self._layout or products
        if not products:
            self._seen[key] = None
            self.failures += outcome.messages
        elif [array.shape for array in products.values()] != [array.shape for array in self._layout.values()]:
            raise RuntimeError("the theory's products change their shape from point to point; use cobaya-run")
        else:
            vector = np.concatenate([array.ravel() for array in products.values()], dtype=float)
            self._seen[key] = vector, outcome.messages
        self.on_run()

    def at(self, levels: Floats, points: Floats) -> list[Run | None]:
        """None stands for a run that failed."""
        values = self._problem.values(levels, points)
        tasks = [
            Task(self._pickled_info, row, level != LCDM) for row, level in zip(values, levels, strict=True)
        ]
        keys = [self._problem.point_key(task.values, task.interacting) for task in tasks]
        fresh = {key: task for key, task in zip(keys, tasks, strict=True) if key not in self._seen}
        missing = []
        for key in fresh:
            if stored := _load(self._folder / f"{key}.npz"):
                self._take(key, stored)
            else:
                missing.append(key)
        for index, outcome in self._workers.run([fresh[key] for key in missing]):
            # Until one run has worked, the cause may lie in the set-up, and be mended by the next try.
            if outcome.products or self.finished:
                _save(self._folder / f"{missing[index]}.npz", outcome)
            self._take(missing[index], outcome)
        runs = [
            None if (found := self._seen[key]) is None else Run(level, point, *found)
            for key, level, point in zip(keys, levels, points, strict=True)
        ]
        self.finished += [
            run for key, run in dict(zip(keys, runs, strict=True)).items() if run and key in fresh
        ]
        return runs
