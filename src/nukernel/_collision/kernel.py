"""The momentum-dependent kernel and its Legendre moments. Momenta are in units of the temperature."""

from __future__ import annotations

import math
from typing import Any, TypeGuard, cast

import numpy as np
from numpy.typing import ArrayLike

from .._exact import damping
from .._moments import BYTES_PER_ORDER, fill_moments, fill_table, one_moment
from .._support import memory
from .._support.arguments import IntegerLike, as_integer
from .._support.arrays import Floats, as_orders, as_reals, refuse, scalar_or_array
from .._support.elementwise import elementwise

MAX_ELL = 10**4
MIN_MOMENTUM = 1e-100
MAX_MOMENTUM = 1e4
_MAX_KERNEL_MOMENTUM = 1e50  # fourth powers stay finite
_WHOLE = (int, np.int64)
_REAL = (float, np.float64, *_WHOLE)


def _momenta(values: ArrayLike, name: str, maximum: float = MAX_MOMENTUM) -> Floats:
    momenta = as_reals(values, name, 0, maximum)
    refuse((momenta > 0) & (momenta < MIN_MOMENTUM), momenta, name, f"0 or at least {MIN_MOMENTUM:g}")
    return momenta


def _is_plain_momentum(value: Any) -> TypeGuard[float]:
    return type(value) in _REAL and (MIN_MOMENTUM <= value <= MAX_MOMENTUM or value == 0)


def _broadcast_shape(copies: int, *arrays: Any) -> tuple[int, ...]:
    """The common shape, once it is known that this many arrays of it fit in memory."""
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    memory.require(8 * copies * math.prod(shape) + 1, f"an array of shape {shape}")
    return shape


@elementwise("q", "q_prime", "mu")
def kernel(q: ArrayLike, q_prime: ArrayLike, mu: ArrayLike) -> float | Floats:
    """The scattering kernel K(q, q′, μ), for momenta in units of T and the cosine μ of their angle.

    The arguments broadcast. K is infinite at q = q′ > 0 and μ = 1, but integrable in μ.

    >>> round(kernel(1, 2, 0.5), 10)
    2.592912985
    """
    first, second = _momenta(q, "q", _MAX_KERNEL_MOMENTUM), _momenta(q_prime, "q_prime", _MAX_KERNEL_MOMENTUM)
    cosine = as_reals(mu, "mu", -1, 1)
    _broadcast_shape(12, first, second, cosine)
    total, difference = first + second, first - second
    # P² - Q₋², formed without a subtraction, keeps everything accurate as P → 0.
    transverse = 2 * first * second * (1 - cosine)
    p = np.sqrt(difference**2 + transverse)
    with np.errstate(divide="ignore", invalid="ignore", under="ignore"):
        exponent = np.where(difference < 0, transverse / (p - difference), p + difference) / 2
        # Q₊ ≥ P, so the negative terms never take more than a third of this.
        polynomial = p**2 * (3 * p**2 - 2 * p - 4) + total**2 * (p**2 + 6 * p + 12)
        half_decay = np.exp(-exponent / 2)  # applied twice, so that it cannot underflow before the result
        value = (transverse / p**2) ** 2 * (polynomial / (16 * p)) * half_decay * half_decay
    return scalar_or_array(np.where(p > 0, value, np.where(total > 0, np.inf, 0.0)))


@elementwise("ell", "q", "q_prime")
def kernel_moment(ell: ArrayLike, q: ArrayLike, q_prime: ArrayLike) -> float | Floats:
    """The kernel's moment K_ℓ(q, q′) = ∫ K P_ℓ dμ, to 10⁻¹² (relative). The arguments broadcast.

    It takes ℓ ≤ 10⁴, and momenta of 0 or from 10⁻¹⁰⁰ to 10⁴. Next to a sign change the error is relative
    to the neighbouring values. A value below the range of a double underflows to zero.

    >>> round(kernel_moment(0, 1, 2), 10)
    5.2216143545
    """
    if (
        type(ell) in _WHOLE
        and _is_plain_momentum(q)
        and _is_plain_momentum(q_prime)
        and 0 <= cast(int, ell) <= MAX_ELL
    ):
        return one_moment(cast(int, ell), q, q_prime)  # as a quadrature routine calls it
    arguments: list[Any] = [as_orders(ell, MAX_ELL), _momenta(q, "q"), _momenta(q_prime, "q_prime")]
    result = np.zeros(_broadcast_shape(4, *arguments))
    orders, first, second = (np.broadcast_to(array, result.shape).flatten() for array in arguments)
    fill_moments(orders, first, second, orders.max(initial=0), result.reshape(-1))
    return scalar_or_array(result)


def kernel_table(ell_max: IntegerLike, q: ArrayLike) -> Floats:
    """K_ℓ(q[i], q[j]) at index [ℓ, i, j], for ℓ = 0 ... ell_max. Domain and accuracy are kernel_moment's.

    >>> kernel_table(17, [1, 2, 10]).shape
    (18, 3, 3)
    """
    orders, grid = as_integer(ell_max, "ell_max", 0, MAX_ELL) + 1, _momenta(q, "q")
    if grid.ndim != 1:
        raise ValueError(f"q must be one-dimensional, got shape {grid.shape}")
    shape = (orders, grid.size, grid.size)
    memory.require(orders * grid.size * (8 * grid.size + BYTES_PER_ORDER) + 1, f"a table of shape {shape}")
    table = np.zeros(shape)
    fill_table(grid.copy(), table)
    return table


@elementwise("ell", "q", "q_prime")
def kernel_subtraction(ell: ArrayLike, q: ArrayLike, q_prime: ArrayLike) -> float | Floats:
    """The subtraction term S_ℓ(q, q′) that eq. (3.2) takes from K_ℓ. It vanishes for ℓ > 2.

    >>> round(kernel_subtraction(0, 1, 3), 10)
    3.6787944117
    """
    orders = as_orders(ell)
    first, second = _momenta(q, "q", _MAX_KERNEL_MOMENTUM), _momenta(q_prime, "q_prime", _MAX_KERNEL_MOMENTUM)
    _broadcast_shape(4, orders, first, second)
    # s_l is the integral of q² q′² e^(-q′) S_l, which brings a factor 4!².
    factors = np.take([*damping.SUBTRACTION_INTEGRALS, 0], orders, mode="clip") / math.factorial(4) ** 2
    return scalar_or_array(factors * (first * second * np.exp(-first / 2)) ** 2)
