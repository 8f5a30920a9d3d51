"""The damping by decay and inverse decay, ν_H ↔ ν_l + φ. docs/mathematics.md derives it.

    D_l(x) = x⁴ ∫ dη sinh²η cosh²η e^(-x cosh η) v_l(η)

over the parent's rapidity η, where v_l = V_l / E² has a closed form and does not depend on x. The integrand
is even and analytic, so one trapezoidal rule serves every l and x.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from .._support import memory
from .._support.arrays import Floats, Integers, as_orders, as_reals, scalar_or_array
from .._support.elementwise import elementwise
from . import rapidity

MAX_ELL = 256
_USUAL_ELL = 64  # a table up to here is made six times sooner
_UNDERFLOW = 800.0
_BY_ANGLE = 140
_CHUNK = 4096


@cache
def _table(last: int) -> tuple[Floats, Floats]:
    """cosh η at each node, and the rest of the integrand with its weight, for each l."""
    nodes, weights = rapidity.rule(_BY_ANGLE)
    variances = np.array([rapidity.variances(node, last) for node in nodes.tolist()]).T
    return np.cosh(nodes), variances * weights * (np.sinh(2 * nodes) / 2) ** 2


def _integrals(orders: Integers, masses: Floats) -> Floats:
    gammas, terms = _table(_USUAL_ELL if orders.max() <= _USUAL_ELL else MAX_ELL)
    distinct, place = np.unique(masses, return_inverse=True)
    clipped = np.clip(distinct, rapidity.LOGARITHMIC_BELOW, _UNDERFLOW)
    # e^(-x) stays outside, so that the sum does not underflow before the result does.
    sums = np.einsum("ij,ij->i", terms[orders], np.exp(-np.outer(clipped, gammas - 1))[place])
    sums += rapidity.logarithmic_growth(orders, masses)
    masses = np.minimum(masses, _UNDERFLOW)
    found: Floats = sums * masses**4 * np.exp(-masses / 2) * np.exp(-masses / 2)
    return found


@elementwise("ell", "x")
def decay_damping(ell: ArrayLike, x: ArrayLike) -> float | Floats:
    """D_ℓ(x) for the decay ν_H ↔ ν_l + φ of a parent with the mass x T. The arguments broadcast.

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
