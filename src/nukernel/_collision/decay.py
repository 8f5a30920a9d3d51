"""The damping by decay and inverse decay, ν_H ↔ ν_l + φ. docs/mathematics.md derives it.

    D_l(x) = x⁴ ∫ dη sinh²η cosh²η e^(-x cosh η) v_l(η)

over the parent's rapidity η, where v_l = V_l / E² has a closed form and does not depend on x. The integrand
is even and analytic, so one trapezoidal rule serves every l and x.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import gmpy2
import numpy as np
from numpy.typing import ArrayLike

from .._support import memory
from .._support.arrays import Floats, Integers, as_orders, as_reals, scalar_or_array
from .._support.elementwise import elementwise

MAX_ELL = 256
_USUAL_ELL = 64  # a table up to here is made six times sooner
_LOGARITHMIC_BELOW = 1e-14  # there D_l / x⁴ is linear in ln x, to rounding
_UNDERFLOW = 800.0
_LAST_RAPIDITY = math.log(100 / _LOGARITHMIC_BELOW)
# Nodes for each unit of η, and for each radian of gd η, in which v_l oscillates at the frequency 2l + 1.
_BY_RAPIDITY, _BY_ANGLE = 5, 140
_CHUNK = 4096


def _rule() -> tuple[Floats, Floats]:
    def count(eta: Any) -> Any:
        return _BY_RAPIDITY * eta + _BY_ANGLE * np.arctan(np.sinh(eta))

    def density(eta: Floats) -> Floats:
        return _BY_RAPIDITY + _BY_ANGLE / np.cosh(eta)

    places = np.arange(1.0, float(count(_LAST_RAPIDITY)))
    nodes = np.zeros_like(places)
    for _ in range(20):  # the count is concave, so Newton's steps rise to each node
        nodes += (places - count(nodes)) / density(nodes)
    return nodes, 1 / density(nodes)


def _variances(rapidity: float, last: int) -> list[float]:
    """v_0, v_1, ..., from Legendre's P and Q at the speed β, and Q at 1/β."""
    # The terms cancel to e^(-4η), and Q(1/β) loses coth(η/2) at each step up.
    bits = 128 + 10 * rapidity - last * math.log2(math.tanh(rapidity / 2))
    with gmpy2.context(precision=int(bits)):
        eta = gmpy2.mpfr(rapidity)
        beta = gmpy2.tanh(eta)
        y, z = 1 - beta**2, 1 / beta
        squares, found = (3 + beta**2) / 6, [0.0, 0.0]
        last_p, p, last_q, q, last_outer, outer = 1, beta, eta, beta * eta - 1, eta, z * eta - 1
        for ell in range(2, last + 1):
            last_p, p = p, ((2 * ell - 1) * beta * p - (ell - 1) * last_p) / ell
            last_q, q = q, ((2 * ell - 1) * beta * q - (ell - 1) * last_q) / ell
            last_outer, outer = outer, ((2 * ell - 1) * z * outer - (ell - 1) * last_outer) / ell
            dp, dq = ell * (last_p - beta * p), ell * (last_q - beta * q)  # times 1 - β²
            lam_y = ell * (ell + 1) * y
            kappa = 4 * lam_y + 3 - 3 * y
            pair = (
                z * (lam_y * (kappa - 6) * p * q + (kappa - 8) * dp * dq) / 9
                - (kappa - 9) * (dp * q + p * dq) / 18
            )
            mean = z * (lam_y * outer / 2 - ell * (outer - beta * last_outer))
            found.append(float(squares + pair - mean**2))
    return found


@cache
def _table(last: int) -> tuple[Floats, Floats]:
    """cosh η at each node, and the rest of the integrand with its weight, for each l."""
    nodes, weights = _rule()
    variances = np.array([_variances(node, last) for node in nodes.tolist()]).T
    return np.cosh(nodes), variances * weights * (np.sinh(2 * nodes) / 2) ** 2


def _integrals(orders: Integers, masses: Floats) -> Floats:
    gammas, terms = _table(_USUAL_ELL if orders.max() <= _USUAL_ELL else MAX_ELL)
    distinct, place = np.unique(masses, return_inverse=True)
    clipped = np.clip(distinct, _LOGARITHMIC_BELOW, _UNDERFLOW)
    # e^(-x) stays outside, so that the sum does not underflow before the result does.
    sums = np.einsum("ij,ij->i", terms[orders], np.exp(-np.outer(clipped, gammas - 1))[place])
    logs = np.log(np.maximum(_LOGARITHMIC_BELOW / np.maximum(masses, 1e-300), 1))
    sums += (orders - 1) * orders * (orders + 1) * (orders + 2) / 32 * logs
    masses = np.minimum(masses, _UNDERFLOW)
    found: Floats = sums * masses**4 * np.exp(-masses / 2) * np.exp(-masses / 2)
    return found


@elementwise("ell", "x")
def decay_damping(ell: ArrayLike, x: ArrayLike) -> float | Floats:
    """D_ℓ(x) for the decay ν_H ↔ ν_l + φ of a parent with the mass x T, broadcasting.

    If the parent decays at the rate Γ₀ at rest, and has the share s of the coupled fluid's degrees of
    freedom, multipole ℓ is damped at the physical rate s Γ₀ x D_ℓ(x) / 24. It takes ℓ ≤ 256 and any x ≥ 0,
    has a relative error below 10⁻¹², and is exactly 0 for ℓ = 0 and 1.

    >>> round(decay_damping(2, 1.0), 9)
    0.140883008
    """
    orders, masses = np.broadcast_arrays(as_orders(ell, MAX_ELL), as_reals(x, "x", 0))
    memory.require(64 * memory.MIB + 8 * orders.size, f"an array of shape {orders.shape}")
    result = np.empty(orders.size)
    for start in range(0, orders.size, _CHUNK):
        part = slice(start, start + _CHUNK)
        result[part] = _integrals(orders.flat[part], masses.flat[part])
    return scalar_or_array(result.reshape(orders.shape))
