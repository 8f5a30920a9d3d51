"""Fourier modes with a thermal mediator, by an implicit solver that shares no code with the package.

The mediator lies on Gauss nodes in √p. The neutrinos are Fermi–Dirac ones times 1 + (1 - f) × a polynomial in
q, in the background and in each multipole. The equations are Ma and Bertschinger's, with Thomson scattering
and without any tight coupling or truncation of the collisions. Only the free electrons come from CAMB.
"""

import math

import numpy as np
from mode_reference import densities
from scipy import constants, integrate, linalg, special

EV = constants.e / (constants.hbar * constants.c) * 1e6 * constants.parsec  # in 1/Mpc
T_CMB, N_EFF = 2.7255, 3.044
TODAY = (4 / 11) ** (1 / 3) * (N_EFF / 3) ** 0.25 * T_CMB * constants.k / constants.e  # eV
PHOTONS, NEUTRINOS, BARYONS, DARK = densities(0.02237, 0.12, N_EFF, T_CMB)
LAST = 24


def root_rule(count, end):
    nodes, weights = special.roots_sh_legendre(count)
    return end * nodes**2, 2 * end * nodes * weights


def coupling(mass, rate, flavours=3):
    """The g for which Γ/H has this value at T = m."""
    a = TODAY / mass
    hubble = math.sqrt((PHOTONS + NEUTRINOS + (BARYONS + DARK) * a) / 3) / a**2 / EV
    return math.sqrt(16 * math.pi * rate * hubble / (flavours * mass))


class Mediator:
    def __init__(self, g, mass, flavours=3, states=1, nodes=24, degree=9):
        """A complex scalar has two states, each with half the width."""
        self.mass, self.flavours, self.degree = mass, flavours, degree
        self.width = flavours * g * g * mass / (16 * math.pi * states) * EV
        self.p, weights = root_rule(nodes, 26)
        self.p_weights = states * weights * self.p**2
        self.q, weights = root_rule(60, 60)
        self.q_weights = 2 * flavours * weights * self.q**2
        self.angles, self.angle_weights = root_rule(14, 1)
        self.at_q = self.polynomials(self.q)
        self.inverse_mass = np.linalg.inv(self.at_q.T * self.q_weights @ self.shapes(self.q))
        # From sums over momenta to 8πG ρ a⁴
        self.unit = NEUTRINOS * flavours / 3 / (self.q_weights @ (self.q * special.expit(-self.q)))

    def polynomials(self, q):
        return special.eval_genlaguerre(np.arange(self.degree), 2, q[..., None])

    def shapes(self, q):
        return (special.expit(q) * special.expit(-q))[..., None] * self.polynomials(q)

    def decays(self, a):
        x = self.mass * a / TODAY
        energies = np.hypot(self.p, x)
        softer = (x * x / (energies + self.p))[:, None] / 2 + np.outer(self.p / 2, self.angles)
        rates = (a * self.width * x / energies)[:, None] * self.angle_weights
        return x, energies, np.array([softer, energies[:, None] - softer]), rates

    def collisions(self, a, state, last):
        """The background's slope, and the matrix of each multipole."""
        x, energies, q, rates = self.decays(a)
        scalars, coefficients = np.split(state, [len(self.p)])
        tests, shapes = self.polynomials(q), self.shapes(q)
        f = special.expit(-q) + shapes @ coefficients
        net = rates * (scalars[:, None] * (1 - f[0] - f[1]) - f[0] * f[1])
        gained = np.einsum("p,pa,spai->i", self.p_weights, net, tests)
        slope = np.r_[-net.sum(axis=1), self.inverse_mass @ gained]

        ell = np.arange(last + 1).reshape(-1, 1, 1, 1)
        to_scalar = special.eval_legendre(
            ell, (2 * energies[:, None] * q - x * x) / (2 * self.p[:, None] * q)
        )
        between = special.eval_legendre(ell[..., 0], 1 - x * x / (2 * q[0] * q[1]))
        of_scalar = rates * (1 - f[0] - f[1])
        of_neutrinos = (rates * (scalars[:, None] + f[::-1]))[..., None] * shapes
        weighted = tests * self.p_weights[:, None, None]
        partners = np.einsum("spai,spaj->paij", weighted[::-1], of_neutrinos)
        lower = np.concatenate(
            [
                np.einsum("lspa,spai->lip", to_scalar, weighted * of_scalar[..., None]),
                -np.einsum("spai,spaj->ij", weighted, of_neutrinos) - np.tensordot(between, partners, 2),
            ],
            axis=2,
        )
        own = np.broadcast_to(-np.diag(of_scalar.sum(axis=1)), (last + 1, len(self.p), len(self.p)))
        upper = np.concatenate([own, np.einsum("lspa,spaj->lpj", to_scalar, of_neutrinos)], axis=2)
        return slope, np.concatenate([upper, self.inverse_mass @ lower], axis=1)

    def energy(self, a, state):
        scalars, coefficients = np.split(state, [len(self.p)])
        neutrinos = self.q_weights * self.q @ (special.expit(-self.q) + self.shapes(self.q) @ coefficients)
        return self.unit * (neutrinos + self.p_weights * self.decays(a)[1] @ scalars)

    def hubble(self, a, state):
        """The conformal one."""
        free = NEUTRINOS * (1 - self.flavours / 3)
        return math.sqrt((PHOTONS + free + self.energy(a, state) + (BARYONS + DARK) * a) / 3) / a

    def background(self, first, last):
        """The state as a function of ln a."""

        def slope(ln_a, state):
            return self.collisions(math.exp(ln_a), state, 0)[0] / self.hubble(math.exp(ln_a), state)

        def jacobian(ln_a, state):
            return self.collisions(math.exp(ln_a), state, 0)[1][0] / self.hubble(math.exp(ln_a), state)

        start = np.zeros(len(self.p) + self.degree)
        span = math.log(first), math.log(last)
        options = {"jac": jacobian, "rtol": 1e-6, "atol": 1e-9, "dense_output": True}
        return integrate.solve_ivp(slope, span, start, "BDF", **options).sol

    def extra_radiation(self, z):
        a = 1 / (1 + z)
        state = self.background(1e-5 * TODAY / self.mass, a)(math.log(a))
        return (self.energy(a, state) / NEUTRINOS - self.flavours / 3) * N_EFF

    def source(self, state):
        """-q (∂f/∂q)/4. For the mediator, the polynomial in √p through p⁴ f gives the slope."""
        scalars, coefficients = np.split(state, [len(self.p)])
        roots, f = np.sqrt(self.p), special.expit(-self.q) + self.shapes(self.q) @ coefficients
        gaps = roots[:, None] - roots + np.eye(len(roots))
        products = gaps.prod(axis=1)
        slopes = products[:, None] / products / gaps
        np.fill_diagonal(slopes, 0)
        slopes -= np.diag(slopes.sum(axis=1))
        # Both are integrated by parts, against the nodes' own polynomials and against the neutrinos'.
        of_scalars = (3 * np.eye(len(roots)) + roots[:, None] / 2 * slopes).T @ (self.p_weights * scalars)
        stretched = (
            3 * self.at_q + (self.polynomials(self.q * 1.0001) - self.polynomials(self.q * 0.9999)) / 2e-4
        )
        return np.r_[of_scalars / self.p_weights, self.inverse_mass @ (self.q_weights * f @ stretched)] / 4


