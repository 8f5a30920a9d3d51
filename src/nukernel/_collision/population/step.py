"""One implicit step of the occupations of the mediator and of the neutrinos, and of the plasma's temperature.

The mediator has one unknown for each momentum. The neutrinos' equation is integrated against the grid's
functions, so it conserves number and energy at every resolution. A mediator that outlives all inverse decays
gives neutrinos far beyond the thermal ones. Those never meet a partner again, so only their energy and their
number are kept.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats
from . import universe as weak
from .grid import Grid, Occupation, softening
from .particle import Particle
from .universe import NEUTRINO_ENERGY, Plasma, Universe, plasma_at

NEUTRINO_NUMBER = 1.8030853547393915  # ∫ q² f dq of a thermal neutrino, which is 3 ζ(3)/2
_FASTEST = 1e8  # times H; a faster process would follow equilibrium no better, and only amplify rounding
_SHARPNESS = 16  # the power of x with which decays turn to giving hard neutrinos
_HARD_MOMENTUM = 15  # for their loss of energy to the plasma
_CONVERGED = 1e-5  # a step of Newton's that leaves its square
_LONGEST_CHANGE = 0.5
_MOST_ITERATIONS = 40


class Amounts(NamedTuple):
    """What the equations evolve. Energies and numbers are in units of one thermal mass state's."""

    mediators: Floats  # the occupation at each node
    moments: Floats  # (group, function), of one neutrino
    hard: Floats  # the energy and the number
    entropy: float  # of the plasma


class Guess(NamedTuple):
    """What follows from the amounts, and is extrapolated to start the next step."""

    coefficients: Floats  # (group, function)
    ln_photons: float  # their temperature, in units of T
    energy: float  # of the neutrinos and the mediator
    ln_partners: Floats  # for each group's νν ↔ φφ and νφ → φν


class _Rates(NamedTuple):
    """Each is over H, and times the step's span."""

    decays: Floats  # (node, angle)
    conversions: Floats  # (group, node)
    exchange: Floats  # (group, group), by scattering
    relaxation: Floats  # of each group's distortion
    weak: float  # with the electrons


class _Linearised(NamedTuple):
    """What a process adds to the moments in this step, and its slopes by the coefficients."""

    gain: Floats  # (group, function)
    slopes: Floats  # (group, function, group, function)


def _capped(rates: Floats) -> Floats:
    return rates / (1 + rates / _FASTEST)


def _in_own_group(blocks: Floats) -> Floats:
    return np.asarray(np.eye(len(blocks))[:, None, :, None] * blocks[:, :, None, :])


