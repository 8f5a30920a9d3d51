"""A fit's files. They appear only when all are complete, with the summary last."""

from __future__ import annotations

import fcntl
import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.output import Output

from . import plots, summary
from .inputs import Info
from .procedure import Checked, Fit

_SUMMARY = "summary.json"
_ENDINGS = (
    r"summary\.json|\d+\.txt|(input|updated)\.(yaml|dill_pickle)|(posterior|triangle)\.png|py_mcsamples"
)


class Destination:
    def __init__(self, prefix: Path, force: bool) -> None:
        self.prefix, self._force = prefix, force
        self.folder = self._path("runs")
        self._staging = self.folder / "unfinished"
        self._mark = self.folder / "replacing"  # while it is there, the files under the prefix are no result

    def _path(self, ending: str) -> Path:
        return self.prefix.with_name(f"{self.prefix.name}.{ending}")

    def _present(self) -> list[Path]:
        pattern = re.compile(rf"{re.escape(self.prefix.name)}\.({_ENDINGS})")
        return sorted(path for path in self.prefix.parent.glob("*") if pattern.fullmatch(path.name))

    def require_free(self) -> None:
        results = [path for path in self._present() if path.suffix in (".json", ".txt")]
        unfinished = self._mark.exists() and not self._path(_SUMMARY).exists()
        if results and not (self._force or unfinished):
            raise FileExistsError(
                f"{results[-1]} is a finished result or another run's chain; name another output, or "
                "use --force"
            )

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """The kernel drops this lock when its holder dies. Some cluster file systems have none."""
        self.require_free()
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "lock").open("a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise RuntimeError(f"another fit is writing to {self.prefix}") from None
            except OSError:
                pass
            yield

    def write(self, info: Info, fit: Fit, checked: list[Checked], found: dict[str, Any]) -> None:
        shutil.rmtree(self._staging, ignore_errors=True)
        self._staging.mkdir()
        staged, chain = Destination(self._staging / self.prefix.name, False), summary.chain(fit, checked)
        records = Output(str(staged.prefix))
        try:
            updated = fit.problem.info | fit.problem.model.info()
            updated["sampler"] = {"nautilus": {"sampler_type": "nested", "seed": found["seed"]}}
            records.check_and_dump_info(info, updated, check_compatible=False)
        finally:
            records.clear_lock()
        np.savetxt(
            staged._path("1.txt"), np.column_stack(list(chain.values())), "%.10g", header=" ".join(chain)
        )
        staged._path(_SUMMARY).write_text(json.dumps(found, indent=2) + "\n")
        plots.posterior(fit, chain, found, staged._path("posterior.png"))
        plots.triangle(fit, chain, staged._path("triangle.png"))

        self.require_free()
        self._mark.touch()
        self._path(_SUMMARY).unlink(missing_ok=True)
        for old in self._present():
            old.unlink()
        for new in sorted(staged._present(), key=lambda path: path.suffix == ".json"):
            os.replace(new, self.prefix.with_name(new.name))
        self._mark.unlink()
        with suppress(OSError):
            self._staging.rmdir()
