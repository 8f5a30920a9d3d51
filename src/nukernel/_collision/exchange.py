"""The operator's term that pairs an incoming momentum q with an outgoing one q′, for either statistics.

It is a sum over scattering partners. For a Maxwell-Boltzmann partner that sum is the paper's K_l(q, q′),
and for one that is distributed as e^(-nq) it is K_l(nq, nq′) / n⁴. Any distribution Σ c_n e^(-nq) follows.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._moments import fill_one_order
from .._support import memory
from .._support.arrays import Floats
from .._support.quadrature import gauss_in_root, gauss_towards_ends
from .statistics import Basis, reach, root_weight


def rate(ell: int, lower: Floats, higher: Floats, series: Sequence[float]) -> Floats:
    """The kernel between two functions q w χ, in the units of α_ℓ."""
    low, high = (np.ravel(momenta) for momenta in np.broadcast_arrays(lower, higher))
    gap, moments, total = high - low, np.empty(low.size), np.zeros(low.size)
    decay, geometric_sum = np.exp(-gap), np.zeros(low.size)
    for n, coefficient in enumerate(series, 1):
        fill_one_order(ell, n * low, n * high, moments)
        geometric_sum = 1 + decay * geometric_sum  # from the partner's final state
        total += coefficient / n**4 * geometric_sum * moments
    total *= np.exp(-gap / 2) / (2 * math.pi**3)
    return total.reshape(np.broadcast_shapes(lower.shape, higher.shape))


def matrix(ell: int, basis: Basis, series: Sequence[float], inner_panels: int = 2) -> Floats:
    """The double integral, on the triangle q′ < q where the kernel is smooth, and its mirror image."""
    size = basis.diagonal.size
    outer, outer_weights = gauss_in_root(reach(size), 2 + (size + 2) // 8 + (basis.fermi_dirac and size > 2))
    # K_l has a factor (q′/q)^l, which takes nodes close to the diagonal.
    ratios, ratio_weights = gauss_towards_ends(inner_panels + (size + 2) // 12 + (ell > 100) + (ell > 400))
    memory.require(memory.MIB + 120 * outer.size * ratios.size, f"size = {size}")
    inner = outer[:, None] * ratios
    kernel = rate(ell, inner, outer[:, None], series) * inner * root_weight(inner, basis.fermi_dirac)
    inner_integrals = np.array([values @ ratio_weights for values in basis.each_times(kernel, inner)])
    factor = outer**2 * root_weight(outer, basis.fermi_dirac) * outer_weights
    triangle = basis.times(factor, outer) @ inner_integrals.T
    return np.asarray(triangle + triangle.T)
