"""Exact values at every l of a range, each built from the one before."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from .._core import Consecutive
from .._support import memory
from .._support.arguments import IntegerLike, as_integer
from . import closed_form
from .forms import ALPHA, LIGHT, Channel, Form, of_channel
from .integrals import COSTS, evaluate
from .supervisor import MAX_THREADS, default_threads, run
from .values import ExactAlpha, ExactValue

_COST = COSTS["closed_form"]
_FIRST_STEPPED = 3  # below it S vanishes, or T has a correction
_PARALLEL_FROM = 6000  # measured: below it, making the objects takes most of the time
_MOST_THREADS = 8  # each leaps over all others' blocks, so more would gain nothing
# A value takes under ℓ bytes. These bound one thread's block, which should stay in its cache, and all blocks.
_BLOCK_BYTES, _ROUND_BYTES = 2 * memory.MIB, 40 * memory.MIB
_SHORTEST_BLOCK, _LONGEST_BLOCK = 16, 256


def _block(ell: int, threads: int) -> int:
    wanted = min(max(_BLOCK_BYTES // ell, _SHORTEST_BLOCK), _LONGEST_BLOCK)
    return max(min(wanted, _ROUND_BYTES // (threads * ell)), 1)


def _lanes(orders: range, threads: int) -> int:
    """As many as repay themselves and fit. Each holds a sum, its scratch and a value at the least."""
    lanes = min(threads, _MOST_THREADS, max(_ROUND_BYTES // (4 * orders.stop), 4), len(orders))
    while lanes > 1 and orders.stop > _PARALLEL_FROM:
        try:
            memory.require(_ROUND_BYTES + 4 * lanes * orders.start, "a range", lanes - 1)
            return lanes
        except MemoryError:
            lanes //= 2
    return 1


def _values(form: Form, orders: range, threads: int) -> Iterator[Any]:
    yield from (evaluate(form, ell) for ell in range(orders.start, min(orders.stop, _FIRST_STEPPED)))
    if not (orders := range(max(orders.start, _FIRST_STEPPED), orders.stop)):
        return
    ell, lanes = orders.start, _lanes(orders, threads)
    longest = _block(max(ell, _PARALLEL_FROM), lanes) if lanes > 1 else 1
    start = partial(Consecutive, form, closed_form.SUM_FACTOR, ell, longest, lanes)
    rounds = run(start, _COST, ell, threads)
    while ell < orders.stop:
        # The first rounds are short, for a caller who wants only a few values.
        block = min(_block(ell, lanes), longest, 1 + ell - orders.start)
        in_parallel = lanes > 1 and ell >= _PARALLEL_FROM
        stop = min(ell + (lanes * block if in_parallel else 1 + min(memory.MIB // ell, 1000)), orders.stop)
        # The caller may keep every value, so each round looks again.
        memory.require(memory.MIB + (2 * (stop - ell) + 3 * lanes) * stop, f"ell = {ell}")
        yield from rounds.in_blocks(stop, block) if in_parallel else rounds.one_by_one(stop)
        ell = stop


def exact_range(
    form: Form, start: IntegerLike, stop: IntegerLike, threads: IntegerLike | None
) -> Iterator[Any]:
    orders = range(
        as_integer(start, "start", 0, _COST.max_ell), as_integer(stop, "stop", 0, _COST.max_ell + 1)
    )
    return _values(
        form, orders, default_threads() if threads is None else as_integer(threads, "threads", 1, MAX_THREADS)
    )


def I_exact_range(
    start: IntegerLike, stop: IntegerLike, *, channel: Channel = "all", threads: IntegerLike | None = None
) -> Iterator[ExactValue]:
    """I_ℓ for each ℓ in range(start, stop), lazily and in order, with each value built from the one before.

    `channel` and `threads` are as for I_exact. The threads run only while you wait for a value, at most 40 MB
    ahead.

    >>> [float(x) for x in I_exact_range(0, 2)]
    [1440.0, 480.0]
    """
    return exact_range(of_channel(channel), start, stop, threads)


def alpha_exact_range(
    start: IntegerLike, stop: IntegerLike, *, threads: IntegerLike | None = None
) -> Iterator[ExactAlpha]:
    """α_ℓ for each ℓ in range(start, stop), as I_exact_range gives I_ℓ."""
    return exact_range(ALPHA, start, stop, threads)


def alpha_light_exact_range(
    start: IntegerLike, stop: IntegerLike, *, threads: IntegerLike | None = None
) -> Iterator[ExactAlpha]:
    """The light mediator's α_ℓ for each ℓ in range(start, stop), as I_exact_range gives I_ℓ."""
    return exact_range(LIGHT, start, stop, threads)
