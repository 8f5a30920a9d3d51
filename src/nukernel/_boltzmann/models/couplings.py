"""Reads the flavour structure of a mediator's couplings."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from ..._collision.flavours import DEFAULT_MIXING, Matrix, in_the_mass_basis
from ..._support.arguments import as_choice, as_integer, describe

Flavours: TypeAlias = int | str | tuple[Any, ...]
NAMED = {"e": (1, 0, 0), "mu": (0, 1, 0), "tau": (0, 0, 1), "Lmu-Ltau": (0, 1, -1)}

_LARGEST = 1e6  # of an entry
_SYMMETRY = 1e-9  # of the largest entry
_UNITARITY = 5e-3  # so that a matrix typed with three digits passes


def _numbers(given: object, name: str, shapes: tuple[tuple[int, ...], ...], expected: str) -> Matrix:
    """Texts such as "1+2j" count as numbers, since YAML has no complex ones."""
    try:
        found = np.array(given, dtype=object).astype(complex)
    except (TypeError, ValueError, OverflowError):
        found = np.empty(0, complex)
    if found.shape not in shapes:
        raise ValueError(f"{name} must be {expected}, got {describe(given)}")
    if not (np.abs(found) <= _LARGEST).all():
        raise ValueError(f"each entry of {name} must be a finite number of at most {_LARGEST:g}")
    return found


def _frozen(array: Matrix) -> tuple[Any, ...]:
    plain = (array if array.imag.any() else array.real).tolist()
    return tuple(map(tuple, plain) if array.ndim == 2 else plain)


def as_flavours(given: Any, kind: str) -> Flavours:
    if isinstance(given, str):
        return as_choice(given, "flavours", NAMED)
    if np.isscalar(given) or given is None:
        return as_integer(given, "flavours", 1, 3)
    found = _numbers(given, "flavours", ((3,), (3, 3)), "a count, a name, three couplings or a 3 by 3 matrix")
    matrix = np.diag(found) if found.ndim == 1 else found
    partner, symmetry = (matrix.conj().T, "Hermitian") if kind == "vector" else (matrix.T, "symmetric")
    if np.abs(matrix - partner).max() > _SYMMETRY * np.abs(matrix).max():
        raise ValueError(f"the couplings of a {kind} must form a {symmetry} matrix, and flavours does not")
    if not matrix.any():
        raise ValueError("all entries of flavours are zero")
    return _frozen(found)


def as_mixing(given: Any) -> tuple[Any, ...] | None:
    if given is None:
        return None
    found = _numbers(given, "mixing", ((3, 3),), "a 3 by 3 matrix")
    if (error := np.abs(found.conj().T @ found - np.eye(3)).max()) > _UNITARITY:
        raise ValueError(
            f"mixing must be unitary, and is off by {error:.2g}; its entries need their signs and phases"
        )
    return _frozen(found)


def unitary(mixing: tuple[Any, ...] | None) -> Matrix:
    """Returns the nearest matrix that is exactly so."""
    left, _, right = np.linalg.svd(DEFAULT_MIXING if mixing is None else np.array(mixing, complex))
    return np.asarray(left @ right)


def of_the_mass_states(flavours: Flavours, kind: str, mixing: tuple[Any, ...] | None) -> Matrix:
    """Returns the matrix in the mass basis. A count, or three numbers, refer to the mass states already."""
    if isinstance(flavours, int):
        return np.diag(np.arange(3) >= 3 - flavours).astype(complex)
    matrix = np.diag(NAMED[flavours]) if isinstance(flavours, str) else np.array(flavours)
    if matrix.ndim == 1:
        return np.diag(matrix).astype(complex)
    return in_the_mass_basis(matrix.astype(complex), kind, unitary(mixing))


def in_words(flavours: Flavours) -> str:
    if isinstance(flavours, int):
        return f"{flavours} states"
    return flavours if isinstance(flavours, str) else "a matrix"
