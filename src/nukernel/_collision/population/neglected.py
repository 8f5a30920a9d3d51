"""The processes beside φ ↔ νν, whose rates go as g⁴. These estimates use Maxwell–Boltzmann statistics."""

from __future__ import annotations

import math

import numpy as np

from ..._floats.doubles import alpha, alpha_light
from ..._support.arrays import Floats
from ..._support.quadrature import gauss_in_root

_ENERGIES, _WEIGHTS = gauss_in_root(40, 1)  # √s/T above the threshold


def scattering_rate(x: Floats, g: float, flavours: int) -> Floats:
    """Γ₂/T of νν → νν off the resonance, which joins its light and its heavy limit."""
    light, heavy = alpha_light(2) * (flavours + 1) / 16, alpha(2) * (2 * flavours - 1) / 8
    return np.asarray(g**4 / (1 / light + x**4 / heavy))


def pair_rate(x: Floats, g: float) -> Floats:
    """Γ/T at which a neutrino ends in νν → φφ.

    Opposite helicities have the squared amplitude g⁴ (tu - m⁴)(1/t - 1/u)², and equal ones have none.
    """
    from scipy.special import k1  # slow to import

    masses = x[:, None]
    roots = 2 * masses + _ENERGIES
    middle = roots**2 / 2 - masses**2  # of the range of -t
    half_range = roots * np.sqrt(_ENERGIES * (roots + 2 * masses)) / 2
    logarithm = 2 * np.log((middle + half_range) / masses**2)
    over_angles = 4 * (logarithm * (middle + masses**4 / (2 * middle)) - 3 * half_range)
    # σ = g⁴ over_angles/(32π s²), and Γ/T = ∫ ds s^(3/2) σ K₁(√s)/(32π²)
    return np.asarray(g**4 / (512 * math.pi**3) * (np.maximum(over_angles, 0) * k1(roots)) @ _WEIGHTS)
