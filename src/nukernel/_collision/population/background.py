"""The occupations at all times, from a universe that starts with no mediator.

The steps are the backward differences of fourth order, on the moments themselves. SciPy's solvers cannot take
that form, and on the coefficients they need up to fifty times as many steps.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Floats, Integers
from .grid import Grid
from .particle import Particle
from .step import NEUTRINO_NUMBER, Amounts, Equations, Guess
from .universe import FROZEN, LN_A, NEUTRINO_ENERGY, Universe

_ORDER = 4
_FIRST_RATE = 1e-4  # of production over H, at which the solution starts,
_LATEST_START = -3.0  # or else at this ln x
_EARLY_RATE = 1e-7  # with less before the positrons are gone, the plasma is left out
_COUPLED = 1e8  # eV; from this temperature on, the plasma's state is all that is remembered
_GONE = 1e-7  # the share of its largest number at which the mediator has decayed
_RARE = 1e4  # times H; where strong decays are faster, that share is smaller in proportion
_PACE = 4.0  # a step shortens once the mediators' number changes by more than this power of x
_GROWTH = 1.25  # of one step over the one before, within which the method is stable


class Background(NamedTuple):
    """A row for each time. Energies and numbers are in units of one thermal mass state's."""

    ln_x: Floats
    hubble: Floats  # in eV
    photons: Floats  # their temperature in eV
    mediators: Floats  # the occupation at each node
    coefficients: Floats  # of each group's occupation
    energies: Floats  # of a state in each group, with its hard neutrinos
    numbers: Floats
    hard_energy: Floats
    mediator_energy: Floats
    mediator_number: Floats
    trace: Floats  # ρ - 3p

    def at_rows(self, rows: Integers) -> Background:
        return Background(*(column[rows] for column in self))


def _lagrange(times: list[float], now: float) -> tuple[Floats, Floats, float]:
    """Weights that extrapolate to `now`; then weights and a span for y(now) = weights @ y + span y'(now)."""
    ages = [now - each for each in times]
    guess = np.array([math.prod(other / (other - age) for other in ages if other != age) for age in ages])
    span = 1 / sum(1 / age for age in ages)
    return guess, span * guess / ages, span


def _combined(states: list[Any], weights: Floats) -> list[Any]:
    return [(np.array(column).T @ weights).T for column in zip(*states, strict=True)]


def _production(particle: Particle, universe: Universe) -> tuple[Floats, Floats]:
    """Returns ln x, and roughly the highest rate over H at which mediators have been made until then."""
    temperatures = universe.neutrinos_today * np.exp(-np.array(LN_A))
    x = particle.mass / temperatures
    rates = particle.width * np.minimum(x, 3) ** 2 + particle.conversion_rates(0).sum()
    rates = rates * (x < 3) * temperatures / universe.surroundings.hubble
    return np.log(x), np.maximum.accumulate(rates)


def is_early(particle: Particle, universe: Universe) -> bool:
    """Tells whether any mediators are made while the plasma still matters."""
    ln_x, rates = _production(particle, universe)
    return bool(np.interp(math.log(particle.mass / FROZEN), ln_x, rates) > _EARLY_RATE)


def _start(particle: Particle, universe: Universe, has_plasma: bool) -> float:
    if has_plasma:
        return min(math.log(particle.mass / _COUPLED), _LATEST_START)
    ln_x, rates = _production(particle, universe)
    start = np.interp(math.log(_FIRST_RATE), np.log(rates + 1e-300), ln_x)
    return float(min(start, _LATEST_START, ln_x[-1] - 1))


def _assembled(
    particle: Particle,
    grid: Grid,
    equations: Equations,
    times: list[float],
    amounts: list[Amounts],
    guesses: list[Guess],
) -> Background:
    x, momenta = np.exp(times), grid.mediators.momenta
    mediators, moments, hard, _ = map(np.array, zip(*amounts, strict=True))
    energies, made = np.hypot(momenta, x[:, None]), mediators * equations.mediator_weights
    of_neutrinos = moments[..., :2] @ np.linalg.inv(grid.mixing[:2, :2]) / [NEUTRINO_ENERGY, NEUTRINO_NUMBER]
    of_neutrinos += hard[:, None] * (particle.branching.sum(axis=1) / particle.counts)[:, None]
    return Background(
        np.array(times),
        np.array([equations.hubble(*each) for each in zip(x, guesses, strict=True)]),
        np.array([equations.photons(at, guess.ln_photons) for at, guess in zip(x, guesses, strict=True)]),
        mediators,
        np.array([guess.coefficients for guess in guesses]),
        of_neutrinos[..., 0],
        of_neutrinos[..., 1],
        hard[:, 0],
        (made * energies).sum(axis=1) / NEUTRINO_ENERGY,
        made.sum(axis=1) / NEUTRINO_NUMBER,
        x**2 * (made / energies).sum(axis=1) / NEUTRINO_ENERGY,
    )


def solve(
    particle: Particle, universe: Universe, grid: Grid, has_plasma: bool, observed: float, last: float = 0
) -> Background:
    """Goes on until today or the photons' `last` temperature, or until mediators and positrons are gone.

    Below the `observed` temperature, the perturbations use its times.
    """
    equations, resolution = Equations(particle, universe, grid, has_plasma), grid.resolution
    step = 1 / resolution.steps_an_e_fold
    times = (_start(particle, universe, has_plasma) + step * np.arange(_ORDER)).tolist()
    # So early, decays fill the mediator as x³ and conversions as x, which one step of these spans gives.
    first = [equations.step(each, *equations.empty(each), 1 / 3, 1) for each in times]
    amounts, guesses = map(list, zip(*first, strict=True))
    numbers, is_gone = [equations.mediator_weights @ each.mediators for each in amounts], False
    while (photons := equations.photons(x := math.exp(times[-1]), guesses[-1].ln_photons)) > max(
        last, universe.photons_today
    ):
        decay_rate = particle.width * particle.mass / equations.hubble(x, guesses[-1])
        felt_rate = min(decay_rate, grid.decay_rate * x**2) if grid.is_strong else 0
        is_gone = is_gone or numbers[-1] * (1 + felt_rate / _RARE) < _GONE * max(numbers)
        if is_gone and (photons < FROZEN or not has_plasma):
            break
        pace = 0.0 if is_gone else max(math.log(numbers[-2] / numbers[-1]) / step, 0)
        density = resolution.early_steps_an_e_fold
        if particle.mass / x < observed and not is_gone:
            # Soft neutrinos stop colliding as quickly as this power of x.
            density, pace = resolution.steps_an_e_fold, max(pace, min(x * x / 4, math.log(1 + felt_rate)))
        step = min(1 / (density * math.hypot(1, pace / _PACE)), _GROWTH * step)

        extrapolation, weights, span = _lagrange(times[-_ORDER:], times[-1] + step)
        times.append(times[-1] + step)
        past = Amounts(*_combined(amounts[-_ORDER:], weights))
        guess = Guess(*_combined(guesses[-_ORDER:], extrapolation))
        now, guess = equations.step(times[-1], past, guess, span, span)
        amounts.append(now)
        guesses.append(guess)
        numbers.append(equations.mediator_weights @ now.mediators)
    return _assembled(particle, grid, equations, times, amounts, guesses)
