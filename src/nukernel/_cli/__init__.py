"""The command line's entry point, which turns every failure into one line and an exit status.

This package parses and prints. It may import every other one, and nothing imports it.
"""

from __future__ import annotations

import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from .commands import cli

_SIGNAL_STATUS = 128  # shells add the signal's number to this


def _terminate(number: int, frame: object) -> NoReturn:
    raise SystemExit(_SIGNAL_STATUS + number)  # unwinding removes a half-written temporary file


def _fail(message: str, status: int = 1) -> int:
    click.echo(f"nukernel: {' '.join(message.split())}", err=True)
    return status


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    _fail(f"warning: {message}")


def _discard_stdout() -> None:
    """Python would otherwise complain when it flushes a broken stream on exit."""
    if sys.stdout is not None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _dispatch(arguments: Sequence[str]) -> int:
    # click's own main() would print usage blocks and blank lines, and handle a closed pipe itself.
    try:
        with cli.make_context("nukernel", list(arguments) or ["--help"]) as context:
            cli.invoke(context)
    except click.exceptions.Exit as stop:
        return stop.exit_code
    return 0


def main() -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = _show_warning
    signal.signal(signal.SIGTERM, _terminate)
    try:
        return _dispatch(sys.argv[1:])
    except click.ClickException as error:
        return _fail(error.format_message(), error.exit_code)
    except KeyboardInterrupt:
        return _fail("interrupted", _SIGNAL_STATUS + signal.SIGINT)
    except BrokenPipeError:
        _discard_stdout()
        return _SIGNAL_STATUS + signal.SIGPIPE
    except OSError as error:
        _discard_stdout()
        return _fail(f"{error.filename or 'output'}: {error.strerror}" if error.strerror else str(error))
    except (ValueError, MemoryError, ImportError, RuntimeError) as error:
        return _fail(str(error) or "out of memory")
