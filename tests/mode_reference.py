"""One Fourier mode in the radiation era, from Ma and Bertschinger's synchronous equations.

It shares only the collision matrices with the CAMB route. The basis is not rotated, the rate has no cap,
the solver is implicit, and the free-streaming neutrinos have a hierarchy of their own.
"""

import itertools

import numpy as np
from scipy import constants, integrate

LAST = 40
MPC = 1e6 * constants.parsec


def densities(omega_b, omega_cdm, N_eff, T_cmb):
    """8πG ρ a⁴ of photons and neutrinos, and 8πG ρ a³ of baryons and dark matter, in 1/Mpc²."""
    photons = 32 * np.pi * constants.G * constants.sigma * T_cmb**4 / constants.c**5 * MPC**2
    unit = 3 * (1e5 / constants.c) ** 2
    return photons, N_eff * 7 / 8 * (4 / 11) ** (4 / 3) * photons, omega_b * unit, omega_cdm * unit


def rate_today(log10_G_eff, T_cmb):
    temperature = (4 / 11) ** (1 / 3) * T_cmb * constants.k / constants.e / 1e6
    return 10 ** (2 * log10_G_eff) * temperature**5 * 1e6 * constants.e / (constants.hbar * constants.c) * MPC


def scale_factor(tau):
    photons, neutrinos, baryons, dark = densities(0.02237, 0.12, 3.044, 2.7255)
    return np.sqrt((photons + neutrinos) / 3) * tau + (baryons + dark) / 12 * tau**2


def neutrino_density(k, times, coupling, matrices, direction, free_share=0.0, mode="adiabatic", breaks=()):
    """δ_ν for one of CAMB's initial conditions, while photons and baryons are one perfect fluid.

    `coupling` is log10 G_eff, or the conformal rate as a function of a. The solver restarts at each of
    `breaks`.
    """
    photons, neutrinos, baryons, dark = densities(0.02237, 0.12, 3.044, 2.7255)
    radiation, matter = photons + neutrinos, baryons + dark
    rate = coupling if callable(coupling) else lambda a: rate_today(coupling, 2.7255) / a**4
    size, ell = len(direction), np.arange(LAST + 1)
    # The last column is the free-streaming share.
    source, weights = np.r_[direction, 1], np.r_[(1 - free_share) * np.asarray(direction), free_share]
    collisions = np.zeros((LAST + 1, size + 1, size + 1))
    collisions[:, :size, :size] = [matrices[min(n, len(matrices) - 1)] for n in ell]
    ladder = np.diag((ell / (2 * ell + 1))[1:], -1) - np.diag(((ell + 1) / (2 * ell + 1))[:-1], 1)
    ladder[-1, -2] = 1

    def derivative(tau, y):
        """The columns of y are separate states, so the identity gives the Jacobian."""
        (eta, delta_c, delta_b, delta_g, theta_g), f = y[:5], y[5:].reshape(LAST + 1, size + 1, -1)
        a = scale_factor(tau)
        hubble, loading = np.sqrt((radiation + matter * a) / 3) / a, 0.75 * baryons * a / photons
        mean = np.einsum("i,lin->ln", weights, f[:2])
        density = (photons * delta_g + neutrinos * mean[0] + a * (baryons * delta_b + dark * delta_c)) / a**2
        flux = ((4 / 3 * photons + baryons * a) * theta_g + neutrinos * k * mean[1]) / a**2
        h_dot, eta_dot = (2 * k**2 * eta + density) / hubble, flux / (2 * k**2)
        f_dot = k * np.tensordot(ladder, f, 1) - rate(a) * collisions @ f
        f_dot[-1] -= (LAST + 1) / tau * f[-1]
        f_dot[0] -= np.outer(source, 2 / 3 * h_dot)
        f_dot[2] += np.outer(source, 4 / 15 * h_dot + 8 / 5 * eta_dot)
        theta_dot = (k**2 * delta_g / 4 - hubble * loading * theta_g) / (1 + loading)
        fluids = [eta_dot, -h_dot / 2, -theta_g - h_dot / 2, -4 / 3 * theta_g - 2 / 3 * h_dot, theta_dot]
        return np.vstack([fluids, f_dot.reshape(len(y) - 5, -1)])

    x = 1e-4  # kτ at the start
    start, balance = x / k, -neutrinos / photons
    loading = 0.75 * baryons * np.sqrt(radiation / 3) * start / photons
    # η, δ_c, δ_b, δ_γ and θ_γ, and the neutrinos' F_0 and F_1
    *fluids, monopole, dipole = {
        "adiabatic": (-1, x**2 / 4, x**2 / 4, x**2 / 3, 0, x**2 / 3, 0),
        "iso_CDM": (0, 1, 0, 0, 0, 0, 0),
        "iso_neutrino": (0, 0, 0, balance, balance * k * x / 4 / (1 + loading), 1, x / 3),
        "iso_neutrino_vel": (
            0,
            0,
            -0.75 * balance * x,
            -balance * x,
            0.75 * k * balance / (1 + loading),
            -x,
            1,
        ),
    }[mode]
    state = np.r_[fluids, monopole * source, dipole * source, np.zeros((LAST - 1) * (size + 1))]
    found = []
    for begin, end in itertools.pairwise([start, *breaks, times[-1]]):
        solution = integrate.solve_ivp(
            derivative,
            (begin, end),
            state,
            "BDF",
            np.r_[times[(times > begin) & (times < end)], end],
            vectorized=True,
            jac=lambda tau, y: derivative(tau, np.eye(len(y))),
            rtol=1e-8,
            atol=1e-13,
        )
        state = solution.y[:, -1]
        found.append(solution.y[5 : 6 + size, np.isin(solution.t, times)])
    return weights @ np.hstack(found)