def _streaming(k, tau):
    """The part that links neighbouring multipoles, and the last one's loss."""
    ell = np.arange(LAST + 1)
    ladder = k * (np.diag((ell / (2 * ell + 1))[1:], -1) - np.diag(((ell + 1) / (2 * ell + 1))[:-1], 1))
    ladder[-1, -2] = k
    return ladder, (ell == LAST) * (LAST + 1) / tau


class _Ordinary:
    """η, δ_c, δ_b, v_b, the photons, their polarisation, and the neutrinos that do not couple."""

    size = 4 + 3 * (LAST + 1)
    photons, polarised, free = 4 + (LAST + 1) * np.arange(3)

    def __init__(self, a, hubble, opacity, free_neutrinos):
        self.a, self.hubble, self.opacity = a, hubble, opacity
        # What a unit of h' and of η' drives, and what each variable adds to δρ and to the flux
        self.driven, self.read = np.zeros((self.size, 2)), np.zeros((2, self.size))
        self.driven[0, 1], self.driven[1:3, 0] = 1, -1 / 2
        self.read[0, 1:3], self.read[1, 3] = (DARK / a, BARYONS / a), BARYONS / a
        for start, density in ((self.photons, PHOTONS), (self.free, free_neutrinos)):
            self.driven[[start, start + 2]] = [-2 / 3, 0], [4 / 15, 8 / 5]
            self.read[[0, 1], [start, start + 1]] = density / a**2

    def solve(self, k, tau, span, known):
        """For y = known + span y', with a column for `known` and for each source of gravity."""
        ladder, closure = _streaming(k, tau)
        free, scattered = ladder - np.diag(closure), self.opacity * np.eye(LAST + 1)
        matrix = linalg.block_diag(np.zeros((4, 4)), free - scattered, free - scattered, free)
        photons, polarised = self.photons, self.polarised
        drag = self.opacity * 4 * PHOTONS / (3 * BARYONS * self.a)
        matrix[2, 3], matrix[photons, photons], matrix[photons + 1, 3] = -k, 0, 4 / 3 * self.opacity
        matrix[3, [3, photons + 1]] = -drag - self.hubble, 0.75 * drag
        for row, share in ((photons + 2, 0.1), (polarised, 0.5), (polarised + 2, 0.1)):
            matrix[row, [photons + 2, polarised, polarised + 2]] += share * self.opacity
        return np.linalg.solve(np.eye(self.size) - span * matrix, np.c_[known, span * self.driven])


