"""Refuses work that will not fit in memory, because GMP aborts the process when an allocation fails."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterable
from typing import Any

from .._core import can_map
from .arguments import describe
from .free_memory import available_memory

MIB = 1 << 20
# A thread maps its stack, and glibc maps twice 64 MiB while it aligns the thread's heap.
THREAD_ADDRESS_SPACE = 144 * MIB
# Reading the system's accounts would dominate a call that needs less than this.
_NEGLIGIBLE = 16 * MIB
_SMALL_INTEGERS = 4096


_lock = threading.RLock()  # re-entrant, because the garbage collector may release while it is held
_held: dict[int, tuple[int, int]] = {}  # (memory, address space) that running calls have yet to use


def _forget_other_threads() -> None:
    global _lock
    _lock = threading.RLock()
    _held.clear()


os.register_at_fork(after_in_child=_forget_other_threads)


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


def require_for_integers(operands: Iterable[Any]) -> None:
    """Before arithmetic on these integers, of which GMP's gcd needs the most."""
    size = sum(operand.bit_length() for operand in operands) // 8
    if size > _SMALL_INTEGERS:
        require(MIB + 12 * size, f"arithmetic on integers of {size:,} bytes")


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
