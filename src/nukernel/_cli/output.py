"""Where a command's output and its progress bar go."""

from __future__ import annotations

import errno
import os
import re
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import click

from .._exact.supervisor import Progress
from .._support.files import atomic_writer

_SUFFIXES = {
    **dict.fromkeys(("txt", "dat", "out", "log", "tmp"), "text"),
    **dict.fromkeys(("h", "hpp", "hh", "cc", "cpp", "cxx"), "c"),
    **dict.fromkeys(("f90", "f95", "f03", "f08"), "fortran"),
    "tex": "latex",
    "ndjson": "jsonl",
}
_WELL_KNOWN = {
    *("c", "fortran", "ini", "csv", "tsv", "json", "yaml", "yml", "latex", "py", "npy", "npz", "pkl", "mat"),
    *("h5", "hdf5", "fits", "parquet", "xls", "xlsx", "gz", "bz2", "xz", "zip", "png", "jpg", "pdf", "svg"),
}
_BAR_STEPS = 1000
_BAR_DELAY_SECONDS = 0.5


def is_stdout(path: str | None) -> bool:
    return path in (None, "-", "/dev/stdout")


def stdout_is_terminal() -> bool:
    return sys.stdout is not None and sys.stdout.isatty()


@contextmanager
def open_output(path: str | None) -> Iterator[IO[bytes]]:
    """Open it before the work starts, so that a bad path fails at once."""
    if path is not None and not is_stdout(path):
        with atomic_writer(path) as stream:
            yield stream
        return
    if sys.stdout is None:
        raise OSError(errno.EBADF, os.strerror(errno.EBADF))
    # A buffered writer finishes partial writes, which the raw stream of `python -u` would drop.
    with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
        yield stream


def _kind_by_suffix(path: str | None) -> str | None:
    """The kind of file that the name promises. A name such as table or run.1 promises none."""
    if path is None or is_stdout(path) or path.endswith(os.sep):
        return None
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    return suffix if re.fullmatch("[a-z][a-z0-9]{0,7}", suffix) else None


def choose_format(chosen: str | None, path: str | None, formats: Collection[str]) -> str:
    """The format that was asked for, else the one that the file's suffix names, else text."""
    implied = chosen or _kind_by_suffix(path) or "text"
    if implied not in formats:
        raise click.UsageError(
            f"cannot write {Path(path or '').suffix} here; the formats are {', '.join(formats)}: "
            "name the file after one, or choose with --format"
        )
    return implied


def require_suffix(path: str | None, kind: str) -> None:
    """For a command with one format: refuse a name that promises another well-known one."""
    implied = _kind_by_suffix(path)
    if implied != kind and implied in _WELL_KNOWN:
        raise click.UsageError(f"this writes {kind.upper()}, so {path} would be misnamed; change its suffix")


@contextmanager
def progress_bar(label: str, wanted: bool = True) -> Iterator[Progress]:
    """A function of the fraction done. It draws on a terminal only, once the work has proved long."""
    start = time.monotonic()
    visible = wanted and sys.stderr is not None and sys.stderr.isatty()
    with ExitStack() as stack:
        bar = None

        def report(fraction: float) -> None:
            nonlocal bar
            if visible and bar is None and fraction < 1 and time.monotonic() - start > _BAR_DELAY_SECONDS:
                bar = stack.enter_context(click.progressbar(length=_BAR_STEPS, label=label, file=sys.stderr))
            if bar is not None:
                bar.update(round(fraction * _BAR_STEPS) - bar.pos)

        yield report


output_option = click.option(
    "-o", "--output", metavar="FILE", help="Write here, atomically, instead of to stdout."
)
