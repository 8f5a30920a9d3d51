"""A fit's files. The results appear only when all are complete, with the summary last. The figures follow."""

from __future__ import annotations

import json
import os
import re
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.output import Output
from filelock import FileLock, Timeout

from ..._emulator import stored
from ..._support.files import PathLike
from ..prefixes import confused_with, extended, file_of
from ..result import FitResult, read
from ..setting.inputs import Info
from ..setting.problem import Problem
from . import best_fits, bins, chain, limit_plots, plots
from .bibliography import bibliography
from .emulator import Kept
from .finished import Finished

_SUMMARY = "summary.json"
_ENDINGS = (
    r"summary\.json|\d+\.txt|(input|updated)\.(yaml|dill_pickle)|py_mcsamples|(best\.)?minimum|cited\.bib"
    r"|emulator\.npz|(posterior|triangle|spectra|limit-by-\w+)\.(png|pdf|svg)"
)
_MOST_IN_THE_TRIANGLE = 9


def _record(problem: Problem, seed: int) -> Info:
    """The input with all defaults, as Cobaya and GetDist read it."""
    updated = problem.setup.updated_info()
    params = updated["params"] = {name: dict(each) for name, each in updated["params"].items()}
    for details in params.values():
        prior = details.get("prior")
        if isinstance(prior, dict) and not prior.keys() & {"min", "max", "loc", "scale"}:
            details["prior"] = prior | {"loc": 0, "scale": 1}  # GetDist finds no range without these
    for block in ("theory", "likelihood"):  # read again as an input, Cobaya's default would pass for a choice
        components = getattr(problem.setup.model, block)
        for name, options in updated[block].items():
            if problem.setup.errors.choice_for(components[name]) is None:
                options.pop("stop_at_error", None)
    return updated | {"sampler": {"nukernel": {"sampler_type": "nested", "seed": seed}}}


def _draw_spectra(finished: Finished, summary: dict[str, Any], path: Path) -> None:
    if ratios := best_fits.ratios_to_lcdm(finished):
        plots.spectra(ratios, summary, path)


class Destination:
    """`source` is the file that the fit has read, which it never replaces."""

    def __init__(self, prefix: str, force: bool, source: PathLike | None = None) -> None:
        self.prefix, self._force, self._source = prefix, force, source
        self.folder = self._path("runs")
        self._staging = self.folder / "unfinished"
        self._mark = self.folder / "replacing"  # while it is there, the files under the prefix are no result

    def _path(self, ending: str) -> Path:
        return file_of(self.prefix, ending)

    def _present(self) -> list[Path]:
        start = os.path.basename(extended(self.prefix, ""))
        pattern = re.compile(rf"{re.escape(start)}({_ENDINGS})")
        return sorted(path for path in self.folder.parent.glob("*") if pattern.fullmatch(path.name))

    def finished_by(self, author: str) -> FitResult | None:
        """The result under this prefix, if the same input has made it."""
        if not self._path(_SUMMARY).exists():
            return None
        result = read(self.prefix)
        return result if result.summary.get("input_hash") == author else None

    def _is_source(self, path: Path) -> bool:
        return self._source is not None and path.exists() and path.samefile(self._source)

    def _require_no_users_input(self) -> None:
        """Cobaya and the fit both write their two records of the input together."""
        record, updated = self._path("input.yaml"), self._path("updated.yaml")
        if self._is_source(updated) or (record.exists() and not updated.exists() and not self._mark.exists()):
            own = updated if updated.exists() else record
            raise FileExistsError(
                f"the fit would replace your {own} with its own record; name another output"
            )

    def require_free(self) -> None:
        self._require_no_users_input()
        results = [path for path in self._present() if path.suffix not in (".yaml", ".dill_pickle")]
        results.sort(key=lambda path: path.suffix in (".json", ".txt"))
        unfinished = self._mark.exists() and not self._path(_SUMMARY).exists()
        if results and not (self._force or unfinished):
            raise FileExistsError(
                f"{results[-1]} is a finished result or another file of yours; name another output, or "
                "use --force"
            )
        if not results and (other := confused_with(self.prefix)):
            raise FileExistsError(
                f"GetDist could not tell the chain of {self.prefix} from that of {other}; name another output"
            )

    @contextmanager
    def claimed(self) -> Iterator[None]:
        self.require_free()
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            held = FileLock(self.folder / "lock").acquire(timeout=0)
        except Timeout:
            raise RuntimeError(f"another fit is writing to {self.prefix}") from None
        with held:
            yield

    def write(self, finished: Finished, summary: dict[str, Any], emulator: Kept | None) -> None:
        problem, rows = finished.problem, chain.chain(finished.problem, finished.findings)
        shutil.rmtree(self._staging, ignore_errors=True)
        self._staging.mkdir()
        staged = Destination(os.path.join(self._staging, os.path.basename(self.prefix)), False)
        records = Output(staged.prefix)
        try:
            records.check_and_dump_info(
                problem.recipe.info, _record(problem, summary["seed"]), check_compatible=False
            )
        finally:
            records.clear_lock()
        np.savetxt(
            staged._path("1.txt"), np.column_stack(list(rows.values())), "%.10g", header=" ".join(rows)
        )
        staged._path("best.minimum").write_text(best_fits.minimum_text(finished), "utf-8")
        staged._path("cited.bib").write_text(bibliography(problem), "utf-8")
        if emulator:
            stored.save(staged._path(stored.ENDING), emulator.design, emulator.runs)
        staged._path(_SUMMARY).write_text(json.dumps(summary, indent=2) + "\n")
        self._replace_with(staged)

        ranges = chain.ranges(
            problem, [problem.strength.name, *problem.slow_space.names][:_MOST_IN_THE_TRIANGLE]
        )
        labels, figures = problem.setup.model.parameterization.labels(), summary["figures"]
        self._draw(f"posterior.{figures}", partial(plots.posterior, rows, summary))
        self._draw(f"triangle.{figures}", partial(plots.triangle, rows, ranges, labels))
        self._draw(f"spectra.{figures}", partial(_draw_spectra, finished, summary))
        for name in bins.other_parameters(problem):
            self._draw(
                f"limit-by-{name}.{figures}", partial(limit_plots.of_one_fit, summary, name, labels[name])
            )
        with suppress(OSError):
            self._staging.rmdir()

    def _draw(self, ending: str, draw: Callable[[Path], None]) -> None:
        try:
            with np.errstate(all="ignore"):
                draw(self._staging / ending)
            if (self._staging / ending).exists():
                os.replace(self._staging / ending, self._path(ending))
        except Exception as error:  # no figure is worth the result
            warnings.warn(f"{self._path(ending)} could not be drawn: {error!r}", stacklevel=2)

    def _replace_with(self, staged: Destination) -> None:
        self.require_free()
        self._mark.touch()
        self._path(_SUMMARY).unlink(missing_ok=True)
        for old in self._present():
            if not self._is_source(old):
                old.unlink()
        for new in sorted(staged._present(), key=lambda path: path.suffix == ".json"):
            if self._is_source(self.folder.parent / new.name):
                new.unlink()
            else:
                os.replace(new, self.folder.parent / new.name)
        self._mark.unlink()
