"""Where a command's output and its progress bar go."""

from __future__ import annotations

import errno
import os
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import click

from .._exact.supervisor import Progress
from .._support.files import atomic_writer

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


def choose_format(chosen: str | None, path: str | None, formats: Collection[str]) -> str:
    """The format that was asked for, else the one that the file's suffix names, else text."""
    suffix = Path(path or "").suffix.lower().lstrip(".")
    implied = "latex" if suffix == "tex" else suffix
    return chosen or (implied if implied in formats else "text")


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
