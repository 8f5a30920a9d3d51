"""A mediator's rate by brute force: the collision integral over explicit momenta, in five dimensions.

    Γ_l/T = N/(24 · 512π³) ∫ dE₁ dE₂ ds e^(-E₁-E₂) ⟨A (χ₁ + χ₂ - χ₃ - χ₄)²⟩ / 4

It knows no partial wave, no variance and no pole, so it needs a broad resonance and a small l.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.polynomial import legendre

from .._support.arrays import Floats
from .._support.quadrature import gauss_panels


def _squared(s: float, t: Floats, x: float, g: float, flavours: int) -> Floats:
    width = flavours * g * g / (16 * math.pi)
    channels = [s / (s - x * x + 1j * width * s) + 0 * t, *(each / (each - x * x) for each in (t, -s - t))]
    return np.asarray(
        g**4 * ((2 * flavours - 1) * np.sum(np.abs(channels) ** 2, axis=0) + np.abs(sum(channels)) ** 2)
    )


def mediator_rates(last: int, x: float, g: float, flavours: int) -> Floats:
    """For l from 0 to `last`."""
    (cosines, weights), turns = legendre.leggauss(20), (np.arange(8) + 0.5) * math.pi / 8
    steps, along = (each[:, None, None, None] for each in legendre.leggauss(16))
    before, after, azimuth = cosines[:, None, None], cosines[:, None], turns
    sines = np.sqrt(1 - before**2), np.sqrt(1 - after**2)
    # Each particle's direction in the pair's frame, with the plasma's motion along the last axis
    first, third = (sines[0], 0, before), (sines[1] * np.cos(azimuth), sines[1] * np.sin(azimuth), after)
    turned = first[0] * third[0] + before * after
    total = np.zeros(last + 1)
    for root, root_weight in zip(*gauss_panels(6, 3), strict=True):
        mass = root * root
        reach = np.arccosh(1 + 30 / mass)
        rapidity = reach * (steps + 1) / 2
        cosh, sinh, particles = np.cosh(rapidity), np.sinh(rapidity), []
        for (a, b, c), sign in itertools.product([first, third], (1, -1)):
            energy = cosh + sign * c * sinh
            particles.append(
                (mass * energy / 2, [sign * a / energy, sign * b / energy, (sinh + sign * c * cosh) / energy])
            )
        measure = 4 * root**3 * root_weight * reach * along / 2 * (mass * sinh) ** 2 * np.exp(-mass * cosh)
        measure = measure * weights[:, None, None] / 2 * weights[:, None] / 2 / len(turns)
        measure = measure * _squared(mass * mass, -mass * mass * (1 - turned) / 2, x, g, flavours)
        for i, j in itertools.combinations_with_replacement(range(4), 2):
            (one, direction), (other, its_direction) = particles[i], particles[j]
            cosine = sum(a * b for a, b in zip(direction, its_direction, strict=True))
            terms = (1 if i == j else 2 if i // 2 == j // 2 else -2) * one * other * measure
            total += np.tensordot(terms, legendre.legvander(np.broadcast_to(cosine, terms.shape), last), 4)
    return np.asarray(7 * math.pi**4 / 720 / (24 * 512 * math.pi**3) * total / 4)
