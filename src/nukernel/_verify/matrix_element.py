"""The collision matrix by quadrature of the squared matrix element, using nothing of the paper's kernel.

⟨a, M a⟩ = 1/(32π³) ∫ dq dq′ dl dP w₁w₂w₃w₄ ⟨s² + t² + u²⟩ [a₁² + a₁a₂ P_l(cos θ₁₂) - 2 a₁a₃ P_l(cos θ₁₃)]

docs/mathematics.md defines the variables. For each P the other pair's integral is done first.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import legendre

from .._support.arrays import Floats
from .._support.quadrature import gauss_in_root, gauss_panels, gauss_towards_ends

_REACH = 90.0


def _root_weight(q: Floats, fermi_dirac: bool) -> Floats:
    return 1 / (2 * np.cosh(q / 2)) if fermi_dirac else math.sqrt(7 * math.pi**4 / 720) * np.exp(-q / 2)


def _functions(q: Floats, size: int, fermi_dirac: bool) -> Floats:
    """The orthonormal polynomials along a new last axis, by Gram and Schmidt from the powers of q."""
    nodes, weights = gauss_in_root(2 * _REACH, 6)
    powers = np.vander(nodes, size, increasing=True)
    triangle = np.linalg.qr(
        powers * (nodes * _root_weight(nodes, fermi_dirac) * np.sqrt(weights))[:, None], "r"
    )
    coefficients = np.linalg.inv(triangle)
    return np.asarray(q[..., None] ** np.arange(size) @ (coefficients * np.sign(coefficients[0])))


def _p2(x: Floats) -> Floats:
    return 1.5 * x**2 - 0.5


def collision_matrices(ell_max: int, size: int, fermi_dirac: bool) -> Floats:
    """M_0 ... M_ell_max, for a small ℓ and a small size."""
    # Both momenta, with q > p, and a transfer or total P that runs from q - p to q + p.
    outer, outer_weights = gauss_in_root(_REACH, 2)
    fractions, fraction_weights = gauss_towards_ends(2)
    exponents, exponent_weights = gauss_panels(1, 1)
    q, p = outer[:, None, None], outer[:, None, None] * fractions[:, None]
    span = np.log((q + p) / (q - p))  # the integrand varies on the scale of P itself
    length = (q - p) * np.exp(span * exponents)
    measure = outer_weights[:, None, None] * q * fraction_weights[:, None] * length * span * exponent_weights
    measure = measure * _root_weight(q, fermi_dirac) * _root_weight(p, fermi_dirac) / (32 * math.pi**3)
    t, s = (q - p) ** 2 - length**2, (q + p) ** 2 - length**2

    def other_pair(first: Floats, second: Floats, x: Floats, y: Floats) -> Floats:
        return (
            _root_weight(first, fermi_dirac) * _root_weight(second, fermi_dirac) * (5 + _p2(x) * _p2(y)) / 3
        )

    exchange, pair = np.zeros(length.shape), np.zeros(length.shape)
    for step, weight in zip(*gauss_in_root(_REACH / 2, 1), strict=True):
        mean = length / 2 + step
        exchange += weight * other_pair(
            mean - (q - p) / 2, mean + (q - p) / 2, (q + p) / length, 2 * mean / length
        )
    for y, weight in zip(*gauss_panels(1, 1), strict=True):
        pair += (
            weight
            * length
            * other_pair((q + p + y * length) / 2, (q + p - y * length) / 2, (q - p) / length, y)
        )

    exchange, pair = measure * t**2 * exchange, measure * s**2 * pair
    kernel = np.einsum("qpP,qpPl->lqp", pair, legendre.legvander(1 - s / (2 * q * p), ell_max))
    kernel -= 2 * np.einsum("qpP,qpPl->lqp", exchange, legendre.legvander(1 + t / (2 * q * p), ell_max))
    at_q, at_p = _functions(outer, size, fermi_dirac), _functions(p[..., 0], size, fermi_dirac)
    half = np.einsum("lqp,qm,qpn->lmn", kernel, at_q, at_p)
    rates = exchange.sum(-1)
    loss = np.einsum("qp,qm,qn->mn", rates, at_q, at_q) + np.einsum("qp,qpm,qpn->mn", rates, at_p, at_p)
    return np.asarray(loss + half + half.transpose(0, 2, 1))
