"""The momenta of both particles, the decays that link them, and the neutrinos' functions of momentum."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..._support.arrays import Floats

_LAST_NEUTRINO = 36.0  # e⁻³⁶ is below the rounding of any integral
_BEND = 7.0  # the momentum beyond which the neutrinos' further functions level off
_SOFT, _SOFTENING = 0.05, 0.02  # see softening
# Further functions would be too nearly dependent on the nodes, at the last multipoles above all.
_MOST = {"neutrino_functions": 22, "mediator_functions": 3, "last_multipole": 16}
_STEP = 1e-4  # of a central difference in a logarithm


# How the decays end: while they are slow, while only hard neutrinos still have many, or unfelt.
Ending: TypeAlias = Literal["weak", "strong", "unfelt"]


class Resolution(NamedTuple):
    mediator_nodes: int = 24
    decay_nodes: int = 8  # angles in the mediator's rest frame
    partner_nodes: int = 8  # for each neutrino on a node
    neutrino_nodes: int = 40
    background_functions: int = 8  # of the neutrinos' momentum
    neutrino_functions: int = 6  # the same, for the perturbations
    mediator_functions: int = 2
    last_multipole: int = 11  # that has all functions
    steps_an_e_fold: int = 18  # of the background
    early_steps_an_e_fold: int = 10  # before any mode enters the horizon

    @classmethod
    def chosen(cls, ending: Ending, boost: float) -> Resolution:
        """Strong decays free the neutrinos one momentum after the other."""
        factor = min(max(boost, 1), 2)
        usual = cls(neutrino_functions={"weak": 6, "strong": 14, "unfelt": 3}[ending])
        found = {name: round(factor * each) for name, each in usual._asdict().items()}
        return cls(**found | {name: min(found[name], most) for name, most in _MOST.items()})


class Occupation(NamedTuple):
    """f = F + F (1 - F) D. The first two coefficients give a thermal F, and the others its distortion D."""

    values: Floats
    thermal: Floats
    distortion: Floats

    @classmethod
    def of(cls, functions: Floats, coefficients: Floats) -> Occupation:
        """For functions (..., point, function) and coefficients (..., group, function)."""
        rows = functions.swapaxes(-1, -2)
        thermal = (1 + np.tanh(coefficients[..., :2] @ rows[..., :2, :] / 2)) / 2
        distortion = coefficients[..., 2:] @ rows[..., 2:, :]
        return cls(thermal + thermal * (1 - thermal) * distortion, thermal, distortion)

    @property
    def spread(self) -> Floats:
        return self.thermal * (1 - self.thermal)

    def slopes(self, functions: Floats) -> Floats:
        """Returns those by each coefficient."""
        found = functions * self.spread[..., None]
        found[..., :2] *= (1 + (1 - 2 * self.thermal) * self.distortion)[..., None]
        return found


class Rule(NamedTuple):
    """For an integral over q² dq."""

    momenta: Floats
    weights: Floats


def bounded(momenta: Floats) -> Floats:
    return (momenta - _BEND) / (momenta + _BEND)


def unbounded(values: Floats) -> Floats:
    """The inverse of `bounded`."""
    return _BEND * (1 + values) / (1 - values)


def log_slope(function: Callable[[Floats], Floats], at: Floats) -> Floats:
    """Its derivative by the logarithm of its argument."""
    return (function(at * np.exp(_STEP)) - function(at * np.exp(-_STEP))) / (2 * _STEP)


def _unit_rule(count: int) -> tuple[Floats, Floats]:
    """On (0, 1), and even in the square root, so that it resolves the soft end."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    roots = (nodes + 1) / 2
    return roots**2, roots * weights


def _rule(count: int, end: float) -> Rule:
    shares, weights = _unit_rule(count)
    return Rule(end * shares, end**3 * shares**2 * weights)


def end_of_decays(decay_rate: float) -> float:
    """Returns the energy at which the Boltzmann factor outweighs this Γ/H, so that inverse decays end."""
    return max(22, math.log(decay_rate) + 14)


def softening(momenta: Floats) -> Floats:
    """Returns κ, which turns the softest mediators' Bose factor into 1 + (1 - κ) F.

    Without it, the slightest excess of soft neutrinos would make F infinite. It takes 3·10⁻⁴ of their number.
    """
    return _SOFTENING * np.exp(-momenta / _SOFT)


class Grid:
    """For this `decay_rate`, which is Γ/H at T = m, and this boost of the resolution."""

    def __init__(self, decay_rate: float, ending: Ending, boost: float) -> None:
        self.decay_rate, self.ending, self.is_strong = decay_rate, ending, ending == "strong"
        self.resolution = resolution = Resolution.chosen(ending, boost)
        self.last_mediator = end_of_decays(decay_rate if self.is_strong else 1)
        self.mediators = _rule(resolution.mediator_nodes, self.last_mediator)
        self.neutrinos = _rule(resolution.neutrino_nodes, _LAST_NEUTRINO)
        # The two neutrinos are alike, so half of the angles do. The first neutrino is the softer one.
        self.softness, self.angle_weights = _unit_rule(resolution.decay_nodes)
        count = max(resolution.background_functions, resolution.neutrino_functions)
        momenta, weights = self.neutrinos
        roots = np.sqrt(weights / (4 * np.cosh(momenta / 2) ** 2))
        triangle = np.linalg.qr(self.raw_functions(momenta, count) * roots[:, None], mode="r")
        self.mixing: Floats = np.triu(np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None]))

    @staticmethod
    def raw_functions(momenta: Floats, count: int) -> Floats:
        """q, 1, and Chebyshev's polynomials of a bounded function of q, along a new last axis."""
        found = np.empty((count, *momenta.shape))
        found[0], found[1] = momenta, 1
        found[2:3] = levelled = bounded(momenta)
        for index in range(3, count):
            found[index] = 2 * levelled * found[index - 1] - found[index - 2]
        return np.moveaxis(found, 0, -1)

    def functions(self, momenta: Floats, count: int) -> Floats:
        """Along a new last axis. They are orthonormal for thermal neutrinos, and the first two span q and 1.

        The others stay bounded, so the hard neutrinos from a late decay cannot swamp them.
        """
        return self.raw_functions(momenta, count) @ self.mixing[:count, :count]

    def daughters(self, x: Floats | float) -> Floats:
        """The momenta of both neutrinos, as (neutrino, ..., mediator's node, angle)."""
        momenta, mass = self.mediators.momenta[:, None], np.asarray(x)[..., None, None]
        energies = np.hypot(momenta, mass)
        softer = (mass**2 / (energies + momenta) + momenta * self.softness) / 2
        return np.array([softer, energies - softer])
