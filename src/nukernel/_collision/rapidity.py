"""A pair's or a parent's rapidity η: one rule for integrals over it, and the variance v_l(η) of χ₁ + χ₂."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import gmpy2
import numpy as np

from .._support.arrays import Floats

LOGARITHMIC_BELOW = 1e-14  # there D_l / x⁴ is linear in ln x, to rounding
_LAST_RAPIDITY = math.log(100 / LOGARITHMIC_BELOW)
_BY_RAPIDITY = 5  # nodes for each unit


def trapezoid(
    count: Callable[[Any], Any], density: Callable[[Floats], Floats], low: float, high: float
) -> tuple[Floats, Floats]:
    """The nodes and weights of the rule that is even in `count`, whose derivative is `density`."""
    places, grid = np.arange(math.floor(count(low)) + 1, count(high)), np.linspace(low, high, 2000)
    nodes = np.interp(places, count(grid), grid)
    for _ in range(5):
        nodes += (places - count(nodes)) / density(nodes)
    return nodes, 1 / density(nodes)


def rule(by_angle: float) -> tuple[Floats, Floats]:
    """With so many nodes for each radian of gd η, in which v_l oscillates at the frequency 2l + 1."""
    return trapezoid(
        lambda eta: _BY_RAPIDITY * eta + by_angle * np.arctan(np.sinh(eta)),
        lambda eta: _BY_RAPIDITY + by_angle / np.cosh(eta),
        0,
        _LAST_RAPIDITY,
    )


def logarithmic_growth(orders: Any, masses: Floats) -> Floats:
    """What D_l / x⁴ gains from LOGARITHMIC_BELOW down to these x."""
    logs = np.log(np.maximum(LOGARITHMIC_BELOW / np.maximum(masses, 1e-300), 1))
    return np.asarray((orders - 1) * orders * (orders + 1) * (orders + 2) / 32 * logs)


def pair_term(beta: Any, lam: Any, product: Any, dotted: Any, mixed: Any) -> Any:
    """⟨2 E₁E₂ P_l(cos θ₁₂)⟩ / E², from P Q, Ṗ Q̇ and Ṗ Q + P Q̇. The certificate reads this and the next."""
    lam_y = lam * (1 - beta * beta)
    kappa = 4 * lam_y + 3 * beta * beta
    return (lam_y * (kappa - 6) * product + (kappa - 8) * dotted) / (9 * beta) - (kappa - 9) * mixed / 18


def mean_term(beta: Any, ell: Any, outer: Any, last_outer: Any) -> Any:
    """2 ⟨E₁ P_l(cos θ₁)⟩ / E, from Q_l and Q_(l-1) at 1/β."""
    return ell * ((ell + 1) * (1 - beta * beta) * outer / 2 - outer + beta * last_outer) / beta


def variances(rapidity: float, last: int) -> list[float]:
    """v_0, v_1, ..., from Legendre's P and Q at the speed β, and Q at 1/β."""
    # The terms cancel to e^(-4η), and Q(1/β) loses coth(η/2) at each step up.
    bits = 128 + 10 * rapidity - last * math.log2(math.tanh(rapidity / 2))
    with gmpy2.context(precision=int(bits)):
        eta = gmpy2.mpfr(rapidity)
        beta = gmpy2.tanh(eta)
        z = 1 / beta
        squares, found = (3 + beta**2) / 6, [0.0, 0.0]
        last_p, p, last_q, q, last_outer, outer = 1, beta, eta, beta * eta - 1, eta, z * eta - 1
        for ell in range(2, last + 1):
            last_p, p = p, ((2 * ell - 1) * beta * p - (ell - 1) * last_p) / ell
            last_q, q = q, ((2 * ell - 1) * beta * q - (ell - 1) * last_q) / ell
            last_outer, outer = outer, ((2 * ell - 1) * z * outer - (ell - 1) * last_outer) / ell
            dp, dq = ell * (last_p - beta * p), ell * (last_q - beta * q)  # times 1 - β²
            pair = pair_term(beta, ell * (ell + 1), p * q, dp * dq, dp * q + p * dq)
            mean = mean_term(beta, ell, outer, last_outer)
            found.append(float(squares + pair - mean**2))
    return found