class Equations:
    """Without a plasma, the neutrinos have long decoupled."""

    def __init__(self, particle: Particle, universe: Universe, grid: Grid, has_plasma: bool) -> None:
        self._particle, self._universe, self._grid, self._has_plasma = particle, universe, grid, has_plasma
        self._count = grid.resolution.background_functions
        momenta, weights = grid.neutrinos
        self._at_nodes = grid.functions(momenta, self._count)
        self._tests = weights * self._at_nodes.T
        self._softening = softening(grid.mediators.momenta)
        self._by_neutrino = particle.states / (2 * particle.counts)
        self.mediator_weights = particle.states / 2 * grid.mediators.weights

    def empty(self, ln_x: float) -> tuple[Amounts, Guess]:
        """Returns thermal neutrinos and no mediator."""
        grid, universe = self._grid, self._universe
        coefficients = np.tile(-np.eye(self._count)[0] / grid.mixing[0, 0], (len(self._particle.counts), 1))
        moments = Occupation.of(self._at_nodes, coefficients).values @ self._tests.T
        photons = (
            1 if self._has_plasma else universe.photons_today * universe.hotness / universe.neutrinos_today
        )
        entropy = photons**3 * self._plasma(math.exp(ln_x), math.log(photons)).entropy
        amounts = Amounts(np.zeros(len(self.mediator_weights)), moments, np.zeros(2), entropy)
        return amounts, self._guess(math.exp(ln_x), amounts, coefficients, math.log(photons))

    def photons(self, x: float, ln_photons: float) -> float:
        """Returns their temperature in eV."""
        return float(self._particle.mass / x * math.exp(ln_photons) / self._universe.hotness)

    def _plasma(self, x: float, ln_photons: float) -> Plasma:
        return plasma_at(self.photons(x, ln_photons)) if self._has_plasma else Plasma(0, 1, 0)

    def hubble(self, x: float, guess: Guess) -> float:
        photons, electrons = self.photons(x, guess.ln_photons), self._plasma(x, guess.ln_photons).electrons
        return self._universe.hubble(photons, electrons, self._particle.mass / x, guess.energy)

    def _guess(self, x: float, amounts: Amounts, coefficients: Floats, ln_photons: float) -> Guess:
        grid, mediators = self._grid, amounts.mediators
        energies = np.hypot(grid.mediators.momenta, x)
        energy = self._particle.counts @ amounts.moments[:, 0] / grid.mixing[0, 0]
        energy = (energy + self.mediator_weights * energies @ mediators) / NEUTRINO_ENERGY + amounts.hard[0]
        neutrinos = Occupation.of(grid.functions(energies, 2), coefficients[:, :2]).thermal
        partners = (neutrinos + np.abs(mediators)) @ (grid.mediators.weights / energies)
        return Guess(coefficients, ln_photons, energy, np.log(partners + 1e-30))

    def _rates(self, x: float, guess: Guess, span: float, conversion_span: float) -> _Rates:
        particle, grid, hubble = self._particle, self._grid, self.hubble(x, guess)
        unit, energies = particle.mass / (x * hubble), np.hypot(grid.mediators.momenta, x)
        decays = _capped(particle.width * unit * x * x / energies)[:, None] * grid.angle_weights
        temperature = -1 / float(guess.coefficients[0, :2] @ grid.mixing[0, :2])
        conversions = unit * particle.conversion_rates(x / temperature) * np.exp(guess.ln_partners)

        scattering = unit / (x**4 + particle.crossover[2]) * particle.scattering[[0, 2]]
        scattering /= 1 + np.abs(scattering).max() / _FASTEST
        rate = self._has_plasma * weak.weak_rate(particle.mass / x / self._universe.hotness, hubble)
        among_all = 3 * np.eye(len(particle.counts)) - particle.counts
        return _Rates(
            span * decays,
            conversion_span * _capped(conversions[:, None] / energies),
            span * (scattering[0] + rate * weak.BETWEEN_NEUTRINOS * among_all),
            span * (scattering[1].sum(axis=1) + rate * weak.BETWEEN_NEUTRINOS),
            span * rate * self._plasma(x, guess.ln_photons).electrons,
        )

    def _with_mediators(
        self, functions: Floats, coefficients: Floats, past: Floats, rates: _Rates, softness: float
    ) -> tuple[Floats, Floats, _Linearised]:
        """Returns the mediator's occupation, its slopes, and what its decays and conversions give.

        The `functions` are at both daughters of each decay, and then at the mediator's own energies.
        """
        branching, kappa, (nodes, angles) = self._particle.branching, self._softening, rates.decays.shape
        groups, count, shares = *coefficients.shape, branching.sum(axis=1)[:, None, None]
        occupied = Occupation.of(functions.reshape(-1, count), coefficients)
        slopes = occupied.slopes(functions.reshape(-1, count)).reshape(groups, nodes, -1, count)
        values = occupied.values.reshape(groups, nodes, -1)
        daughters, converted = values[..., :-1], values[..., -1:]
        partners = np.tensordot(branching, daughters[..., ::-1], 1)

        # Each decay counts for both daughters, and so for half as much in the mediator's equation.
        both = np.broadcast_to(np.hstack([rates.decays, rates.decays[:, ::-1]]), daughters.shape)
        weights = np.concatenate([both, rates.conversions[..., None]], axis=-1)
        once = weights * np.r_[np.full(2 * angles, 0.5), 1]
        gains = np.concatenate([daughters * partners, converted], axis=-1)
        blocking = np.concatenate([shares * (1 - daughters) - partners, 1 - 2 * converted], axis=-1)
        blocking += kappa[:, None] * gains
        losses = 1 + (once * blocking).sum(axis=(0, 2))
        mediators = (past + (once * gains).sum(axis=(0, 2))) / losses

        occupation, bose = mediators[:, None], (1 - kappa * mediators)[:, None]
        own = np.concatenate(
            [shares * occupation + bose * partners, 2 * occupation + bose + 0 * converted], axis=-1
        )
        of_mediators = ((weights * own)[..., None, :] @ slopes)[..., 0, :] / losses[:, None]

        weights *= softness * self._by_neutrino[:, None, None] * self._grid.mediators.weights[:, None]
        tests = weights[..., None] * functions
        flat = tests.reshape(groups, -1, count).swapaxes(1, 2)
        gain = flat @ (occupation * blocking - gains).reshape(groups, -1, 1)
        found = np.tensordot((blocking[..., None, :] @ tests)[..., 0, :], of_mediators, (1, 1))
        found -= _in_own_group(flat @ (own[..., None] * slopes).reshape(groups, -1, count))
        across = tests[:, :, :-1] * (occupation + bose * daughters)[..., None]
        found -= branching[:, None, :, None] * np.tensordot(across, slopes[:, :, -2::-1], ((1, 2), (1, 2)))
        return mediators, of_mediators, _Linearised(gain[..., 0], found)

    def _scattering(self, nodes: Occupation, slopes: Floats, rates: _Rates) -> _Linearised:
        """It removes distortions, and shares energy and number out among the groups."""
        tests, exchange = self._tests, rates.exchange
        distortion = (nodes.values - nodes.thermal) @ tests.T
        of_distortion = tests @ slopes
        of_distortion[..., :2] -= tests * nodes.spread[:, None] @ self._at_nodes[:, :2]
        relaxation = rates.relaxation[:, None] * (np.arange(self._count) > 1)
        across = exchange[:, None, :, None] * (tests @ slopes).swapaxes(0, 1)
        return _Linearised(
            -relaxation * distortion - exchange @ (nodes.values - nodes.values[0]) @ tests.T,
            -_in_own_group(relaxation[..., None] * of_distortion) - across,
        )

    def _weak(
        self, values: Floats, slopes: Floats, photons: float, rate: float
    ) -> tuple[_Linearised, Floats]:
        """Also returns the slopes by the logarithm of the photons' temperature.

        Each rate goes as both momenta, and an electron blocks a neutrino's momentum. That keeps detailed
        balance.
        """
        momenta, weights = self._grid.neutrinos
        tests, to_energy = self._tests * momenta, weights * momenta
        electrons = (1 - np.tanh(momenta / (2 * photons))) / 2
        warming = electrons * (1 - electrons) * momenta / photons
        # The first axis has what leaves a neutrino's momentum, and what enters it.
        fluxes = np.array([values * (1 - electrons), electrons * (1 - values)])[..., None]
        by_coefficients = np.array([1 - electrons, -electrons])[:, None, :, None] * slopes
        by_photons = (np.array([-values, 1 - values]) * warming)[..., None]
        changes = np.concatenate([by_coefficients, by_photons], axis=-1)
        kernel = rate * np.array(
            [[-weak.ANNIHILATION, -weak.SCATTERING], [weak.SCATTERING, weak.ANNIHILATION]]
        )

        def product(first: Floats, second: Floats) -> Floats:
            return np.asarray(
                (tests @ first * np.tensordot(kernel, to_energy @ second, 1)[:, :, None]).sum(axis=0)
            )

        found = product(changes, fluxes) + product(fluxes, changes)
        return _Linearised(product(fluxes, fluxes)[..., 0], _in_own_group(found[..., :-1])), found[..., -1]

    def _hard(self, x: float, past: Amounts, decayed: Floats, weak_rate: float) -> tuple[Floats, float]:
        """Returns the hard neutrinos' energy and number, and the energy that they give to the plasma."""
        energies, amounts = np.hypot(self._grid.mediators.momenta, x), self.mediator_weights * decayed
        made = [amounts @ energies / NEUTRINO_ENERGY, 2 * amounts.sum() / NEUTRINO_NUMBER]
        loss = weak_rate * _HARD_MOMENTUM * NEUTRINO_ENERGY * (weak.ANNIHILATION + weak.SCATTERING / 2)
        hard = (past.hard + made) / (1 + loss)
        return hard, loss * hard[0] * NEUTRINO_ENERGY / math.pi**2

    def step(
        self, ln_x: float, past: Amounts, guess: Guess, span: float, conversion_span: float
    ) -> tuple[Amounts, Guess]:
        """Solves y = past + span y'(y)."""
        grid, x, (groups, count) = self._grid, math.exp(ln_x), guess.coefficients.shape
        rates, (softer, harder) = self._rates(x, guess, span, conversion_span), grid.daughters(x)
        functions = grid.functions(np.c_[softer, harder[:, ::-1], np.hypot(grid.mediators.momenta, x)], count)
        softness = 1 / (1 + min(x / grid.last_mediator, 1e6) ** _SHARPNESS)
        to_plasma = self._particle.counts / (grid.mixing[0, 0] * math.pi**2)

        coefficients, ln_photons = guess.coefficients, guess.ln_photons
        for _ in range(_MOST_ITERATIONS):
            nodes = Occupation.of(self._at_nodes, coefficients)
            slopes, photons = nodes.slopes(self._at_nodes), math.exp(ln_photons)
            mediators, of_mediators, decays = self._with_mediators(
                functions, coefficients, past.mediators, rates, softness
            )
            scattering = self._scattering(nodes, slopes, rates)
            moments, of_moments = nodes.values @ self._tests.T, self._tests @ slopes
            missed = moments - past.moments - decays.gain - scattering.gain
            matrix = _in_own_group(of_moments) - decays.slopes - scattering.slopes

            if self._has_plasma:
                heating, of_photons = self._weak(nodes.values, slopes, photons, rates.weak)
                plasma = self._plasma(x, ln_photons)
                released = self._hard(x, past, (1 - softness) * (past.mediators - mediators), rates.weak)[1]
                given = to_plasma @ heating.gain[:, 0] - released
                slope = photons**3 * (3 * plasma.entropy + plasma.entropy_slope)
                slope += (to_plasma @ of_photons[:, 0] - given) / photons
                # The plasma's equation gives its own change as `alone + follows @ change`.
                alone = (past.entropy - photons**3 * plasma.entropy - given / photons) / slope
                follows = -np.tensordot(to_plasma, heating.slopes[:, 0], 1) / (photons * slope)
                missed -= heating.gain + alone * of_photons
                matrix -= heating.slopes + np.multiply.outer(of_photons, follows)

            change = -np.linalg.solve(matrix.reshape(groups * count, -1), missed.ravel()).reshape(groups, -1)
            size, warming = np.abs(change).max(), alone + (follows * change).sum() if self._has_plasma else 0
            share = 1 / max(size / _LONGEST_CHANGE, 1)
            coefficients, ln_photons = coefficients + share * change, ln_photons + share * warming
            if max(size, abs(warming)) < _CONVERGED:
                break
        else:
            raise RuntimeError(f"the mediator's background does not converge at m/T = {x:.3g}")

        mediators += (of_mediators @ change[..., None]).sum(axis=(0, 2))
        amounts = Amounts(
            mediators,
            moments + (of_moments @ change[..., None])[..., 0],
            self._hard(x, past, (1 - softness) * (past.mediators - mediators), rates.weak)[0],
            math.exp(3 * ln_photons) * self._plasma(x, ln_photons).entropy,
        )
        return amounts, self._guess(x, amounts, coefficients, ln_photons)
