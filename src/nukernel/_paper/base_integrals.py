"""The paper's terms as plain formulas, apart from the compiled core, for readers and for verification.

Arguments named `ell`, `k` and `lam` may be of any type that divides exactly: mpq, Fraction or a symbol.
Triples are in the order (I44, I42 + I24, I33), which the weights (W1, W2, W3) multiply.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any, TypeAlias

from ._formulas import alternating

Triple: TypeAlias = tuple[Any, Any, Any]

BAND = range(-2, 3)  # the offsets k - ℓ with weights of their own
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


def unsigned_boundary(lam: Any) -> Any:
    """(-1)^ℓ B_ℓ."""
    return -48 * (7 + 2 * lam)


def tail_weights(lam: Any, k: Any) -> Triple:
    """(-1)^(ℓ+k) times the weights below the band."""
    gap = lam - k * (k + 1)
    return 0, 4 * (2 * k + 1) * (gap + 2), 8 * (2 * k + 1) * (gap + 1)


def band_weights(ell: Any, offset: int) -> Triple:
    """The weights at k = ℓ + offset, with their factor (2k+1)/2 multiplied in."""
    odd = 2 * ell + 1
    if offset == 2:
        return (ell + 1) * (ell + 2) / (odd * (odd + 2)), 0, 0
    if offset == 1:
        return -2 * (ell + 1) / odd, 0, -4 * (ell + 1) ** 2 * (ell + 2) / odd
    if offset == 0:
        w1 = 2 * (3 * ell**2 + 3 * ell - 2) / ((odd - 2) * (odd + 2))
        return w1, 4 * (ell + 1) * (ell + 2), 4 * (ell + 1) * (3 * ell + 2)
    _, w2, w3 = tail_weights(ell * (ell + 1), ell + offset)
    if offset == -1:
        return -2 * ell / odd, -w2, -4 * (17 * ell**3 + 7 * ell**2 - 4 * ell - 2) / odd
    return ell * (ell - 1) / ((odd - 2) * odd), w2, w3


def weights(ell: int, k: int, number: Callable[[int], Any]) -> Triple:
    if k - ell in BAND:
        return band_weights(number(ell), k - ell)
    if k > ell:
        return 0, 0, 0
    _, w2, w3 = tail_weights(ell * (ell + 1), k)
    return 0, alternating(ell + k) * w2, alternating(ell + k) * w3


def dot(left: Triple, right: Triple) -> Any:
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2]


def i44_sequence(number: Callable[[int], Any], part: int) -> Iterator[Any]:
    """The rational parts (part 0) or the π² coefficients (part 1) of I44_0, I44_1, ..."""
    for seed in I44_SEEDS:
        value = number(seed[part])
        yield value
    for k in count(len(I44_SEEDS)):
        factor, constant = recurrence_step(number(k))
        value = factor * value if part else factor * value + constant
        yield value


def base_integrals(k: int, i44: Any, number: Callable[[int], Any], part: int) -> Triple:
    """One part of the three base integrals, from that part of I44_k."""
    if k < FIRST_GENERAL:
        return i44, number(B_SEEDS[k][part]), number(D_SEEDS[k][part])
    a, b, c, d = reduction(number(k))
    return (i44, a * i44, c * i44) if part else (i44, a * i44 + b, c * i44 + d)


def finite_sum(ell: int, number: Callable[[int], Any]) -> tuple[Any, Any]:
    """(R, S) from exact_integral_final, term by term. It takes more than quadratic time."""
    rational, pi2 = number(alternating(ell) * unsigned_boundary(ell * (ell + 1))), number(0)
    for k, r, s in zip(range(ell + 3), i44_sequence(number, 0), i44_sequence(number, 1), strict=False):
        w = weights(ell, k, number)
        if k < FIRST_GENERAL:
            rational += dot(w, base_integrals(k, r, number, 0))
            pi2 += dot(w, base_integrals(k, s, number, 1))
        else:
            a, b, c, d = reduction(number(k))
            combined = dot(w, (1, a, c))
            rational += combined * r + dot(w, (0, b, d))
            pi2 += combined * s
    return rational, pi2
