"""Exact I_l and α_l."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Literal, TypeAlias

from gmpy2 import mpz

from .._core import RunningSum, SmallClosedForm, affine_sum, recurrence
from .._support import memory
from .._support.arguments import IntegerLike, as_choice, as_integer
from . import closed_form
from .damping import alpha_from_integral
from .supervisor import Cost, Progress, run
from .values import ExactAlpha, ExactValue

Method: TypeAlias = Literal["closed_form", "recurrence"]


def _closed_form_memory(ell: int, threads: int) -> int:
    # Only the few largest products hold much, however many threads there are.
    integers = ell * (3 + min(threads, 4))
    # A transform takes up to 8.4 bytes for each ℓ, and GMP takes over where one would pass 512 MiB.
    workspace = min(9 * ell, max(threads * 550 * memory.MIB, ell * min(threads, 4)))
    # Each thread's heap can keep what it used, so every level that threads share may count once more.
    kept_by_malloc = min(9 * ell * threads.bit_length(), threads * 64 * memory.MIB)
    return (2 + threads) * memory.MIB + integers + workspace + kept_by_malloc


def _recurrence_memory(ell: int, threads: int) -> int:
    # A word for each term and the sieve, or later the products. Each thread's heap can keep some of both.
    return (2 + threads) * memory.MIB + ell * (13 + min(threads, 8))


COSTS = {
    "closed_form": Cost(max_ell=10**9, slow_from=2**20, parallel_from=2**13, memory=_closed_form_memory),
    "recurrence": Cost(max_ell=5 * 10**7, slow_from=2**16, parallel_from=2**11, memory=_recurrence_memory),
}
_CLOSED_FORM = COSTS["closed_form"]
_ONE = mpz(1)
SMALL_ORDERS = 400  # measured: beyond this the product tree is quicker
_small = SmallClosedForm(
    closed_form.T_COEFFICIENTS,
    closed_form.T_DIVISOR,
    closed_form.v_coefficients(),
    closed_form.V_DIVISOR,
    closed_form.SUM_FACTOR,
)


def I_exact(
    ell: IntegerLike,
    method: Method = "closed_form",
    *,
    threads: IntegerLike | None = None,
    progress: Progress | None = None,
) -> ExactValue:
    """The collision integral I_ℓ = R + S π², exactly.

    `method` is "closed_form" (ℓ ≤ 10⁹) or the paper's "recurrence" (ℓ ≤ 5·10⁷). `threads`
    defaults to the CPUs that the process may use, capped by OMP_NUM_THREADS. `progress` is called in the
    calling thread, about ten times a second, with the fraction done, and an exception from it stops the call.

    Raises MemoryError, before starting, if the work will not fit. Calls release the GIL. They are safe from
    several threads, and in a child forked after use.

    >>> I_exact(2)
    ExactValue(-2273760 + 230400*pi^2)
    >>> (rn, rd), (sn, sd) = I_exact(9)
    >>> print(rn, rd)
    9495509567556960 49
    """
    if (
        type(ell) is int
        and 0 <= ell < SMALL_ORDERS
        and threads is None
        and progress is None
        and method == "closed_form"
    ):
        return ExactValue._from_pairs(*_small.pairs(ell))
    cost = COSTS[as_choice(method, "method", COSTS)]
    order = as_integer(ell, "ell", 0, cost.max_ell)
    if method == "recurrence":
        pairs = run(partial(recurrence, order), cost, order, threads, progress)
        return ExactValue._from_pairs(*pairs)
    offset, pi2 = closed_form.integer_parts(order)
    compute = partial(affine_sum, order, offset, -closed_form.SUM_FACTOR * pi2)
    return ExactValue._from_pairs(run(compute, cost, order, threads, progress), (mpz(pi2), _ONE))


def I_exact_range(start: IntegerLike, stop: IntegerLike) -> Iterator[ExactValue]:
    """I_ℓ for each ℓ in range(start, stop), lazily, with each value built from the one before.

    >>> [float(x) for x in I_exact_range(0, 2)]
    [1440.0, 480.0]
    """
    first = as_integer(start, "start", 0, _CLOSED_FORM.max_ell)
    return _consecutive_values(range(first, as_integer(stop, "stop", 0, _CLOSED_FORM.max_ell + 1)))


def _consecutive_values(orders: range) -> Iterator[ExactValue]:
    if not orders:
        return
    running = run(partial(RunningSum, orders.start), _CLOSED_FORM, orders.start)
    allowance = 0
    for ell in orders:
        # The caller may keep every value (under ℓ bytes each), so look again every mebibyte.
        allowance -= ell
        if allowance < 0:
            memory.require(2 * memory.MIB + 4 * ell, f"ell = {ell}")
            allowance = memory.MIB
        offset, pi2 = closed_form.integer_parts(ell)
        yield ExactValue._from_pairs(running.take(offset, -closed_form.SUM_FACTOR * pi2), (mpz(pi2), _ONE))


def pi2_coefficient(ell: IntegerLike) -> mpz:
    """S_ℓ, the coefficient of π² in I_ℓ. It is always an integer, and ℓ has no limit.

    >>> pi2_coefficient(3)
    mpz(-18432000)
    """
    order = as_integer(ell, "ell")
    memory.require(memory.MIB + 32 * order.bit_length(), "this ell")
    return mpz(closed_form.integer_parts(mpz(order))[1])


def alpha_exact(
    ell: IntegerLike,
    method: Method = "closed_form",
    *,
    threads: IntegerLike | None = None,
    progress: Progress | None = None,
) -> ExactAlpha:
    """The damping coefficient α_ℓ = π (r + s π²), exactly. The arguments are those of I_exact.

    >>> alpha_exact(2)
    ExactAlpha(7/60*pi*(3949 - 400*pi^2))
    """
    order = as_integer(ell, "ell")
    return alpha_from_integral(order, I_exact(order, method, threads=threads, progress=progress))
