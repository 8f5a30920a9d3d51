"""Keeps Cobaya from logging and from using MPI, while any thread works on a fit.

We report its errors ourselves, and each process has a model of its own.
"""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from cobaya import mpi

_lock = threading.Lock()
_earlier_levels: list[int] = []  # one for each user


@contextmanager
def quiet_cobaya() -> Iterator[None]:
    with _lock:
        _earlier_levels.append(logging.root.manager.disable)
        logging.disable()
        mpi.set_mpi_disabled()
    try:
        yield
    finally:
        with _lock:
            logging.disable(_earlier_levels.pop())
            if not _earlier_levels:
                mpi.set_mpi_disabled(False)
