"""The paper's terms from their definitions, using none of its reductions."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from .._collision.kernel import kernel
from .._support.arrays import Floats
from .._support.quadrature import gauss_panels


def projected_weights(ell: int) -> list[list[Fraction]]:
    """The Legendre coefficients, k = 0 ... ℓ + 3, of u, 4u″ and 4(1-μ)u″, in exact arithmetic."""

    def times_one_minus_mu(series: Any) -> Any:
        return legendre.legsub(series, legendre.legmulx(series))

    p_ell: Any = np.array([Fraction(k == ell) for k in range(ell + 1)])
    u = times_one_minus_mu(times_one_minus_mu(p_ell))
    second = 4 * legendre.legder(u, 2)
    return [
        [*series, *[Fraction(0)] * (ell + 4 - len(series))]
        for series in (u, second, times_one_minus_mu(second))
    ]


def base_integral(m: int, n: int, k: int) -> float:
    """𝓘^{m,n}_k by quadrature of eq. (4.2)."""
    outer, outer_weights = gauss_panels(40, 5)
    ratio, ratio_weights = gauss_panels(1, 3)
    q, inner = outer[:, None], outer[:, None] * ratio
    bessels = special.spherical_in(k, inner) * special.spherical_kn(k, q)
    integrand = q ** (m + 1) * inner**n * np.exp(-q - inner) * bessels
    return float(2 ** (m + n + 3) / np.pi * (outer_weights @ integrand @ ratio_weights))


def collision_integrals(ells: Iterable[int]) -> Floats:
    """I_ℓ by quadrature of eq. (3.17).

    With Q₋ = u P and P = v Q₊, the kernel's singularity at P = 0 goes into the Jacobian, and what is left
    along Q₊ is a polynomial times an exponential.
    """
    angles, angle_weights = gauss_panels(np.pi / 2, 3)
    nodes, weights = np.sin(angles), np.cos(angles) * angle_weights  # denser at u = v = 1, where μ jumps
    radii, radial_weights = special.roots_laguerre(8)
    u, v, radius = np.meshgrid(nodes, nodes, radii, indexing="ij", sparse=True)
    total = 2 * radius / (1 + v)
    q, q_prime = total * (1 + u * v) / 2, total * (1 - u * v) / 2
    mu = 1 - 2 * v**2 * (1 - u**2) / (1 - (u * v) ** 2)
    jacobian = 2 * v**2 * total**3 / ((1 + v) * q * q_prime)  # counts both sides of the diagonal
    integrand = (q * q_prime) ** 2 * np.exp(radius - q_prime) * kernel(q, q_prime, mu) * jacobian
    angular = integrand @ radial_weights
    return np.array([weights @ (angular * special.eval_legendre(ell, mu[..., 0])) @ weights for ell in ells])
