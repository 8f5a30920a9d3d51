"""Spreads tasks over the cores, over an Executor, or over the ranks of an MPI job."""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import Any, TypeVar

import loky

from ..._exact.supervisor import default_threads
from ..._support.free_memory import available_memory
from ..._support.optional import require_module
from ..ranks import is_one_of_several
from ..setting.model import has_replayed

Result = TypeVar("Result")

_WORKER_BYTES = 1 << 30  # CAMB takes nearly this much for ACT's multipoles
_ASSUMED_SLOTS = 8
_IDLE_SECONDS = 60  # then a worker exits
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Else glibc maps a likelihood's large arrays anew at each call, which takes a sixth of SPT-3G's time.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}
# loky would take CAMB's tables for a leak, and restart the worker. And a child of an MPI rank is no rank.
_LEFT_ALONE = {"LOKY_MAX_MEMORY_LEAK_SIZE": str(1 << 60), "COBAYA_NOMPI": "1"}


def _end_with(parent: int) -> None:
    """A worker whose parent is killed would wait for ever to hand over a result that fills the pipe."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Lane:
    """An executor that takes up to `slots` tasks at once."""

    def __init__(self, executor: Executor, slots: float) -> None:
        self.executor, self.slots = executor, slots
        self.has_emulated = False

    def set_apart(self) -> bool:
        """Tells whether its processes have called no likelihood on emulated products."""
        return not self.has_emulated and not self.executor.submit(has_replayed).result()

    def recover(self, error: BaseException) -> None:
        raise RuntimeError(
            f"a worker failed ({error!r}); repeat the same command, and the fit goes on from its kept runs"
        ) from error


class _OwnProcess(_Lane):
    """One process with one thread, so that a run that kills it is known, and takes no other along."""

    def __init__(self) -> None:
        super().__init__(self._start(), 1)

    @staticmethod
    def _start() -> Executor:
        settings = _ONE_THREAD | _KEEP_FREED_MEMORY | _LEFT_ALONE
        pool: Executor = loky.ProcessPoolExecutor(
            1, timeout=_IDLE_SECONDS, env=settings, initializer=_end_with, initargs=(os.getpid(),)
        )
        return pool

    def recover(self, error: BaseException) -> None:
        if not isinstance(error, BrokenExecutor):
            super().recover(error)
        self._restart()

    def set_apart(self) -> bool:
        if self.has_emulated:
            self._restart()
        return True

    def _restart(self) -> None:
        self.stop()
        self.executor, self.has_emulated = self._start(), False

    def stop(self) -> None:
        self.executor.shutdown(kill_workers=True)  # type: ignore[call-arg]


def _own_processes(count: int, stack: ExitStack) -> list[_OwnProcess]:
    lanes = [_OwnProcess() for _ in range(count)]
    for lane in lanes:
        stack.callback(lane.stop)
    return lanes


def _local_count() -> int:
    return max(min(default_threads(), available_memory() // _WORKER_BYTES), 1)


class Workers:
    """The `stack` ends any processes that they start."""

    def __init__(self, lanes: Sequence[_Lane], stack: ExitStack) -> None:
        self._lanes, self._stack = lanes, stack
        self._spare: Sequence[_Lane] = []
        # Threads of this process take turns, and the size of another executor is not known.
        self.count = sum(
            1 if isinstance(lane.executor, ThreadPoolExecutor) else min(lane.slots, _ASSUMED_SLOTS)
            for lane in lanes
        )

    def apart(self) -> Workers:
        """Returns workers with which no cache in the user's code can have shared an emulated value."""
        lanes: Sequence[_Lane] = [lane for lane in self._lanes if lane.set_apart()]
        if not lanes:
            count = int(min(self.count, _local_count()))
            lanes = self._spare = self._spare or _own_processes(count, self._stack)
        return Workers(lanes, self._stack)

    def run(
        self, function: Callable[[Any], Result], tasks: Sequence[Any], *, emulates: bool = False
    ) -> Iterator[tuple[int, Result | None]]:
        """Each task's index and result, as it finishes. One that ends its process twice gives None."""
        waiting, crashed = deque(range(len(tasks))), set()
        running: dict[Future[Result], tuple[int, _Lane]] = {}
        try:
            while waiting or running:
                for lane in self._lanes:
                    while waiting and sum(each is lane for _, each in running.values()) < lane.slots:
                        index = waiting.popleft()
                        lane.has_emulated |= emulates
                        running[lane.executor.submit(function, tasks[index])] = index, lane
                done = wait(running, return_when=FIRST_COMPLETED).done
                for future in sorted(done, key=lambda each: each.exception() is not None):
                    index, lane = running.pop(future)
                    if (error := future.exception()) is None:
                        yield index, future.result()
                        continue
                    lane.recover(error)
                    if index in crashed:
                        yield index, None
                    else:
                        crashed.add(index)
                        waiting.append(index)
        finally:
            for future in running:
                future.cancel()


def _under_mpi(work: Callable[[Workers], Result], stack: ExitStack) -> Result:
    """Rank 0 leads, and takes its share of the runs on a thread. Every rank gets the result, or the error."""
    world = require_module("mpi4py.MPI").COMM_WORLD
    if world.Get_size() == 1:
        raise RuntimeError("mpi4py does not see this job's ranks; use the MPI that it was built for")
    outcome: Any = None
    with require_module("mpi4py.futures").MPICommExecutor(world) as others, ThreadPoolExecutor(1) as own:
        if others is not None:
            try:
                outcome = work(Workers([_Lane(others, world.Get_size() - 1), _Lane(own, 1)], stack))
            except Exception as error:
                outcome = error
    if world.Get_rank() == 0:
        world.bcast(RuntimeError(str(outcome)) if isinstance(outcome, Exception) else outcome)
    else:
        outcome = world.bcast(None)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome  # type: ignore[no-any-return]


def _join_feeders(earlier: list[threading.Thread]) -> None:
    """loky leaves these to end by themselves, and warns of a leak if Python exits first."""
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread" and thread not in earlier:
            thread.join(2)


def with_workers(
    executor: Executor | None, work: Callable[[Workers], Result], count: int | None = None
) -> Result:
    """Without an executor or MPI there are `count` processes, by default one for each core."""
    if count and (executor is not None or is_one_of_several()):
        raise ValueError("an executor or an MPI job brings its own workers, so leave out their number")
    with ExitStack() as stack:
        stack.callback(_join_feeders, threading.enumerate())
        if executor is not None:
            return work(Workers([_Lane(executor, float("inf"))], stack))
        if is_one_of_several():
            return _under_mpi(work, stack)
        return work(Workers(_own_processes(count or _local_count(), stack), stack))
