"""fit, and its result."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .._exact.supervisor import Progress, check_progress
from .._support.arguments import IntegerLike, as_integer, check_executor
from .._support.files import PathLike
from .._support.optional import require_module

if TYPE_CHECKING:
    from concurrent.futures import Executor

DEFAULT_INPUT = Path(__file__).with_name("act_dr6.yaml")
_NEEDED = ("cobaya", "getdist", "nautilus", "loky", "cloudpickle", "threadpoolctl", "matplotlib")


class FitResult(NamedTuple):
    """What `fit` found. It prints in a few lines.

    `summary` is the content of PREFIX.summary.json, and `getdist.loadMCSamples(prefix)` reads the chain.
    """

    prefix: str
    summary: dict[str, Any]

    def __repr__(self) -> str:
        found, lines = self.summary, []
        for mode in found["modes"]:
            name, limits = found["strength"], mode["constraint"]
            low, high = f"{limits['lower']:.3g}", f"{limits['upper']:.3g}"
            where = {
                "interval": f"{low} < {name} < {high} (68 %)",
                "upper limit": f"{name} < {high} (95 %)",
                "lower limit": f"{name} > {low} (95 %)",
                "unconstrained": f"{name} is unconstrained",
            }[limits["kind"]]
            lines.append(
                f"{where}: weight {mode['weight']:.3g}, best delta chi2 {mode['best_delta_chi2']:+.2f}"
            )
        accuracy = found["accuracy"]
        failed = f", {found['failed_runs']} failed" * bool(found["failed_runs"])
        return "\n".join(
            [
                *lines,
                f"ln Bayes factor against LCDM: {found['ln_bayes_factor']:+.2f} "
                f"+- {found['ln_bayes_factor_error']:.2f}",
                f"{found['theory_runs']} theory runs{failed}; chi2 is right to {accuracy['rms']:.2g} (rms) "
                f"at {accuracy['points']} fresh ones",
                f"{self.prefix}.summary.json, .1.txt, .posterior.png, .triangle.png",
            ]
        )


def _prefix(source: object, info: Mapping[str, Any], output: PathLike | None) -> Path:
    named = isinstance(source, str | os.PathLike)
    default = f"chains/{Path(source).stem if named else 'fit'}"  # type: ignore[arg-type]
    given = os.fspath(info.get("output") or default if output is None else output)
    if not os.path.basename(given).strip(".") or os.path.isdir(given):
        raise ValueError(
            f"the output is a prefix for file names, such as chains/mine, but {given!r} is a folder"
        )
    return Path(given)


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
) -> FitResult:
    """The posterior of the interaction, with all its modes and the evidence, from a few hundred theory runs.

    `source` is a Cobaya file or dict with one of the classes in nukernel.cobaya, and defaults to ACT DR6.
    `output` is the prefix of the files, and defaults to the input's own, or else to chains/NAME. A finished
    result there raises FileExistsError unless `force` is set. An unfinished fit goes on from its runs.

    The runs are spread over the cores, the ranks of an MPI job, or any concurrent.futures `executor`.
    `strength` names the sampled parameter to follow, where that is not clear. `progress` is called with the
    fraction done. If the result fails its checks within `max_runs`, this raises RuntimeError and writes none.
    """
    check_executor(executor)
    check_progress(progress)
    chosen_seed = as_integer(seed, "seed", 0, 2**63)
    most = None if max_runs is None else as_integer(max_runs, "max_runs", 100, 5000)
    for name in _NEEDED:
        require_module(name)
    from threadpoolctl import threadpool_limits

    from . import inputs, problem, procedure, runs, summary, workers
    from .output import Destination
    from .quiet import quiet_cobaya

    def work(pool: workers.Workers) -> FitResult:
        given = DEFAULT_INPUT if source is None else source
        info = inputs.read(given)
        destination = Destination(_prefix(given, info, output), force or info.get("force") is True)
        destination.require_free()
        pickled, model = workers.pickle_info(info), problem.Problem(info, strength)
        with destination.claimed():
            store = runs.Runs(model, destination.folder, pool, pickled)
            steps = procedure.Fit(model, store, chosen_seed, most, progress)
            checked = steps.run()
            found = json.loads(json.dumps(summary.summarise(steps, checked, chosen_seed)))
            destination.write(info, steps, checked, found)
        return FitResult(str(destination.prefix), found)

    # One thread makes the linear algebra repeat exactly, so a resumed fit asks for the very same runs.
    with quiet_cobaya(), threadpool_limits(1, "blas"):
        result = workers.with_workers(executor, work)
    if progress is not None:
        progress(1.0)
    for message in result.summary["warnings"]:
        warnings.warn(message, stacklevel=2)
    return result


FitResult.__module__ = "nukernel"
