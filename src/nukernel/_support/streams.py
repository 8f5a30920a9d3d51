"""Filters what compiled code prints, which passes Python's sys.stdout by."""

from __future__ import annotations

import ctypes
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

_STDOUT = 1


def _flush() -> None:
    sys.stdout.flush()
    ctypes.CDLL(None).fflush(None)


@contextmanager
def without_lines(containing: bytes) -> Iterator[None]:
    """Holds the standard output back, and then passes on all but these lines."""
    _flush()
    with tempfile.TemporaryFile() as held, open(os.dup(_STDOUT), "wb") as real:
        os.dup2(held.fileno(), _STDOUT)
        try:
            yield
        finally:
            _flush()
            os.dup2(real.fileno(), _STDOUT)
            held.seek(0)
            real.writelines(line for line in held if containing not in line)
