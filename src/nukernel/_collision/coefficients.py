"""Damping coefficients beyond the paper's: with Pauli blocking, and in the tightly coupled limit."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from .._support.algebra import horner
from .._support.arrays import Floats, Integers, as_orders, refuse, scalar_or_array
from .._support.elementwise import elementwise
from . import fermi_dirac
from .operator import MAX_ELL, collision_matrix
from .statistics import Statistics, is_fermi_dirac, make_basis

_HYDRODYNAMIC_SIZE = 48
# Beyond the last of these, α_∞ - α_l is z³ times a series in z = (l + 1/2)^-2, whose first terms they fix.
_SERIES_ORDERS = (34, 42, 50)


def _each_distinct(function: Callable[[int], float], orders: Integers) -> Floats:
    distinct, positions = np.unique(orders, return_inverse=True)
    return np.array([function(int(order)) for order in distinct])[positions].reshape(orders.shape)


def _along_temperature(matrix: Floats) -> float:
    direction = make_basis(2, True).temperature_direction()
    return float(direction @ matrix @ direction)


@cache
def _below_limit(ell: int) -> float:
    return _along_temperature(fermi_dirac.roughly_scattered_in(ell, make_basis(2, True)))


def fermi_dirac_limit() -> float:
    return _along_temperature(fermi_dirac.loss_matrix(2))


def fermi_dirac_series() -> Floats:
    """c_0, c_1, c_2 in α_∞ - α_ℓ = z³ (c_0 + c_1 z + c_2 z²), for ℓ beyond those that fix them."""
    z = (np.array(_SERIES_ORDERS) + 0.5) ** -2
    deficits = np.array([_below_limit(ell) for ell in _SERIES_ORDERS])
    return np.asarray(np.linalg.solve(np.vander(z, increasing=True), deficits / z**3), dtype=np.float64)


@elementwise("ell")
def alpha_fermi_dirac(ell: ArrayLike) -> float | Floats:
    """α_ℓ for Fermi-Dirac statistics with Pauli blocking, to 10⁻¹⁰, for 0 ≤ ℓ < 2⁶³.

    This is nukernel's result, not the paper's.

    >>> alpha_fermi_dirac([1, 2, 10**9]).round(9)
    array([0.        , 0.42718241, 0.4983336 ])
    """
    orders = as_orders(ell)
    large = orders > _SERIES_ORDERS[-1]
    integrated = (orders >= 2) & ~large
    deficit = np.zeros(orders.shape)
    deficit[integrated] = _each_distinct(_below_limit, orders[integrated])
    if large.any():
        z = (orders[large] + 0.5) ** -2
        deficit[large] = z**3 * horner(fermi_dirac_series().tolist(), z)
    # Collisions conserve energy and momentum, so the first two are exactly zero.
    return scalar_or_array(np.where(orders < 2, 0.0, fermi_dirac_limit() - deficit))


def hydrodynamic_coefficient(ell: int, size: int, statistics: Statistics = "maxwell-boltzmann") -> float:
    direction = make_basis(size, is_fermi_dirac(statistics)).temperature_direction()
    response = np.linalg.solve(collision_matrix(ell, size, statistics=statistics), direction)
    return float(1 / (direction @ response))


@elementwise("ell")
def alpha_hydrodynamic(ell: ArrayLike, *, statistics: Statistics = "maxwell-boltzmann") -> float | Floats:
    """1 / (vᵀM⁻¹v), which sets the viscosity in the tightly coupled limit, for 2 ≤ ℓ ≤ 1000.

    Its relative error is below 10⁻⁹. This is nukernel's result, not the paper's. Do not use it for spectra:
    they respond most while the neutrinos decouple, where this limit fails.

    >>> round(alpha_hydrodynamic(2), 7)
    0.3879879
    """
    orders = as_orders(ell, MAX_ELL)
    is_fermi_dirac(statistics)
    refuse(orders < 2, orders, "ell", "at least 2, because collisions conserve the lower moments")
    coefficient = partial(hydrodynamic_coefficient, size=_HYDRODYNAMIC_SIZE, statistics=statistics)
    return scalar_or_array(_each_distinct(coefficient, orders))
