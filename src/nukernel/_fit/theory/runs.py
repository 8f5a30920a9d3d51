"""The real theory runs of a fit. Each is on disk as soon as it ends, and is never made twice.

A fit meets its own kept runs again only when it asks for them, so that it goes on after an interruption as if
there had been none. It adopts those of other fits at once.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._support.arrays import Floats
from ..numerics.points import Level, Points
from ..numerics.runs import Run
from ..setting.problem import Problem
from ..setting.products import cropped, plain
from ..setting.templates import NotServableError
from . import keys, staleness, store
from .layout import Layout
from .store import About, Outcome, Store
from .tasks import RunTask, run_theory
from .workers import Workers


class Runs:
    def __init__(
        self, problem: Problem, kept: Store, author: str, workers: Workers, pickled_recipe: bytes
    ) -> None:
        self._problem, self._store, self._author = problem, kept, author
        self._workers, self._pickled_recipe = workers, pickled_recipe
        self.on_run: Callable[[], object] = lambda: None
        self.finished: list[Run] = []
        self.adopted = self.failed = 0
        self.durations: list[float] = []  # of the new ones, in seconds
        self._used: dict[str, Outcome] = {}
        self._runs: dict[str, Run] = {}
        self._kept: dict[str, Outcome] = {}
        self._read: set[Path] = set()
        self._is_current: dict[Path, bool] = {}
        self._folder: Path | None = None
        self._layout: Layout

    def __len__(self) -> int:
        """Those that the fit has asked for itself."""
        return len(self._used) - self.adopted

    @property
    def new(self) -> int:
        """Those that this call has made."""
        return len(self.durations)

    def _as_asked(self, outcome: Outcome) -> Outcome:
        return outcome._replace(products=cropped(outcome.products, self._problem.setup.last_multipole()))

    def _task(self, values: Floats, interacting: bool) -> RunTask:
        inputs = {name: plain(value) for name, value in self._problem.setup.inputs(values).items()}
        return RunTask(self._pickled_recipe, values, About(inputs, bool(interacting), self._author, {}))

    def _make(self, tasks: Sequence[RunTask], take: Callable[[int, Outcome], object]) -> None:
        for index, result in self._workers.run(run_theory, tasks):
            if isinstance(result, NotServableError):
                raise result
            outcome, seconds = result or (
                Outcome({}, ["the theory ended its process"], tasks[index].about),
                0,
            )
            self.durations.append(seconds)
            take(index, outcome)

    def _repeat(self, values: Floats, interacting: bool) -> Outcome:
        found: list[Outcome] = []
        self._make([self._task(values, interacting)], lambda _, outcome: found.append(outcome))
        return found[0]

    def _values_of(self, about: About) -> Floats | None:
        """None if it lacks one of this fit's slow parameters."""
        problem, names = self._problem, self._problem.slow_space.names
        known = dict(about.parameters)
        if not about.interacting:  # what only the interaction reads may then be anything
            start = problem.space.values(problem.start[None])[0]
            known = {names[index]: start[index] for index in problem.own} | known
            known.setdefault(problem.strength.name, problem.strength_in_lcdm)
        if not known.keys() >= {problem.strength.name, *names}:
            return None
        slow = np.array([[known[name] for name in names]])
        return np.asarray(problem.arranged([known[problem.strength.name]], slow)[0])

    def look_at_the_store(self) -> None:
        """Reads the runs that are new there, from each folder that the theory still agrees with."""
        setup = self._problem.setup
        for folder in self._store.folders():
            if not self._is_current.get(folder, True):
                continue
            paths = sorted(set(folder.glob("*.npz")) - self._read)
            self._read.update(paths)
            found = {}
            for path in paths:
                if path.stem in self._used or not (outcome := store.load(path)) or not outcome.about:
                    continue
                values = self._values_of(outcome.about)
                if (
                    values is not None
                    and keys.point_key(setup, values, outcome.about.interacting) == path.stem
                ):
                    found[path.stem] = values, outcome
            if found and folder not in self._is_current:
                self._is_current[folder] = staleness.are_current(list(found.values()), setup, self._repeat)
            if self._is_current.get(folder):
                self._folder = self._folder or folder
                self._kept |= {key: outcome for key, (_, outcome) in found.items()}

    def begin(self, layout: Layout) -> None:
        """From now on runs can be given as vectors. Takes in the runs of other fits within these priors."""
        self._layout = layout
        for key, outcome in sorted(self._kept.items()):
            assert outcome.about
            if key not in self._used and outcome.about.author != self._author and outcome.products:
                self._adopt(key, outcome, outcome.about)

    def _adopt(self, key: str, outcome: Outcome, about: About) -> None:
        problem, space, values = self._problem, self._problem.slow_space, self._values_of(about)
        assert values is not None
        named = dict(zip(problem.setup.sampled, values, strict=True))
        slow = np.array([[named[name] for name in space.names]])
        if ((slow < space.support[0]) | (slow > space.support[1])).any():
            return
        level: Level = None
        if about.interacting:
            level = float(problem.strength.level(named[problem.strength.name]))
            low, high = problem.strength.axis.span
            is_usable = low <= level <= high
        else:  # ΛCDM's key holds the strength where anything reads it there
            in_this_lcdm = problem.arranged([problem.strength_in_lcdm], slow)[0]
            is_usable = keys.point_key(problem.setup, in_this_lcdm, False) == key
        if is_usable:
            self._used[key] = self._as_asked(outcome)
            self.adopted += 1
            self._finish(key, level, space.points(slow)[0])

    def _of_format_1(self, values: Floats) -> Outcome | None:
        """Those files do not say where their runs lie, so one serves only at the very same point."""
        for path in self._store.of_format_1(keys.lcdm_key_of_format_1(self._problem.setup, values)):
            if (outcome := store.load(path)) and outcome.products:
                if path.parent not in self._is_current:
                    self._is_current[path.parent] = staleness.agree(outcome, self._repeat(values, False))
                if self._is_current[path.parent]:
                    return outcome
        return None

    def _grouped(self, tasks: dict[str, RunTask]) -> dict[str, RunTask]:
        """Those that can share CAMB's transfer functions follow each other."""
        groups: dict[tuple[bool, str], dict[str, RunTask]] = {}
        for key, task in tasks.items():
            shared = task.about.interacting, self._problem.setup.transfer_inputs(task.values)
            groups.setdefault(shared, {})[key] = task
        largest_first = sorted(groups.values(), key=len, reverse=True)
        return {key: task for group in largest_first for key, task in group.items()}

    def outcomes(self, values: Floats, interacting: Sequence[bool]) -> list[tuple[str, Outcome]]:
        """Each with its key, for rows of the user's own parameters."""
        tasks = [self._task(*pair) for pair in zip(values, interacting, strict=True)]
        names = [keys.point_key(self._problem.setup, task.values, task.about.interacting) for task in tasks]
        missing: dict[str, RunTask] = {}

        def use(key: str, outcome: Outcome) -> None:
            lacking = self.finished[0].original.keys() - outcome.products.keys() if self.finished else ()
            if outcome.products and lacking:
                outcome = Outcome({}, [f"the theory gave no {min(lacking)}"], outcome.about)
            self._used[key] = self._as_asked(outcome)
            self.failed += not outcome.products
            self.on_run()

        def keep(index: int, outcome: Outcome) -> None:
            key = list(missing)[index]
            # Until one run has worked, the cause may lie in the set-up, and be mended by the next try.
            if outcome.products or len(self._used) > self.failed:
                self._folder = self._folder or self._store.new_folder()
                self._is_current[self._folder] = True
                store.save(self._folder / f"{key}.npz", outcome)
            use(key, outcome)

        for key, task in zip(names, tasks, strict=True):
            if key in self._used:
                continue
            kept = self._kept.get(key) or (None if task.about.interacting else self._of_format_1(task.values))
            if kept:
                use(key, kept)
            else:
                missing[key] = task
        missing = self._grouped(missing)
        self._make(list(missing.values()), keep)
        return [(key, self._used[key]) for key in names]

    def _finish(self, key: str, level: Level, point: Floats) -> Run:
        outcome, known = self._used[key], self._runs.get(key)
        if known is None:
            products = self._layout.vector(outcome.products)
            known = self._runs[key] = Run(level, point, products, outcome.messages, outcome.products)
            self.finished.append(known)
        if known.level == level and np.array_equal(known.point, point):
            return known
        return replace(known, level=level, point=point)  # the theory cannot tell the two points apart

    def run(self, points: Points) -> list[Run | str]:
        """For the slow parts of points, a run or the cause of its failure."""
        found = self.outcomes(self._problem.values(points), list(~points.is_lcdm))
        return [
            self._finish(key, points.level(row), points.coordinates[row])
            if outcome.products
            else outcome.messages[0]
            for row, (key, outcome) in enumerate(found)
        ]
