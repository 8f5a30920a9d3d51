"""The occupations of the mediator and of the neutrinos, from a universe that starts with no mediator.

The mediator has one unknown for each momentum. The neutrinos' equation is integrated against the grid's
functions, so it conserves number and energy at every resolution. A mediator that outlives all inverse decays
gives neutrinos far beyond the thermal ones. Those never meet a partner again, so only their energy is kept.

The steps are the backward differences of fourth order, on the moments themselves. SciPy's solvers cannot take
that form, and on the coefficients they need up to fifty times as many steps.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats, Integers
from .grid import Grid

NEUTRINO_ENERGY = 7 * math.pi**4 / 60  # ∫ q³ f dq for both helicities of a thermal flavour
_ORDER = 4
_FASTEST = 1e8  # times H; a faster decay would follow equilibrium no better, and only amplify rounding
_FIRST_RATE = 1e-4  # of decays over H, at which the solution starts,
_LATEST_START = -3.0  # or else at this ln x
_GONE = 1e-7  # the share of its largest number at which the mediator has decayed
_RARE = 1e4  # times H; where it decays faster, that share is smaller in proportion
_SHARPNESS = 16  # the power of x with which decays turn to giving hard neutrinos
_PACE = 4.0  # a step shortens once the mediators' number changes by more than this power of x
_CONVERGED = 1e-5  # a step of Newton's that leaves its square
_MOST_ITERATIONS = 30


class Problem(NamedTuple):
    flavours: int
    ln_x: Floats  # from before the mediator appears, to today
    ln_decay_rate: Floats  # of Γ/H at those times, had the neutrinos stayed free
    share: Floats  # that the coupled neutrinos would then have of the total density


class Background(NamedTuple):
    """A row for each time. Densities are in units of the coupled neutrinos', had they stayed free."""

    ln_x: Floats
    decay_rate: Floats  # Γ/H
    mediators: Floats  # the occupation at each node
    coefficients: Floats  # of the neutrinos' occupation
    hard_energy: Floats
    mediator_energy: Floats
    energy: Floats  # of all together
    pressure: Floats

    def at_rows(self, rows: Integers) -> Background:
        return Background(*(column[rows] for column in self))


class Occupation(NamedTuple):
    """f = F + F (1 - F) D. The first two coefficients give a thermal F, and the others its distortion D."""

    values: Floats
    thermal: Floats
    distortion: Floats

    @classmethod
    def of(cls, functions: Floats, coefficients: Floats) -> Occupation:
        """For functions (..., point, function) and coefficients (..., function)."""
        columns = coefficients[..., None]
        thermal = (1 + np.tanh(functions[..., :2] @ columns[..., :2, :] / 2)[..., 0]) / 2
        distortion = (functions[..., 2:] @ columns[..., 2:, :])[..., 0]
        return cls(thermal + thermal * (1 - thermal) * distortion, thermal, distortion)

    def slopes(self, functions: Floats) -> Floats:
        """By each coefficient."""
        found = functions * (self.thermal * (1 - self.thermal))[..., None]
        found[..., :2] *= (1 + (1 - 2 * self.thermal) * self.distortion)[..., None]
        return found


class _State(NamedTuple):
    mediators: Floats
    moments: Floats  # of the neutrinos
    hard_energy: float
    coefficients: Floats
    energy: float


def _lagrange(times: list[float], now: float) -> tuple[Floats, Floats, float]:
    """Weights that extrapolate to `now`; then weights and a span for y(now) = weights @ y + span y'(now)."""
    ages = [now - each for each in times]
    guess = np.array([math.prod(other / (other - age) for other in ages if other != age) for age in ages])
    span = 1 / sum(1 / age for age in ages)
    return guess, span * guess / ages, span


