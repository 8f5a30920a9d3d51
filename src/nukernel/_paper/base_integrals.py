"""The base momentum integrals: their seeds, their recurrence, and the reductions a, b, c and d.

The formulas take a `k` of any type that divides exactly: mpq, Fraction or a symbol. Triples are in the
order (I44, I42 + I24, I33), which the weights (W1, W2, W3) multiply.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count, islice
from typing import Any, TypeAlias

from gmpy2 import mpq

from .._exact.values import ExactValue
from .._support.arguments import IntegerLike, as_integer

_MAX_RECURRENCE = 10**5  # keeps a call to seconds

Triple: TypeAlias = tuple[Any, Any, Any]

FIRST_GENERAL = 4  # the least k at which a, b, c and d follow their formulas

# (rational part, π² coefficient)
I44_SEEDS = ((2484, 0), (2060, 0), (1620, 0), (1260, 0), (-4641676, 470400))
B_SEEDS = ((168, 0), (120, 0), (84, 0), (60, 0))
D_SEEDS = ((76, 0), (56, 0), (40, 0), (23716, -2400))


def recurrence_step(k: Any) -> tuple[Any, Any]:
    """(f, g) in I44_k = f I44_(k-1) + g, for k ≥ 5."""
    return -((k + 4) ** 2) / (k - 4) ** 2, 80640 / (k - 4) ** 2


def reduction(k: Any) -> tuple[Any, Any, Any, Any]:
    """(a, b, c, d) for k ≥ 4."""
    outer, inner, kappa = (k - 3) * (k + 4), (k - 2) * (k + 3), k * (k + 1)
    return (
        24 / (outer * inner),
        1440 * (kappa - 33) / (outer * inner),
        16 / outer**2,
        720 * (kappa - 40) / outer**2,
    )


def i44_sequence(number: Callable[[int], Any], part: int) -> Iterator[Any]:
    """The rational parts (part 0) or the π² coefficients (part 1) of I44_0, I44_1, ..."""
    for seed in I44_SEEDS:
        value = number(seed[part])
        yield value
    for k in count(len(I44_SEEDS)):
        factor, constant = recurrence_step(number(k))
        value = factor * value if part else factor * value + constant
        yield value


def base_triple(k: int, i44: Any, number: Callable[[int], Any], part: int) -> Triple:
    """One part of the three base integrals, from that part of I44_k."""
    if k < FIRST_GENERAL:
        return i44, number(B_SEEDS[k][part]), number(D_SEEDS[k][part])
    a, b, c, d = reduction(number(k))
    return (i44, a * i44, c * i44) if part else (i44, a * i44 + b, c * i44 + d)


def as_index(value: IntegerLike, name: str) -> int:
    return as_integer(value, name, 0, 10**100)


def _base_integral(k: IntegerLike, which: int) -> ExactValue:
    order = as_integer(k, "k", 0, _MAX_RECURRENCE)
    i44 = [next(islice(i44_sequence(mpq, part), order, None)) for part in (0, 1)]
    return ExactValue(*(base_triple(order, i44[part], mpq, part)[which] for part in (0, 1)))


def I44(k: IntegerLike) -> ExactValue:
    """𝓘^{4,4}_k from eq. (4.3) and eq. (4.4), for k ≤ 10⁵.

    >>> I44(5)
    ExactValue(376056396 - 38102400*pi^2)
    """
    return _base_integral(k, 0)


def I42_plus_I24(k: IntegerLike) -> ExactValue:
    """𝓘^{4,2}_k + 𝓘^{2,4}_k from eq. (4.6)."""
    return _base_integral(k, 1)


def I33(k: IntegerLike) -> ExactValue:
    """𝓘^{3,3}_k from eq. (4.7)."""
    return _base_integral(k, 2)


def _reduction(k: IntegerLike) -> tuple[mpq, mpq, mpq, ExactValue]:
    order = as_index(k, "k")
    if order < FIRST_GENERAL:
        return mpq(0), mpq(B_SEEDS[order][0]), mpq(0), ExactValue(*D_SEEDS[order])
    a_k, b_k, c_k, d_k = reduction(mpq(order))
    return a_k, b_k, c_k, ExactValue(d_k)


def a(k: IntegerLike) -> mpq:
    """The coefficient a_k of eq. (4.8)."""
    return _reduction(k)[0]


def b(k: IntegerLike) -> mpq:
    """The coefficient b_k of eq. (4.9)."""
    return _reduction(k)[1]


def c(k: IntegerLike) -> mpq:
    """The coefficient c_k of eq. (4.10)."""
    return _reduction(k)[2]


def d(k: IntegerLike) -> ExactValue:
    """The coefficient d_k of eq. (4.11), which holds π² at k = 3."""
    return _reduction(k)[3]
