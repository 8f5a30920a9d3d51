"""One fit, from the user's input to its files."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from .._exact.supervisor import Progress
from .._support.files import PathLike
from .narration import Narrator, timing
from .numerics.procedure import Fit
from .numerics.settings import Settings
from .numerics.verdicts import Refused, Stopped
from .prefixes import output_prefix
from .result import FORMAT, VERSION, FitResult, Refusal
from .results.finished import Finished
from .results.output import Destination
from .results.summary import summarise
from .setting import inputs, serving, subsets
from .setting.problem import Problem
from .setting.quiet import quiet_cobaya
from .setting.templates import NotServableError
from .theory import keys, tasks
from .theory.calls import Calls
from .theory.fingerprint import fingerprint
from .theory.further_theories import find_served
from .theory.preparation import prepare
from .theory.runs import Runs
from .theory.store import Store
from .theory.workers import Workers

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


def _fit(job: Job, problem: Problem, store: Path, author: str, workers: Workers) -> Finished:
    problem.setup.refuse_unserved(may_be_served=bool(problem.setup.served))
    pickled = tasks.pickle_recipe(problem.recipe)
    runs = Runs(problem, Store(store, keys.settings_key(problem.setup)), author, workers, pickled)
    calls = Calls(problem, workers, pickled)
    narrator = Narrator(runs, calls, workers.count, len(problem.space), job.progress, job.log)
    narrator.step("finding the best fit without the interaction")
    target, why_no_lcdm = prepare(problem, runs, calls)
    settings = job.settings
    if problem.own:  # the limit is also given in bins of each such parameter
        budget = replace(settings.budget, samples=settings.budget.samples_for_a_curve)
        settings = replace(settings, budget=budget)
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


def _fit_any_chain(job: Job, problem: Problem, store: Path, author: str, workers: Workers) -> Finished:
    """With as many further components in the run as work there."""
    served = find_served(problem, workers)
    while served:
        with_served = Problem(problem.recipe._replace(served=dict(served)), job.strength)
        try:
            return _fit(job, with_served, store, author, workers)
        except NotServableError as error:
            name, _ = served.popitem()
            if job.log:
                job.log(f"starting again without emulating {name}, since {error}")
    return _fit(job, problem, store, author, workers)


def _carry_out(job: Job, info: inputs.Info, workers: Workers) -> FitResult:
    info, blocks = inputs.without_sampler(info)  # Cobaya would look the sampler up, and check its options
    prefix = output_prefix(job.source, info, job.output)
    destination = Destination(prefix, job.force or info.get("force") is True)
    author = fingerprint([[info.get(block) for block in inputs.BLOCKS], job.seed, job.without, job.strength])
    if info.get("resume") and not job.force and (earlier := destination.finished_by(author)):
        return earlier
    destination.require_free()
    recipe = subsets.without(info, job.without)._replace(blocks=blocks)
    tasks.pickle_recipe(recipe)  # an input that cannot reach the workers is refused at once
    problem = Problem(recipe, job.strength)
    problem.setup.refuse_unserved(may_be_served=bool(serving.candidates(problem.setup)))
    if info.get("test"):
        return FitResult(prefix, {"format": FORMAT, "version": VERSION, "test": True})
    with destination.claimed():
        folder = job.store or destination.folder
        folder.mkdir(parents=True, exist_ok=True)
        finished = _fit_any_chain(job, problem, folder, author, workers)
        if info.get("timing"):
            (job.log or print)(timing(finished.runs, finished.calls))
        summary = json.loads(json.dumps(summarise(finished, job.seed) | {"input_hash": author}))
        destination.write(finished, summary)
    return FitResult(prefix, summary)


def carry_out(job: Job, workers: Workers) -> FitResult:
    with quiet_cobaya():
        info = inputs.read(job.source)
    # One thread makes the linear algebra repeat exactly, so a resumed fit asks for the very same runs.
    with quiet_cobaya(info.get("debug")), threadpool_limits(1, "blas"):
        return _carry_out(job, info, workers)