class _Coupled:
    """The mediator's nodes and the neutrinos' coefficients, for each multipole in turn."""

    def __init__(self, model, a, state):
        energies, self.matrices = model.decays(a)[1], model.collisions(a, state, LAST)[1]
        self.speeds = np.r_[model.p / energies, np.ones(model.degree)]
        width = len(self.speeds)
        driven, read = np.zeros((LAST + 1, width, 2)), np.zeros((2, LAST + 1, width))
        driven[[0, 2]] = model.source(state)[:, None] * np.array([[[-2 / 3, 0]], [[4 / 15, 8 / 5]]])
        neutrinos = model.q_weights * model.q @ model.shapes(model.q)
        read[0, 0] = np.r_[model.p_weights * energies, neutrinos]
        read[1, 1] = np.r_[model.p_weights * model.p, neutrinos]
        self.driven, self.read = driven.reshape(-1, 2), model.unit / a**2 * read.reshape(2, -1)

    def solve(self, k, tau, span, known):
        (ladder, closure), width = _streaming(k, tau), len(self.speeds)
        bands = np.zeros((2 * width + 1, LAST + 1, width))
        rows, columns = np.indices((width, width))
        bands[width + rows - columns, :, columns] = -span * np.moveaxis(self.matrices, 0, -1)
        bands[width] += 1 + span * closure[:, None]
        bands[0, 1:] = -span * np.outer(np.diag(ladder, 1), self.speeds)
        bands[-1, :-1] = -span * np.outer(np.diag(ladder, -1), self.speeds)
        return linalg.solve_banded(
            (width, width), bands.reshape(len(bands), -1), np.c_[known, span * self.driven]
        )


def contrasts(model, wavenumbers, z, opacity, steps=500):
    """δ_c and δ_γ at this redshift, as rows. `opacity` gives the conformal Thomson rate for a scale factor.

    The steps are backward differences of third order, even in ln a + 8 a/a_last.
    """
    last = 1 / (1 + z)
    first = min(0.03 * TODAY / model.mass, 1e-7)
    history = model.background(1e-3 * first, last)
    even = np.linspace(math.log(first / last) + 8 * first / last, 8, steps)
    scale_factors = last * special.lambertw(8 * np.exp(even)).real / 8
    states = [[] for _ in wavenumbers]
    for a in scale_factors:
        state = history(math.log(a))
        hubble, coupled = model.hubble(a, state), _Coupled(model, a, state)
        ordinary = _Ordinary(a, hubble, opacity(a), NEUTRINOS * (1 - model.flavours / 3))
        radiation = PHOTONS + NEUTRINOS
        tau = 2 * math.sqrt(3) * a / (math.sqrt(radiation + (BARYONS + DARK) * a) + math.sqrt(radiation))
        span = 6 / 11 * (even[1] - even[0]) / (1 + 8 * a / last) / hubble
        read = np.c_[ordinary.read, coupled.read]
        for k, past in zip(wavenumbers, states, strict=True):
            if len(past) < 3:  # far outside the horizon, where h = -(kτ)²/2
                past.append(np.r_[ordinary.driven, coupled.driven][:, 0] * -((k * tau) ** 2) / 2)
                past[-1][0] = -1
                continue
            known = (18 * past[-1] - 9 * past[-2] + 2 * past[-3]) / 11
            parts = zip((ordinary, coupled), np.split(known, [ordinary.size]), strict=True)
            solved = np.vstack([part.solve(k, tau, span, each) for part, each in parts])
            sums = read @ solved
            metric = np.array([(2 * k * k * solved[0] + sums[0]) / hubble, sums[1] / (2 * k)])
            past[:] = *past[1:], solved @ np.r_[1, np.linalg.solve(np.eye(2) - metric[:, 1:], metric[:, 0])]
    return np.array([past[-1][[1, _Ordinary.photons]] for past in states]).T