class _Equations:
    def __init__(self, problem: Problem, grid: Grid, count: int) -> None:
        from scipy.interpolate import CubicSpline  # slow to import

        self._grid, self._count = grid, count
        self._surroundings = CubicSpline(problem.ln_x, np.c_[problem.ln_decay_rate, problem.share])
        self._at_nodes = grid.functions(grid.neutrinos.momenta, count)
        self._tests = 2 * problem.flavours * grid.neutrinos.weights * self._at_nodes.T
        self.mediator_weights = grid.mediators.weights / (problem.flavours * NEUTRINO_ENERGY)
        coefficients = -np.eye(count)[0] / grid.mixing[0, 0]
        moments = self._tests @ Occupation.of(self._at_nodes, coefficients).values
        self.empty = _State(np.zeros(len(self.mediator_weights)), moments, 0, coefficients, 1)

    def decay_rate(self, ln_x: Floats | float, energy: Floats | float) -> Floats:
        ln_rate, share = self._surroundings(ln_x).T
        return np.asarray(np.exp(ln_rate) / np.sqrt(1 + share * (energy - 1)))

    def step(self, ln_x: float, past: _State, span: float) -> _State:
        """Solves y = past + span y'(y). The coefficients and the energy of `past` are guesses for now."""
        grid, x, count = self._grid, math.exp(ln_x), self._count
        functions, energies = grid.functions(grid.daughters(x), count), np.hypot(grid.mediators.momenta, x)
        rates = 1 / (energies / (x * self.decay_rate(ln_x, past.energy)) + 1 / _FASTEST)
        weights = span * rates[:, None] * grid.angle_weights
        softness = 1 / (1 + (x / grid.last_mediator) ** _SHARPNESS)
        deposits = (functions[0] + functions[1]).reshape(-1, count).T
        deposits *= (softness * grid.mediators.weights[:, None] * weights).ravel()

        coefficients = past.coefficients
        for _ in range(_MOST_ITERATIONS):
            pairs, nodes = Occupation.of(functions, coefficients), Occupation.of(self._at_nodes, coefficients)
            first, second = pairs.values
            gains, blocking = first * second, 1 - first - second
            losses = 1 + (weights * blocking).sum(axis=1)
            mediators = (past.mediators + (weights * gains).sum(axis=1)) / losses
            net = mediators[:, None] * blocking - gains
            missed = self._tests @ nodes.values - past.moments - deposits @ net.ravel()

            inverse_decays = pairs.slopes(functions) * (mediators[:, None] + pairs.values[::-1])[..., None]
            inverse_decays = inverse_decays[0] + inverse_decays[1]
            of_mediators = (weights[:, None] @ inverse_decays) / losses[:, None, None]
            of_net = blocking[..., None] * of_mediators - inverse_decays
            of_moments = self._tests @ nodes.slopes(self._at_nodes)
            change = -np.linalg.solve(of_moments - deposits @ of_net.reshape(-1, count), missed)
            coefficients = coefficients + change
            if np.abs(change).max() < _CONVERGED:
                break
        else:
            raise RuntimeError(f"the mediator's background does not converge at m/T = {x:.3g}")

        mediators += of_mediators[:, 0] @ change
        moments = self._tests @ nodes.values + of_moments @ change
        energies *= self.mediator_weights
        hard = past.hard_energy + (1 - softness) * energies @ (past.mediators - mediators)
        energy = moments[0] / self.empty.moments[0] + hard + energies @ mediators
        return _State(mediators, moments, hard, coefficients, energy)


def _combined(states: list[_State], guess: Floats, weights: Floats) -> _State:
    mediators, moments, hard, coefficients, energy = zip(*states, strict=True)
    return _State(
        weights @ mediators, weights @ moments, weights @ hard, guess @ coefficients, guess @ energy
    )


def _start(problem: Problem) -> float:
    relativistic_rates = np.maximum.accumulate(problem.ln_decay_rate + np.minimum(problem.ln_x, 0))
    start = float(np.interp(math.log(_FIRST_RATE), relativistic_rates, problem.ln_x))
    return float(min(start, _LATEST_START, problem.ln_x[-1] - 1))


def solve(problem: Problem, grid: Grid) -> Background:
    """Until today, or until the mediator has decayed."""
    equations = _Equations(problem, grid, grid.resolution.background_functions)
    longest = step = 1 / grid.resolution.steps_an_e_fold
    # So early the mediators' number grows as x³, which one step over a third of an e-fold gives.
    times = (_start(problem) + longest * np.arange(_ORDER)).tolist()
    states = [equations.step(each, equations.empty, 1 / 3) for each in times]
    numbers = [equations.mediator_weights @ each.mediators for each in states]
    while times[-1] < problem.ln_x[-1]:
        decay_rate = float(equations.decay_rate(times[-1], 1))
        if numbers[-1] * (1 + decay_rate / _RARE) < _GONE * max(numbers):
            break
        decline = math.log(numbers[-2] / numbers[-1]) / step
        # The perturbations use these times. Soft neutrinos stop colliding as quickly as this power of x.
        decoupling = min(math.exp(2 * times[-1]) / 4, math.log(decay_rate))
        step = longest / math.hypot(1, max(decline, decoupling, 0) / _PACE)
        guess, weights, span = _lagrange(times[-_ORDER:], times[-1] + step)
        times.append(times[-1] + step)
        states.append(equations.step(times[-1], _combined(states[-_ORDER:], guess, weights), span))
        numbers.append(equations.mediator_weights @ states[-1].mediators)

    ln_x, momenta = np.array(times), grid.mediators.momenta
    mediators, _, hard, coefficients, energy = map(np.array, zip(*states, strict=True))
    energies, amounts = np.hypot(momenta, np.exp(ln_x)[:, None]), mediators * equations.mediator_weights
    own = (amounts * energies).sum(axis=1)
    pressure = (energy - own + (amounts / energies) @ momenta**2) / 3
    return Background(
        ln_x, equations.decay_rate(ln_x, energy), mediators, coefficients, hard, own, energy, pressure
    )


def interpolated(background: Background, columns: Floats, ln_x: Floats) -> Floats:
    """Each column, which has a value for each of its rows, at these times. They start as zero."""
    from scipy.interpolate import CubicSpline  # slow to import

    inside = np.clip(ln_x, background.ln_x[0], background.ln_x[-1])
    found: Floats = np.moveaxis(CubicSpline(background.ln_x, columns)(inside), -1, 0)
    return np.asarray(found * (ln_x >= background.ln_x[0] - 1e-9))
