"""The two statistics. With δf = w² χ, each has its basis of polynomials χ that are orthonormal under q² w².

The Maxwell-Boltzmann basis is φ_n = L_n^(2)(q) / √((n+1)(n+2)). All the polynomials are positive at q = 0.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._support.arguments import as_choice
from .._support.arrays import Floats
from .._support.quadrature import gauss_in_root

Statistics: TypeAlias = Literal["maxwell-boltzmann", "fermi-dirac"]
STATISTICS: tuple[Statistics, ...] = ("maxwell-boltzmann", "fermi-dirac")


def is_fermi_dirac(statistics: object) -> bool:
    return as_choice(statistics, "statistics", STATISTICS) == "fermi-dirac"


def root_weight(q: Floats, fermi_dirac: bool) -> Floats:
    """w. The paper's factor √N is left out of the Maxwell-Boltzmann one."""
    return np.exp(-q / 2) / (1 + np.exp(-q)) if fermi_dirac else np.exp(-q / 2)


def reach(size: int) -> float:
    """The basis dies out beyond q = 4 size, and the weight soon after."""
    return 5.0 * size + 70


class Basis(NamedTuple):
    """The recurrence q χ_n = diagonal[n] χ_n - beside[n] χ_(n+1) - beside[n-1] χ_(n-1), from χ_0 = first."""

    fermi_dirac: bool
    first: float
    diagonal: Floats
    beside: Floats

    def momentum_matrix(self) -> Floats:
        """⟨χ_m, q χ_n⟩."""
        return np.asarray(np.diag(self.diagonal) - np.diag(self.beside, 1) - np.diag(self.beside, -1))

    def each_times(self, factor: Floats | float, q: Floats) -> Iterator[Floats]:
        """factor χ_n(q), for one n after another."""
        previous, current = np.zeros(q.shape), np.broadcast_to(factor * self.first, q.shape)
        for n, beside in enumerate(self.beside):
            yield current
            following = self.diagonal[n] - q
            following *= current
            following -= self.beside[n - 1] * previous
            following *= 1 / beside
            previous, current = current, following
        yield current

    def times(self, factor: Floats | float, q: Floats) -> Floats:
        """factor χ_n(q), with n along a new first axis."""
        return np.array(list(self.each_times(factor, q)))

    def temperature_direction(self) -> Floats:
        """v, the unit vector along χ = q. It needs two functions."""
        direction = self.momentum_matrix()[0]
        return np.asarray(direction / np.linalg.norm(direction))


def make_basis(size: int, fermi_dirac: bool) -> Basis:
    n = np.arange(size, dtype=np.float64)
    if not fermi_dirac:
        return Basis(False, math.sqrt(0.5), 2 * n + 3.0, np.sqrt(n[1:] * (n[1:] + 2.0)))
    # Stieltjes's procedure, on a rule that is exact to rounding for every product that it forms.
    q, weights = gauss_in_root(reach(size), 6 + size // 4)
    current = q * root_weight(q, True) * np.sqrt(weights)
    first = 1 / math.sqrt(current @ current)
    previous, current = np.zeros(q.shape), first * current
    diagonal, beside = np.zeros(size), np.zeros(size)
    for index in range(size):
        diagonal[index] = current @ (q * current)
        following = (diagonal[index] - q) * current - beside[index - 1] * previous
        beside[index] = math.sqrt(following @ following)
        previous, current = current, following / beside[index]
    return Basis(True, first, diagonal, beside[:-1])
