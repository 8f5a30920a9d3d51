"""The collision operator C[Ψ_l] = κ̇ M Ψ_l without the separable ansatz.

⟨a, M b⟩ = (N / (2π)³) [ (80/3) ∫ q³ e^(-q) a b dq - 4 ∫∫ q q′ e^(-q′) (K_l - S_l)(q, q′) a(q) b(q′) dq dq′ ]
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._exact import damping
from .._support import memory
from .._support.arguments import IntegerLike, as_integer
from .._support.arrays import Floats, as_orders, refuse, scalar_or_array
from .._support.quadrature import gauss_panels
from . import laguerre
from .kernel import kernel_moment, kernel_subtraction

MAX_ELL = 1000
_NORMALISATION = 6 * math.pi * damping.ALPHA_SCALE[0] / damping.ALPHA_SCALE[1]  # N / (2π)³
_LOSS_RATE = 80 / 3
_HYDRODYNAMIC_SIZE = 48


def _gain_matrix(ell: int, size: int) -> Floats:
    """The double integral, on the triangle q′ < q where the kernel is smooth, and its mirror image."""
    # In √q the basis oscillates evenly. It dies out beyond q = 4 size, and the weight soon after.
    roots, root_weights = gauss_panels(math.sqrt(5 * size + 70), 3 + size // 6)
    # K_l has a factor (q′/q)^l, and stretching √(q′/q) towards 1 resolves it.
    angles, angle_weights = gauss_panels(math.pi / 2, 3 + size // 12)
    ratios, ratio_weights = np.sin(angles) ** 2, np.sin(2 * angles) * angle_weights
    outer, outer_weights = roots**2, 2 * roots * root_weights
    q, inner = outer[:, None], outer[:, None] * ratios
    memory.require(24 * size * inner.size, f"size = {size}")
    # The integrand is symmetric, and in this order the kernel has no factor that could underflow.
    kernel = kernel_moment(ell, inner, q) - kernel_subtraction(ell, inner, q)
    inner_integrals = np.einsum("ij,nij->ni", kernel * inner * ratio_weights, laguerre.basis(size, inner))
    triangle = (laguerre.basis(size, outer) * (outer**2 * np.exp(-outer) * outer_weights)) @ inner_integrals.T
    return np.asarray(triangle + triangle.T)


def collision_matrix(ell: IntegerLike, size: IntegerLike) -> Floats:
    """The symmetric matrix M of C[Ψ_ℓ] = κ̇ M Ψ_ℓ in the Laguerre basis, in the units of α_ℓ.

    It takes ℓ ≤ 1000 and size ≤ 128. Entries are good to 10⁻¹² up to ℓ = 50 and size 32.

    >>> v = np.array([3**0.5 / 2, -1 / 2])  # Ψ ∝ q
    >>> print(round(v @ collision_matrix(2, 2) @ v, 5))
    0.42452
    """
    order, count = as_integer(ell, "ell", 0, MAX_ELL), laguerre.check_size(size)
    return _NORMALISATION * (_LOSS_RATE * laguerre.momentum_matrix(count) - 4 * _gain_matrix(order, count))


def hydrodynamic_coefficient(ell: int, size: int) -> float:
    ansatz = np.zeros(size)
    ansatz[:2] = math.sqrt(3) / 2, -1 / 2
    return float(1 / (ansatz @ np.linalg.solve(collision_matrix(ell, size), ansatz)))


def alpha_hydrodynamic(ell: ArrayLike) -> float | Floats:
    """1 / (vᵀM⁻¹v), which takes the place of α_ℓ in the tightly coupled limit, for 2 ≤ ℓ ≤ 1000.

    Its relative error is below 10⁻⁹. This is nukernel's result, not the paper's.

    >>> round(alpha_hydrodynamic(2), 7)
    0.3879879
    """
    orders = as_orders(ell, MAX_ELL)
    refuse(orders < 2, orders, "ell", "at least 2, because collisions conserve the lower moments")
    distinct, positions = np.unique(orders, return_inverse=True)
    values = np.array([hydrodynamic_coefficient(int(order), _HYDRODYNAMIC_SIZE) for order in distinct])
    return scalar_or_array(values[positions].reshape(orders.shape))
