"""Between Ψ(q) and its coefficients in the basis of either statistics, where δf = f Ψ = w² χ."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._support.arguments import IntegerLike, as_integer
from .._support.arrays import Floats, as_reals, scalar_or_array
from .statistics import Statistics, is_fermi_dirac, make_basis

MAX_SIZE = 128
_MAX_MOMENTUM = 1000.0  # keeps every basis function finite
_MAX_CONDITION = 1e10


def check_size(size: IntegerLike) -> int:
    return as_integer(size, "size", 1, MAX_SIZE)


def _functions(size: int, q: Floats, fermi_dirac: bool) -> Floats:
    """The Ψ of each basis function, along a new first axis."""
    if fermi_dirac:
        return make_basis(size, True).times(1 / (1 + np.exp(-q)), q)
    from scipy.special import eval_genlaguerre

    # The recurrence on differences, which SciPy's integer orders use, stays accurate at small q.
    n = np.arange(size).reshape(size, *(1,) * q.ndim)
    return np.asarray(eval_genlaguerre(n, 2, q) / np.sqrt((n + 1.0) * (n + 2.0)))


def momentum_grid(size: IntegerLike, *, statistics: Statistics = "maxwell-boltzmann") -> Floats:
    """The `size` momenta of a Gauss rule, in units of T. On this grid, to_laguerre loses nothing."""
    basis = make_basis(check_size(size), is_fermi_dirac(statistics))
    return np.asarray(np.linalg.eigvalsh(basis.momentum_matrix()), dtype=np.float64)


def from_laguerre(
    coefficients: ArrayLike, q: ArrayLike, *, statistics: Statistics = "maxwell-boltzmann"
) -> float | Floats:
    """Ψ at the momenta q, from its coefficients along the last axis. It is the inverse of to_laguerre.

    >>> from_laguerre([3**0.5 / 2, -1 / 2], [1, 2]) * 24**0.5
    array([1., 2.])
    """
    values = as_reals(coefficients, "coefficients")
    if values.ndim == 0:
        raise ValueError("coefficients must have at least one axis")
    momenta = as_reals(q, "q", 0, _MAX_MOMENTUM)
    functions = _functions(check_size(values.shape[-1]), momenta, is_fermi_dirac(statistics))
    return scalar_or_array(np.tensordot(values, functions, 1))


def to_laguerre(
    psi: ArrayLike, q: ArrayLike, size: IntegerLike, *, statistics: Statistics = "maxwell-boltzmann"
) -> Floats:
    """The `size` coefficients of Ψ, from its values at increasing momenta q along the last axis.

    It is a least-squares fit under the basis's own weight, so it is exact for any Ψ that the basis
    spans. A grid that cannot tell the basis functions apart is refused.
    """
    count, grid, values = check_size(size), as_reals(q, "q", 0, _MAX_MOMENTUM), as_reals(psi, "psi")
    if grid.ndim != 1 or np.any(np.diff(grid) <= 0):
        raise ValueError("q must be one-dimensional and strictly increasing")
    if values.shape[-1:] != grid.shape:
        raise ValueError(f"psi's last axis must match the {grid.size} momenta, got shape {values.shape}")
    if grid.size < count:
        raise ValueError(f"size = {count} needs at least as many momenta, got {grid.size}")
    # For both statistics, w χ = Ψ e^(-q/2).
    root_weights = grid * np.exp(-grid / 2) * np.sqrt(np.gradient(grid) if grid.size > 1 else 1.0)
    rows = (values * root_weights).reshape(-1, grid.size)
    solution, _, rank, _ = np.linalg.lstsq(
        (_functions(count, grid, is_fermi_dirac(statistics)) * root_weights).T,
        rows.T,
        rcond=1 / _MAX_CONDITION,
    )
    if rank < count:
        raise ValueError(
            f"these momenta resolve only {rank} of the {count} basis functions; "
            f"lower size, or use a grid that spans momentum_grid({count})"
        )
    return np.asarray(solution.T.reshape(*values.shape[:-1], count), dtype=np.float64)
