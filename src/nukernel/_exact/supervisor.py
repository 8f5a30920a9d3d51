"""Runs a compiled computation with a thread count, a memory check, progress and Ctrl-C."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypeVar

from .._core import Monitor
from .._support.arguments import IntegerLike, as_integer, describe
from .._support.memory import Reservation

Result = TypeVar("Result")
Progress: TypeAlias = Callable[[float], object]

MAX_THREADS = 1024
_POLL_SECONDS = 0.1
_UNWIND_SECONDS = 0.4


class Cost(NamedTuple):
    """What a method needs as a function of ℓ."""

    max_ell: int
    slow_from: int  # from here on a call is long enough to be worth interrupting
    parallel_from: int | None
    memory: Callable[[int, int], int]  # peak bytes, from ℓ and the number of threads


def default_threads() -> int:
    """The CPUs that this process may use, or OMP_NUM_THREADS if that is fewer."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        wanted = int(os.environ.get("OMP_NUM_THREADS", "").split(",")[0])
    except ValueError:
        wanted = 0
    return min(cpus, wanted if wanted > 0 else MAX_THREADS)


def check_progress(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of the fraction done, got {describe(progress)}")


def _reserve(cost: Cost, ell: int, threads: int, watched: bool, purpose: str) -> tuple[Reservation, int]:
    """Reserve memory for as many of the threads as fit."""
    while True:
        try:
            return Reservation(cost.memory(ell, threads), purpose, threads - 1 + watched), threads
        except MemoryError:
            if threads == 1:
                raise
            threads //= 2


def _run_watched(
    work: Callable[[], Result], monitor: Monitor, reservation: Reservation, progress: Progress | None
) -> Result:
    """Work in another thread, because a single GMP call can take many seconds and cannot be stopped.

    After an interrupt the worker frees all that it holds as soon as its current GMP call returns.
    """
    results: list[Result] = []
    errors: list[Exception] = []
    finished = threading.Event()

    def worker() -> None:
        try:
            results.append(work())
        except InterruptedError:
            pass
        except Exception as error:
            errors.append(error)
        finally:
            reservation.release()
            finished.set()

    try:
        threading.Thread(target=worker, name="nukernel", daemon=True).start()
        pause = _POLL_SECONDS / 8  # so that a short call reports too
        while not finished.wait(pause):
            pause = min(2 * pause, _POLL_SECONDS)
            if progress is not None:
                progress(min(monitor.fraction, 1.0))
    except BaseException:
        monitor.cancel()
        finished.wait(_UNWIND_SECONDS)
        raise
    if errors:
        raise errors.pop()
    return results.pop()


def run(
    compute: Callable[[int, Monitor], Result],
    cost: Cost,
    ell: int,
    threads: IntegerLike | None = None,
    progress: Progress | None = None,
    purpose: str = "",
) -> Result:
    """Call compute(threads, monitor) for a checked ℓ, or for another size if `purpose` names the work."""
    wanted = None if threads is None else as_integer(threads, "threads", 1, MAX_THREADS)
    check_progress(progress)
    parallel = cost.parallel_from is not None and ell >= cost.parallel_from
    watched = ell >= cost.slow_from
    most = (wanted or default_threads()) if parallel else 1
    reservation, count = _reserve(cost, ell, most, watched, purpose or f"ell = {ell}")
    monitor = Monitor()
    if watched:
        result = _run_watched(lambda: compute(count, monitor), monitor, reservation, progress)
    else:
        try:
            result = compute(count, monitor)
        finally:
            reservation.release()
    if progress is not None:
        progress(1.0)
    return result
