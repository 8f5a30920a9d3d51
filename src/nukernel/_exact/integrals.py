"""One exact value of I_l or of an α_l."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal, TypeAlias

import gmpy2
from gmpy2 import mpq, mpz

from .._core import SmallClosedForm, affine_sum, recurrence
from .._support import memory
from .._support.arguments import IntegerLike, as_choice, as_integer
from . import closed_form, damping
from .forms import ALPHA, INTEGRAL, LIGHT, T_CHANNEL, Channel, Form, of_channel
from .rounding import Pair
from .supervisor import MAX_THREADS, Cost, Progress, run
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


SHARED_FROM = 40_000  # measured: a second thread only breaks even at 33,000, and saves a fifth here
COSTS = {
    "closed_form": Cost(
        max_ell=10**9, slow_from=2**20, parallel_from=SHARED_FROM, memory=_closed_form_memory
    ),
    "recurrence": Cost(max_ell=5 * 10**7, slow_from=2**16, parallel_from=2**11, memory=_recurrence_memory),
}
_small = {
    id(form): SmallClosedForm(form, closed_form.SUM_FACTOR) for form in (INTEGRAL, T_CHANNEL, ALPHA, LIGHT)
}


def _divided(pair: Pair, divisor: int) -> Pair:
    if divisor == 1:
        return pair
    common = gmpy2.gcd(pair[0], divisor)
    return gmpy2.divexact(pair[0], common), pair[1] * (divisor // common)


def _by_the_recurrence(form: Form, ell: int, threads: IntegerLike | None, progress: Progress | None) -> Any:
    """The paper's sum gives I_l, I_l^t and α_l without any closed form. Any other form takes X_l from it."""
    integral = ExactValue._from_pairs(
        *run(partial(recurrence, ell, form is T_CHANNEL), COSTS["recurrence"], ell, threads, progress)
    )
    if form.kind is ExactValue:
        return integral
    if form is ALPHA:
        bracket = damping.LOSS_INTEGRAL + damping.subtraction_integral(ell) - integral
    else:
        (offset, pi2), (own_offset, own_pi2) = INTEGRAL.integer_parts(ell), form.integer_parts(ell)
        bracket = (integral - offset) * mpq(own_pi2, pi2 or 1) + own_offset
    return form.kind._from_pairs(*(bracket * mpq(*form.factor)))


def _by_the_closed_form(form: Form, ell: int, threads: IntegerLike | None, progress: Progress | None) -> Any:
    (offset, pi2), (top, bottom) = form.integer_parts(ell), form.factor
    compute = partial(affine_sum, ell, top * offset, -closed_form.SUM_FACTOR * top * pi2)
    rational = run(compute, COSTS["closed_form"], ell, threads, progress)
    return form.kind._from_pairs(_divided(rational, bottom), _divided((mpz(top * pi2), mpz(1)), bottom))


def evaluate(
    form: Form,
    ell: IntegerLike,
    method: Method = "closed_form",
    threads: IntegerLike | None = None,
    progress: Progress | None = None,
) -> Any:
    """The engine's front, for any of the forms."""
    is_plain = progress is None and method == "closed_form"
    has_valid_threads = threads is None or (type(threads) is int and 1 <= threads <= MAX_THREADS)
    if is_plain and has_valid_threads and type(ell) is int and 0 <= ell < SHARED_FROM:
        # It needs kilobytes and microseconds, which no supervisor need watch.
        return _small[id(form)].value(ell)
    cost = COSTS[as_choice(method, "method", COSTS)]
    order = as_integer(ell, "ell", 0, cost.max_ell)
    if method == "recurrence":
        return _by_the_recurrence(form, order, threads, progress)
    return _by_the_closed_form(form, order, threads, progress)


def supervised(ell: int) -> ExactValue:
    """I_ℓ by the path of a large ℓ, which a small one takes only with `progress`."""
    return I_exact(ell, threads=1, progress=lambda _: None)


def I_exact(
    ell: IntegerLike,
    method: Method = "closed_form",
    *,
    channel: Channel = "all",
    threads: IntegerLike | None = None,
    progress: Progress | None = None,
) -> ExactValue:
    """The collision integral I_ℓ = R + S π², exactly.

    `method` is "closed_form" (ℓ ≤ 10⁹) or the paper's "recurrence" (ℓ ≤ 5·10⁷). `threads`
    defaults to the CPUs that the process may use, capped by OMP_NUM_THREADS. `progress` is called in the
    calling thread, about ten times a second, with the fraction done, and an exception from it stops the call.

    `channel="t"` gives the part of I_ℓ that comes from t² in the squared amplitude, which a mediator with
    unequal couplings needs too.

    Raises MemoryError, before starting, if the work will not fit. Calls release the GIL. They are safe from
    several threads, and in a child forked after use.

    >>> I_exact(2)
    ExactValue(-2273760 + 230400*pi^2)
    >>> (rn, rd), (sn, sd) = I_exact(9)
    >>> print(rn, rd)
    9495509567556960 49
    >>> I_exact(2, channel="t")
    ExactValue(-1591792 + 161280*pi^2)
    """
    form = INTEGRAL if channel == "all" else of_channel(channel)
    value: ExactValue = evaluate(form, ell, method, threads, progress)
    return value


def pi2_coefficient(ell: IntegerLike, *, channel: Channel = "all") -> mpz:
    """S_ℓ, the coefficient of π² in I_ℓ. It is always an integer, and ℓ has no limit.

    >>> pi2_coefficient(3)
    mpz(-18432000)
    """
    order = as_integer(ell, "ell")
    memory.require(memory.MIB + 32 * order.bit_length(), "this ell")
    return mpz(of_channel(channel).integer_parts(mpz(order))[1])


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
    value: ExactAlpha = evaluate(ALPHA, ell, method, threads, progress)
    return value


def alpha_light_exact(
    ell: IntegerLike,
    method: Method = "closed_form",
    *,
    threads: IntegerLike | None = None,
    progress: Progress | None = None,
) -> ExactAlpha:
    """α_ℓ for a mediator much lighter than the temperature, exactly. The arguments are those of I_exact.

    A scalar with the coupling g to N flavours damps multipole ℓ at the rate α_ℓ (N + 1) g⁴ T / 16. This is
    nukernel's result, not the paper's.

    >>> alpha_light_exact(2)
    ExactAlpha(7/5760*pi*(119 - 12*pi^2))
    """
    value: ExactAlpha = evaluate(LIGHT, ell, method, threads, progress)
    return value
