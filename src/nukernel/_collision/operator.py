"""The collision operator C[Ψ_l] = κ̇ M Ψ_l without the separable ansatz. For the paper's statistics,

⟨a, M b⟩ = (N / (2π)³) [ (80/3) ∫ q³ e^(-q) a b dq - 4 ∫∫ q q′ e^(-q′) (K_l - S_l)(q, q′) a(q) b(q′) dq dq′ ]
"""

from __future__ import annotations

import math

import numpy as np

from .._exact import damping
from .._support.arguments import IntegerLike, as_integer
from .._support.arrays import Floats
from . import bases, exchange, fermi_dirac
from .statistics import Basis, Statistics, is_fermi_dirac, make_basis

MAX_ELL = 1000
_NORMALISATION = 6 * math.pi * damping.ALPHA_SCALE[0] / damping.ALPHA_SCALE[1]  # N / (2π)³
_LOSS_RATE = 80 / 3


def _maxwell_boltzmann(ell: int, basis: Basis) -> Floats:
    momentum = basis.momentum_matrix()
    # S_l is a product, and its factor ∫ q³ e^(-q) φ_n dq is a row of that matrix.
    factor = momentum[0] / basis.first
    subtraction = damping.subtraction_integral(ell) / math.factorial(4) ** 2 * np.outer(factor, factor)
    gain = exchange.matrix(ell, basis, [_NORMALISATION * (2 * math.pi) ** 3])
    return np.asarray(_NORMALISATION * (_LOSS_RATE * momentum + 4 * subtraction) - gain)


def collision_matrix(
    ell: IntegerLike, size: IntegerLike, *, statistics: Statistics = "maxwell-boltzmann"
) -> Floats:
    """The symmetric matrix M of C[Ψ_ℓ] = κ̇ M Ψ_ℓ, in the units of α_ℓ, for ℓ ≤ 1000 and size ≤ 128.

    The basis is Laguerre's for the paper's statistics, and its counterpart for "fermi-dirac", which has
    Pauli blocking. to_laguerre and from_laguerre convert to and from either.

    >>> v = np.array([3**0.5 / 2, -1 / 2])  # Ψ ∝ q
    >>> print(round(v @ collision_matrix(2, 2) @ v, 5))
    0.42452
    """
    order, count = as_integer(ell, "ell", 0, MAX_ELL), bases.check_size(size)
    basis = make_basis(count, is_fermi_dirac(statistics))
    if basis.fermi_dirac:
        return fermi_dirac.loss_matrix(count) - fermi_dirac.scattered_in(order, basis)
    return _maxwell_boltzmann(order, basis)
