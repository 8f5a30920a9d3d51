"""Refuses work that will not fit in memory, because GMP aborts the process when an allocation fails."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from .._core import can_map
from .arguments import describe

MIB = 1 << 20
# A thread maps its stack, and glibc maps twice 64 MiB while it aligns the thread's heap.
THREAD_ADDRESS_SPACE = 144 * MIB
# Reading the system's accounts would dominate a call that needs less than this.
_NEGLIGIBLE = 16 * MIB

_PROC = Path("/proc")
_CGROUP = Path("/sys/fs/cgroup")

_lock = threading.RLock()  # re-entrant, because the garbage collector may release while it is held
_held: dict[int, tuple[int, int]] = {}  # (memory, address space) that running calls have yet to use


def _forget_other_threads() -> None:
    global _lock
    _lock = threading.RLock()
    _held.clear()


os.register_at_fork(after_in_child=_forget_other_threads)


def _read_table(path: Path) -> dict[str, int]:
    rows = (line.split() for line in path.read_text().splitlines())
    return {row[0].rstrip(":"): int(row[1]) for row in rows}


def _cgroup_headrooms() -> Iterator[int]:
    """What is left under the limit of this process's control group and of each group above it."""
    try:
        memberships = [line.split(":", 2) for line in (_PROC / "self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, name in memberships:
        if not controllers:
            root, limit, usage, prefix = _CGROUP, "memory.max", "memory.current", ""
        elif "memory" in controllers.split(","):
            root, prefix = _CGROUP / "memory", "total_"
            limit, usage = "memory.limit_in_bytes", "memory.usage_in_bytes"
        else:
            continue
        group = PurePosixPath(name.lstrip("/"))
        for folder in (root / level for level in (group, *group.parents)):
            try:
                headroom = int((folder / limit).read_text()) - int((folder / usage).read_text())
                counters = _read_table(folder / "memory.stat")
            except (OSError, ValueError):  # not mounted here, or "max"
                continue
            # The kernel drops cached files before it kills anything.
            yield headroom + sum(counters.get(prefix + kind, 0) for kind in ("inactive_file", "active_file"))


def available_memory() -> int:
    try:
        machine = _read_table(_PROC / "meminfo")["MemAvailable"] * 1024
    except (OSError, KeyError):
        machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min([machine, *_cgroup_headrooms()])


def require(size: int, purpose: str, new_threads: int = 0) -> None:
    """Raise MemoryError unless `size` bytes fit beside the calls that are running."""
    with _lock:
        held = list(_held.values())
    if size > _NEGLIGIBLE:
        free = max(available_memory() - sum(memory for memory, _ in held), 0)
        if size > free:
            raise MemoryError(
                f"{purpose} needs about {describe(size // MIB)} MiB of memory, "
                f"but only {free // MIB} MiB is available"
            )
    span = size + new_threads * THREAD_ADDRESS_SPACE
    if not can_map(span + sum(address_space for _, address_space in held)):
        raise MemoryError(
            f"{purpose} needs about {span // MIB} MiB of address space, "
            "which is more than this process may map (see ulimit -v)"
        )


class Reservation:
    """Memory set aside for one call, so that calls in other threads do not count on it too."""

    def __init__(self, size: int, purpose: str, new_threads: int = 0) -> None:
        with _lock:
            require(size, purpose, new_threads)
            _held[id(self)] = (size, size + new_threads * THREAD_ADDRESS_SPACE)

    def release(self) -> None:
        with _lock:
            _held.pop(id(self), None)

    # An interrupt can land between making a reservation and the block that releases it.
    __del__ = release
