"""The real theory runs of a fit. Each that works is on disk as soon as it ends.

A fit meets its own kept runs again only when it asks for them, so that it goes on after an interruption as if
there had been none. It adopts those of other fits at once. A check never takes a kept run.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._emulator import distances
from ..._emulator.layout import Layout
from ..._emulator.products import NotEmulableError, Products, cropped, plain
from ..._support.arrays import Floats
from ..numerics.points import Level, Points
from ..numerics.simulator import Fault, Run, Truth
from ..setting.problem import Problem
from ..setting.untouched import Computed
from . import keys, staleness, store
from .store import About, Outcome, Store
from .tasks import RunTask, all_products, run_theory
from .workers import Workers

_UNFAITHFUL = (
    "the likelihoods give another result on the theories' arrays than in Cobaya itself, at {where}. Either a "
    "likelihood reads multipoles that it has not asked for, or a Theory keeps results outside its state. "
    "Name all of those in its emulated_arrays, or set emulated_arrays = None in its class"
)


class CobayaSimulator:
    def __init__(
        self, problem: Problem, kept: Store, author: str, workers: Workers, pickled_recipe: bytes
    ) -> None:
        self._problem, self._store, self._author = problem, kept, author
        self._workers, self._pickled_recipe = workers, pickled_recipe
        self.has_cheap_runs = problem.setup.controls.has_cheap_runs()
        self.on_run: Callable[[], object] = lambda: None
        self.finished: list[Run] = []
        self.adopted = self.failed = 0
        self.durations: list[float] = []  # of the new ones, in seconds
        self._used: dict[str, Outcome | Fault] = {}
        self._runs: dict[str, Run] = {}
        self._kept: dict[str, Outcome] = {}
        self._read: set[Path] = set()
        self._is_current: dict[Path, bool] = {}
        self._folder: Path | None = None
        self._layout: Layout
        self._first: Products = {}  # at the start

    def __len__(self) -> int:
        """Those that the fit has asked for itself."""
        return len(self._used) - self.adopted

    @property
    def new(self) -> int:
        """Those that this call has made."""
        return len(self.durations)

    def _make(
        self, workers: Workers, values: Sequence[Floats], interacting: Sequence[bool], cheaply: bool = False
    ) -> Iterator[tuple[int, Computed | Fault]]:
        """Yields each run as it ends. Its products include those of the further Theories."""
        problem, setup = self._problem, self._problem.setup
        tasks = [
            RunTask(self._pickled_recipe, row, bool(flag), list(setup.served), problem.joint_priors, cheaply)
            for row, flag in zip(values, interacting, strict=True)
        ]
        for index, result in workers.run(run_theory, tasks):
            crash = f"the theory ended its process at {setup.where(values[index])}"
            outcome, seconds = result or (Fault(crash, setup.errors.why_fatal(setup.theory)), 0)
            self.durations.append(seconds)
            try:
                if isinstance(outcome, NotEmulableError):
                    raise outcome
                if isinstance(outcome, Computed):
                    outcome = outcome._replace(products=all_products(outcome, setup.served))
            except NotEmulableError as error:
                if not cheaply:
                    raise
                outcome = Fault(str(error))  # a further Theory may use the code's own grids
            yield index, outcome

    def _cropped(self, products: Products) -> Products:
        return cropped(products, self._problem.setup.last_multipole())

    def repeat(self, values: Floats, interacting: bool, cheaply: bool = False) -> Products:
        """Returns the products of a new run that is not kept. They are empty if it fails."""
        ((_, outcome),) = self._make(self._workers, [values], [interacting], cheaply)
        return {} if isinstance(outcome, Fault) else self._cropped(outcome.products)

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

    def _load(self, path: Path) -> Outcome | None:
        outcome = store.load(path)
        if not outcome or not outcome.products:
            return None
        products = distances.moved(self._cropped(outcome.products), self._problem.setup.redshifts())
        return outcome._replace(products=products)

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
                if path.stem in self._used or not (outcome := self._load(path)) or not outcome.about:
                    continue
                about, values = outcome.about, self._values_of(outcome.about)
                if (
                    values is not None
                    and keys.point_key(setup, values, about.interacting, about.is_cheap) == path.stem
                ):
                    found[path.stem] = values, outcome
            if found and folder not in self._is_current:
                self._is_current[folder] = staleness.are_current(list(found.values()), setup, self.repeat)
            if self._is_current.get(folder):
                if self._store.has_these_settings(folder):
                    self._folder = self._folder or folder
                self._kept |= {key: outcome for key, (_, outcome) in found.items()}

    def why_not_reused(self) -> Iterator[str]:
        """Yields a line for each folder of the store, if the fit can use none of them."""
        if self._kept:
            return
        for folder, parts in self._store.others().items():
            yield f"cannot reuse the runs in {folder}, which have other {' and '.join(parts)}"
        for folder in self._store.folders():
            if folder != self._folder:
                is_stale = self._is_current.get(folder) is False
                reason = (
                    "a repeated run gives another result" if is_stale else "the theory's parameters differ"
                )
                yield f"cannot reuse the runs in {folder}, since {reason}"

    def begin(self, layout: Layout, first: Products) -> None:
        """From now on runs can be given as vectors. Takes in the runs of other fits within these priors."""
        self._layout, self._first = layout, first
        for key, outcome in sorted(self._kept.items()):
            assert outcome.about
            if key not in self._used and outcome.about.author != self._author:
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
            is_usable = keys.point_key(problem.setup, in_this_lcdm, False, about.is_cheap) == key
        if is_usable and not self._fault_in(outcome.products, values):
            self._used[key] = outcome
            self.adopted += 1
            self._finish(key, level, space.points(slow)[0])

    def _of_format_1(self, values: Floats) -> Outcome | None:
        """Those files do not say where their runs lie, so one serves only at the very same point."""
        for path in self._store.of_format_1(keys.lcdm_key_of_format_1(self._problem.setup, values)):
            if outcome := self._load(path):
                if path.parent not in self._is_current:
                    self._is_current[path.parent] = staleness.agree(
                        outcome.products, self.repeat(values, False)
                    )
                if self._is_current[path.parent]:
                    return outcome
        return None

    def _fault_in(self, products: Products, values: Floats) -> Fault | None:
        """A number that is not finite fails its run only if the likelihoods then fail too."""
        if lacking := self._first.keys() - products.keys():
            setup = self._problem.setup
            text = f"the theory gave no {min(lacking)} at {setup.where(values)}"
            return Fault(text, setup.errors.why_fatal(setup.theory))
        broken = [name for name, each in self._first.items() if _gaps(products[name]) > _gaps(each)]
        if not broken:
            return None
        problem = self._problem
        outputs = problem.setup.outputs(problem.with_first_nuisance(values)[None], [products], ())
        if outputs.errors or not np.isfinite(problem.log_data(outputs.columns)[0]):
            return outputs.errors.get(0, Fault(f"{broken[0]} is not finite", is_deliberate=True))
        return None

    def _use(self, key: str, values: Floats, outcome: Outcome | Fault) -> None:
        if isinstance(outcome, Outcome):
            outcome = self._fault_in(outcome.products, values) or outcome
        self._used[key] = outcome
        self.failed += isinstance(outcome, Fault)
        self.on_run()

    def _keep(
        self, key: str, values: Floats, interacting: bool, made: Computed | Fault, is_cheap: bool = False
    ) -> None:
        if isinstance(made, Fault):
            self._use(key, values, made)
            return
        inputs = {name: plain(value) for name, value in self._problem.setup.inputs(values).items()}
        about = About(inputs, bool(interacting), self._author, {}, is_cheap)
        outcome = Outcome(made.products, made.warnings, about)
        self._folder = self._folder or self._store.new_folder()
        self._is_current[self._folder] = True
        store.save(self._folder / f"{key}.npz", outcome)
        self._use(key, values, outcome._replace(products=self._cropped(made.products)))

    def _keys(self, values: Floats, interacting: Sequence[bool], cheaply: bool = False) -> list[str]:
        setup = self._problem.setup
        return [
            keys.point_key(setup, row, bool(flag), cheaply)
            for row, flag in zip(values, interacting, strict=True)
        ]

    def _grouped(self, rows: Sequence[int], values: Floats, interacting: Sequence[bool]) -> list[int]:
        """Those that can share CAMB's transfer functions follow each other."""
        groups: dict[tuple[bool, str], list[int]] = {}
        for row in rows:
            shared = interacting[row], self._problem.setup.transfer_inputs(values[row])
            groups.setdefault(shared, []).append(row)
        return [row for group in sorted(groups.values(), key=len, reverse=True) for row in group]

    def _provide(self, values: Floats, interacting: Sequence[bool], cheaply: bool = False) -> list[str]:
        """Finds or makes a run for each row, and returns their keys. A new one must reproduce Cobaya's."""
        problem, names, missing = self._problem, self._keys(values, interacting, cheaply), dict[str, int]()
        for row, key in enumerate(names):
            if key in self._used:
                continue
            kept = self._kept.get(key)
            if not (kept or interacting[row] or cheaply):
                kept = self._of_format_1(values[row])
            if kept:
                self._use(key, values[row], kept)
            else:
                missing[key] = row
        rows = self._grouped(list(missing.values()), values, interacting)
        varied = [problem.with_other_nuisance(values[row]) for row in rows]
        flags = [interacting[row] for row in rows]
        for index, made in self._make(self._workers, varied, flags, cheaply):
            at = varied[index]
            if isinstance(made, Computed) and not problem.reproduces(at, made.products, made.outputs):
                raise NotEmulableError(_UNFAITHFUL.format(where=problem.setup.where(at)))
            self._keep(names[rows[index]], values[rows[index]], flags[index], made, cheaply)
        return names

    def outcomes(self, values: Floats, interacting: Sequence[bool]) -> list[Outcome | Fault]:
        """Returns one for each row of the user's own parameters."""
        return [self._used[key] for key in self._provide(values, interacting)]

    def in_lcdm(self, values: Floats) -> list[Products]:
        """Returns the products without the interaction, which are empty where the theory fails."""
        found = self.outcomes(values, [False] * len(values))
        return [{} if isinstance(each, Fault) else each.products for each in found]

    def _finish(self, key: str, level: Level, point: Floats) -> Run | Fault:
        outcome, known = self._used[key], self._runs.get(key)
        if isinstance(outcome, Fault):
            return outcome
        if known is None:
            is_cheap = bool(outcome.about and outcome.about.is_cheap)
            try:
                products = self._layout.vector(outcome.products)
            except RuntimeError as error:
                if not is_cheap:
                    raise
                return Fault(str(error))  # the accuracy has changed a product's shape
            known = Run(level, point, products, outcome.messages, outcome.products, is_cheap)
            self._runs[key] = known
            self.finished.append(known)
        if known.level == level and np.array_equal(known.point, point):
            return known
        return replace(known, level=level, point=point)  # the theory cannot tell the two points apart

    def run(self, points: Points, cheaply: bool = False) -> list[Run | Fault]:
        """Returns a run, or the cause of its failure, for the slow part of each point."""
        names = self._provide(self._problem.values(points), list(~points.is_lcdm), cheaply)
        return [
            self._finish(key, points.level(row), points.coordinates[row]) for row, key in enumerate(names)
        ]

    def products_of(self, run: Run) -> Products:
        return run.original or self._layout.products(run.products)

    def truth(self, points: Points) -> list[Truth | Fault]:
        """Returns Cobaya's own result at whole points, from processes that no surrogate has reached."""
        problem, flags = self._problem, list(~points.is_lcdm)
        values = problem.values(points)
        names, made = self._keys(values, flags), {}
        for row, outcome in self._make(self._workers.apart(), list(values), flags):
            made[row] = outcome
            if names[row] not in self._used:
                self._keep(names[row], values[row], flags[row], outcome)
        found: list[Truth | Fault] = []
        for row, outcome in sorted(made.items()):
            run = self._finish(names[row], points.level(row), points.coordinates[row, : problem.slow])
            if isinstance(outcome, Fault):
                found.append(outcome)
            elif isinstance(run, Fault):
                found.append(run)
            else:
                columns, errors = outcome.outputs
                log_value = float(problem.log_data(columns)[0])
                found.append(Truth(run, points.coordinates[row], log_value, columns[0], errors.get(0)))
        return found


def _gaps(array: Floats) -> int:
    return int((~np.isfinite(array)).sum()) if array.dtype.kind == "f" else 0
