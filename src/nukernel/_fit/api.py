"""fit: checks its arguments, and joins the steps to their workers and files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._exact.supervisor import Progress, check_progress
from .._figures.drawing import FIGURE_FORMATS, FigureFormat
from .._support.arguments import IntegerLike, as_choice, as_integer, check_executor, describe
from .._support.files import PathLike
from .._support.optional import require_module
from .numerics.settings import Budget, Settings
from .result import FitResult

if TYPE_CHECKING:
    from concurrent.futures import Executor

DEFAULT_INPUT = Path(__file__).with_name("act_dr6.yaml")
_MOST_WORKERS = 256
_NEEDED = ("cobaya", "getdist", "nautilus", "loky", "cloudpickle", "threadpoolctl", "filelock", "matplotlib")


def require_packages() -> None:
    for name in _NEEDED:
        require_module(name)


def _names(without: object) -> list[str]:
    names = [without] if isinstance(without, str) else without
    if not isinstance(names, list | tuple | set) or not all(isinstance(each, str) for each in names):
        raise TypeError(f"without must name likelihoods by their keys in the input, got {describe(without)}")
    return sorted(set(names))


def _store_folder(runs: PathLike | None) -> Path | None:
    if runs is not None and not isinstance(runs, str | os.PathLike):
        raise TypeError(f"runs must be a folder, got {describe(runs)}")
    if runs is not None and os.path.exists(runs) and not os.path.isdir(runs):
        raise ValueError(f"runs must be a folder, such as chains/all.runs, but {os.fspath(runs)} is a file")
    return None if runs is None else Path(runs)


def fit(
    source: PathLike | Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    *,
    executor: Executor | None = None,
    seed: IntegerLike = 0,
    strength: str | None = None,
    max_runs: IntegerLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
    without: str | Sequence[str] = (),
    runs: PathLike | None = None,
    log: Callable[[str], object] | None = None,
    workers: IntegerLike | None = None,
    figures: FigureFormat = "png",
    samples: IntegerLike | None = None,
) -> FitResult:
    """The posterior of the interaction, with its modes and the evidence, from few runs of the theory.

    `source` is a Cobaya file or dict with one of the classes in nukernel.cobaya, and defaults to ACT DR6.
    `output` is the prefix of the files, and defaults to the input's own, or else to chains/NAME. A finished
    result there raises FileExistsError unless `force` is set. An unfinished fit goes on from its runs.

    `without` names likelihoods to leave out. `runs` is a folder of theory runs that fits may share, by
    default PREFIX.runs. The work is spread over the cores, the ranks of an MPI job, or any concurrent.futures
    `executor`. `workers` sets the number of processes, by default one for each core. `strength` names the
    parameter that sets the interaction, where that is not clear. `figures` is "png", "pdf" or "svg".
    `samples` is the least number of effective samples in each major mode, by default 4000.

    `progress` is called with the fraction done, and `log` with a line for each step. If the fit cannot pass
    its checks within `max_runs` theory runs, it raises RuntimeError and writes no result.
    """
    check_executor(executor)
    check_progress(progress)
    if log is not None and not callable(log):
        raise TypeError(f"log must be a function, such as print, got {describe(log)}")
    chosen_seed = as_integer(seed, "seed", 0, 2**63)
    most = None if max_runs is None else as_integer(max_runs, "max_runs", 100, 5000)
    processes = None if workers is None else as_integer(workers, "workers", 1, _MOST_WORKERS)
    effective = Budget.samples if samples is None else as_integer(samples, "samples", Budget.samples, 50_000)
    left_out, shared = _names(without), _store_folder(runs)
    require_packages()
    from .job import Job, carry_out
    from .theory.workers import with_workers

    given = DEFAULT_INPUT if source is None else source
    settings = Settings(budget=Budget(most_runs=most, samples=effective))
    job = Job(
        given,
        output,
        chosen_seed,
        strength,
        left_out,
        shared,
        force,
        settings,
        progress,
        log,
        as_choice(figures, "figures", FIGURE_FORMATS),
    )
    result = with_workers(executor, partial(carry_out, job), processes)
    if progress is not None:
        progress(1.0)
    for message in result.summary.get("warnings", ()):
        warnings.warn(message, stacklevel=2)
    return result
