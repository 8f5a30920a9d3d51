"""ΔN_eff of a boson in equilibrium with the neutrinos, as one fluid. It shares no code with nukernel.

The rates are those of Escudero (arXiv:2001.04466), for massless electrons. Temperatures are in MeV.

That paper fits them to Fermi–Dirac statistics in T, and keeps the Maxwell–Boltzmann factor e^(2μ/T).
Onsager's symmetry fixes the true dependence on μ: the energy's response to it is the number's response to T.
"""

import numpy as np
from scipy import integrate

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(60)
_WEIGHTS = _WEIGHTS * np.exp(_NODES)
FERMI, PLANCK, ELECTRON = 1.1663788e-11, 1.22089e22, 0.51099895
COUPLINGS = 4 * (0.727**2 + 2 * 0.273**2 + 3 * 0.233**2) * FERMI**2 / np.pi**5
SYMMETRIC = 0.852 / 0.884


def gas(states, sign, mass, T, potential=0):
    """Its number, energy and pressure."""
    momenta = T * _NODES
    energies = np.hypot(momenta, mass)
    boltzmann = np.exp(potential - energies / T)
    occupied = states * T * _WEIGHTS * momenta**2 * boltzmann / (1 + sign * boltzmann) / (2 * np.pi**2)
    return np.array([occupied.sum(), occupied @ energies, occupied @ (momenta**2 / energies) / 3])


def _final(states, mass, response):
    def plasma(T):
        return gas(2, -1, 0, T) + gas(4, 1, ELECTRON, T)

    def fluid(T, potential):
        return gas(6, 1, 0, T, potential) + [2, 1, 1] * gas(states, -1, mass, T, 2 * potential)

    def slopes(_, y):
        photons, T, potential, step = np.exp(y[0]), np.exp(y[1]), y[2], 1e-5
        (_, own, pressure), (number, energy, push) = plasma(photons), fluid(T, potential)
        hubble, fugacity = np.sqrt(8 * np.pi * (own + energy) / 3) / PLANCK, np.exp(response * potential)
        heat = 32 * 0.884 * (photons**9 - fugacity**2 * T**9) + 56 * 0.829 * fugacity * (photons * T) ** 4 * (
            photons - T
        )
        heat, made = COUPLINGS / hubble * np.array([heat, 8 * 0.852 * (photons**8 - fugacity**2 * T**8)])
        capacity = (plasma(photons * np.exp(step)) - plasma(photons * np.exp(-step)))[1] / (2 * step)
        by_T = (fluid(T * np.exp(step), potential) - fluid(T * np.exp(-step), potential))[:2] / (2 * step)
        by_potential = (fluid(T, potential + step) - fluid(T, potential - step))[:2] / (2 * step)
        changes = [made - 3 * number, heat - 3 * (energy + push)]
        own_slopes = (
            np.linalg.solve(np.c_[by_T, by_potential], changes) if response else [changes[1] / by_T[1], 0]
        )
        return [-(3 * (own + pressure) + heat) / capacity, *own_slopes]

    start = [np.log(20), np.log(20), 0]
    photons, T, potential = integrate.solve_ivp(slopes, (0, 8.5), start, "LSODA", rtol=1e-8, atol=1e-9).y[
        :, -1
    ]
    return gas(6, 1, 0, np.exp(T - photons), potential)[:2]


def changes(states, mass, response=0):
    """ΔN_eff, and the neutrinos' number over the standard one.

    Decays alone leave a chemical potential, to which the rates have this `response`. With 0 there is none.
    """
    number, energy = _final(states, mass, response) / _final(0, mass, response)
    return 3.044 * (energy - 1), number
