"""One fit, from the user's input to its files."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from .._emulator import distances
from .._exact.supervisor import Progress
from .._support.files import PathLike
from .narration import Narrator, cost_of, timing
from .numerics.procedure import Fit
from .numerics.settings import Settings
from .numerics.verdicts import Refused, Stopped
from .prefixes import output_prefix
from .result import FORMAT, VERSION, FitResult, Refusal
from .results import emulator
from .results.finished import Finished
from .results.output import Destination
from .results.summary import summarise
from .setting import inputs, subsets
from .setting.problem import Problem
from .setting.quiet import quiet_cobaya
from .setting.untouched import Computed
from .theory import further_theories, keys, tasks, validity
from .theory.calls import Calls
from .theory.fingerprint import fingerprint
from .theory.preparation import prepare
from .theory.simulator import CobayaSimulator
from .theory.store import Store
from .theory.workers import Workers

_UNCHANGED = 1e-3  # in a log-likelihood; another number of threads moves it less
_ADVICE = (
    "Narrow the priors or fix the parameters that the data hardly constrain, raise the theory's accuracy if "
    "it is noisy, or sample the same file with cobaya-run"
)


class Job(NamedTuple):
    """The arguments of `fit`, checked."""

    source: Any
    output: PathLike | None
    seed: int
    strength: str | None
    without: list[str]
    store: Path | None
    force: bool
    settings: Settings
    progress: Progress | None
    log: Callable[[str], object] | None
    figures: str  # their format


def _fit(job: Job, problem: Problem, store: Path, author: str, workers: Workers) -> Finished:
    pickled = tasks.pickle_recipe(problem.recipe)
    runs = CobayaSimulator(problem, Store(store, keys.settings(problem.setup)), author, workers, pickled)
    calls = Calls(problem, workers, pickled)
    narrator = Narrator(runs, calls, workers.count, len(problem.space), job.progress, job.log)
    narrator.step("finding the best fit without the interaction")
    target, why_no_lcdm = prepare(problem, runs, calls)
    for reason in runs.why_not_reused():
        narrator.step(reason)
    settings = job.settings
    if problem.own:  # the limit is also given in bins of each such parameter
        samples = max(settings.budget.samples, settings.budget.samples_for_a_curve)
        settings = replace(settings, budget=replace(settings.budget, samples=samples))
    verdict = Fit(target, runs, settings, narrator).run(job.seed)
    if isinstance(verdict, Stopped):
        raise ValueError(verdict.cause)
    if isinstance(verdict, Refused):
        failed = f", of which {runs.failed} failed" if runs.failed else ""
        raise Refusal(
            f"no checked result: {verdict.cause}. There were {len(runs)} theory runs{failed}. {_ADVICE}"
        )
    if verdict.found.lcdm is None:
        why_no_lcdm = why_no_lcdm or "a likelihood or a prior excludes the limit of no interaction"
    return Finished(problem, runs, calls, verdict.found, why_no_lcdm)


def _with_further_theories(job: Job, problem: Problem, workers: Workers) -> Problem:
    served, left = further_theories.choose(problem, workers)
    problem.setup.refuse_unserved(served)
    for each in left:
        (job.log or warnings.warn)(cost_of(each, workers.count))
    recipe = problem.recipe._replace(served=served)
    if has_distances := problem.setup.controls.has_distances:  # so that later data can use the same runs
        recipe = recipe._replace(further_needs=[*recipe.further_needs, *distances.NEEDS])
    return Problem(recipe, job.strength) if served or left or has_distances else problem


def _require_valid_prior(problem: Problem, workers: Workers) -> None:
    task = validity.ValidityTask(tasks.pickle_recipe(problem.recipe), problem.strength.name)
    ((_, reason),) = workers.run(validity.why_refused, [task])
    if reason:
        raise ValueError(reason)


def _require_same_data(earlier: FitResult, problem: Problem, workers: Workers) -> None:
    """No hash of the input sees the files that a likelihood reads, so Cobaya repeats a few samples."""
    points, pickled = earlier.summary["checked_points"], tasks.pickle_recipe(problem.recipe)
    rows = [
        np.array([each["parameters"].get(name, np.nan) for name in problem.setup.sampled]) for each in points
    ]
    repeats = [tasks.RunTask(pickled, row, True, (), ()) for row in rows]
    for index, result in workers.apart().run(tasks.run_theory, repeats):
        then = points[index]["ln_terms"]
        if not (
            result
            and isinstance(result.outcome, Computed)
            and np.allclose(result.outcome.outputs.columns[0, : len(then)], then, 0, _UNCHANGED)
        ):
            raise FileExistsError(
                f"the data or the theory have changed since the fit at {earlier.prefix} was made, so it "
                "cannot be resumed; name another output, or use --force"
            )


def _emulator(finished: Finished) -> tuple[emulator.Kept | None, dict[str, Any]]:
    """Also returns its entry in the summary."""
    try:
        kept = emulator.kept(finished)
    except emulator.NoEmulatorError as error:
        return None, {"rms": None, "missing": str(error)}
    return kept, {"rms": kept.error, "missing": None}


def _carry_out(job: Job, info: inputs.Info, workers: Workers) -> FitResult:
    prefix = output_prefix(job.source, info, job.output)
    source = job.source if isinstance(job.source, str | os.PathLike) else None
    destination = Destination(prefix, job.force or info.get("force") is True, source)
    settings = [info.get(key) for key in (*inputs.BLOCKS, "stop_at_error")]
    author = fingerprint([settings, job.seed, job.without, job.strength])
    earlier = destination.finished_by(author) if info.get("resume") and not job.force else None
    if not earlier:
        destination.require_free()
    recipe = subsets.without(info, job.without)
    tasks.pickle_recipe(recipe)  # an input that cannot reach the workers is refused at once
    problem = Problem(recipe, job.strength)
    if earlier:
        _require_same_data(earlier, problem, workers)
        return earlier
    problem.setup.refuse_unserved(problem.setup.candidates())
    _require_valid_prior(problem, workers)
    if info.get("test"):
        return FitResult(prefix, {"format": FORMAT, "version": VERSION, "test": True})
    with destination.claimed():
        folder = job.store or destination.folder
        folder.mkdir(parents=True, exist_ok=True)
        finished = _fit(job, _with_further_theories(job, problem, workers), folder, author, workers)
        if info.get("timing"):
            (job.log or print)(timing(finished.runs, finished.calls))
        kept, about = _emulator(finished)
        summary = json.loads(
            json.dumps(
                summarise(finished, job.seed)
                | {"input_hash": author, "emulator": about, "figures": job.figures}
            )
        )
        destination.write(finished, summary, kept)
    return FitResult(prefix, summary)


def carry_out(job: Job, workers: Workers) -> FitResult:
    with quiet_cobaya():
        info = inputs.read(job.source)
    # One thread makes the linear algebra repeat exactly, so a resumed fit asks for the very same runs.
    with quiet_cobaya(info.get("debug")), threadpool_limits(1, "blas"):
        return _carry_out(job, info, workers)
