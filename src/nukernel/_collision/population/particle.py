"""What the kinetic equations need of a mediator: its width, and its rates at order g⁴."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._floats.doubles import alpha, alpha_light
from ..._support.arrays import Floats, Integers
from ..._support.quadrature import gauss_in_root
from ..flavours import Matrix, damping_matrices

MULTIPOLES = np.arange(17)
_STATES = {"scalar": 1, "complex-scalar": 2, "vector": 3}
_WIDTHS = {"scalar": 16 * math.pi, "complex-scalar": 32 * math.pi, "vector": 24 * math.pi}  # Σ|g|² m/Γ
_WEAKEST = 1e-30  # a smaller coupling changes no digit
_UNCOUPLED = 1e-24  # a state's share of the width, below which it is rounding from the mixing
_LN_X = np.linspace(-72, 6, 157)


class Particle(NamedTuple):
    """Mass states with the same couplings form one group. The arrays run over the groups, strongest first."""

    kind: str
    mass: float  # in eV
    g: float  # the largest coupling
    width: float  # Γ/m
    group_of: Integers  # each mass state
    counts: Floats  # of the states
    branching: Floats  # into each pair of groups
    conversion: Floats  # Σ (g g†)² over a group's states, for νν ↔ φφ
    scattering: Floats  # (ℓ, group, group): g⁴ α_ℓ of a heavy mediator
    crossover: Floats  # for each ℓ, the x⁴ at which that rate meets the rate of a light one

    @property
    def states(self) -> int:
        """Its own, which are its polarisations or its two charges."""
        return _STATES[self.kind]

    @property
    def coupled(self) -> int:
        """The number of the groups that couple. One more may follow."""
        return int(self.branching.any(axis=1).sum())

    @property
    def coupled_states(self) -> float:
        return float(self.counts[: self.coupled].sum())

    def conversion_rates(self, x: float) -> Floats:
        """Returns each group's S. A neutrino of energy ε turns into a mediator at the rate S T/ε ∫ ε f dε."""
        with_thermal_mass = math.hypot(x, self.g / math.sqrt(8))  # that of the exchanged neutrino
        ln_x = min(max(math.log(with_thermal_mass), _LN_X[0]), _LN_X[-1])
        return self.conversion * math.exp(_ln_conversion(self.kind)(ln_x))


def _over_angles(kind: str, mass: Floats, above: Floats) -> Floats:
    """Returns ∫ |M|² dt of νν̄ → φφ at √s = 2m + `above`, times the number of distinct final states."""
    root = 2 * mass + above
    middle = root**2 / 2 - mass**2  # of the range of -t
    half_range = root * np.sqrt(above * (root + 2 * mass)) / 2
    logarithm = 2 * np.arcsinh(half_range / mass**2)
    if kind == "vector":
        return np.asarray(16 * (logarithm * (middle + (mass * root) ** 2 / middle) - 2 * half_range))
    squares = 4 * middle * logarithm - 8 * half_range
    interference = 2 * mass**4 * logarithm / middle - 4 * half_range
    return np.asarray(squares + interference * (kind == "scalar"))


@cache
def _ln_conversion(kind: str) -> Callable[[float], Floats]:
    """Returns ln S against ln x. With Maxwell–Boltzmann statistics it gives the exact total rate."""
    from scipy.interpolate import CubicSpline  # slow to import
    from scipy.special import k1e

    x, (above, weights) = np.exp(_LN_X), gauss_in_root(40, 1)
    integrand = _over_angles(kind, x[:, None], above) * k1e(2 * x[:, None] + above) * np.exp(-above)
    rates = integrand @ weights / (128 * math.pi**3 * _STATES[kind] * (x * k1e(x)) ** 2)
    return CubicSpline(_LN_X, np.log(rates))


def _threshold_factor(c: Matrix, kind: str, ratios: Floats) -> float:
    """Returns the width over that for massless neutrinos. `ratios` are their masses over the mediator's."""
    first, second = ratios[:, None], ratios[None, :]
    squares, flipped = first**2 + second**2, (c * c).real * first * second
    if kind == "vector":
        squared = np.abs(c) ** 2 * (1 - squares / 2 - (first**2 - second**2) ** 2 / 2) - 3 * flipped
    else:
        squared = np.abs(c) ** 2 * (1 - squares) - 2 * flipped * (kind == "scalar")
    momenta = np.sqrt(np.maximum((1 - (first + second) ** 2) * (1 - (first - second) ** 2), 0))
    return float((momenta * squared).sum() / (np.abs(c) ** 2).sum())


def _groups(matrices: Floats, shares: Floats) -> Integers:
    """Two states are alike if exchanging them changes none of the matrices."""
    labels = np.arange(3)
    for first, second in ((1, 2), (0, 2), (0, 1)):
        order = np.arange(3)
        order[[first, second]] = second, first
        if np.allclose(matrices[:, order][:, :, order], matrices, rtol=1e-9, atol=_UNCOUPLED):
            labels[labels == labels[second]] = labels[first]
    strongest_first = sorted(set(labels), key=lambda label: -shares[label])
    return np.array([strongest_first.index(label) for label in labels])


def _crossover(c: Matrix, kind: str) -> Floats:
    squares = (1 + (kind == "scalar")) * (np.abs(c) ** 2).sum() ** 2
    interference = (kind == "scalar") * (np.abs(c @ c.conj().T) ** 2).sum()
    damped = np.maximum(MULTIPOLES, 2)
    return np.asarray(
        4 * alpha(damped) * (squares - interference) / (alpha_light(damped) * (squares + 2 * interference))
    )


def particle(g: float, mass: float, kind: str, couplings: Matrix, neutrinos: Sequence[float]) -> Particle:
    """The `couplings`, which g multiplies, and the masses of the `neutrinos` are those of the mass states."""
    largest = np.abs(couplings).max()
    c, g = couplings / largest, max(g * largest, _WEAKEST)
    c = np.where(np.abs(c) ** 2 > _UNCOUPLED, c, 0)
    squares, scattering = np.abs(c) ** 2, damping_matrices(c, kind, MULTIPOLES)
    conversion = (np.abs(c @ c.conj().T) ** 2).sum(axis=1)
    group_of = _groups(np.array([squares, np.diag(conversion), *scattering[[0, 2]]]), squares.sum(axis=1))
    members = np.eye(group_of.max() + 1)[group_of]
    counts, threshold = members.sum(axis=0), _threshold_factor(c, kind, np.divide(neutrinos, mass))
    return Particle(
        kind,
        mass,
        g,
        g**2 * squares.sum() * max(threshold, _WEAKEST) / _WIDTHS[kind],
        group_of,
        counts,
        members.T @ squares @ members / squares.sum(),
        g**4 * conversion @ members,
        g**4 * (members.T @ scattering @ members) / counts[:, None],
        _crossover(c, kind),
    )
