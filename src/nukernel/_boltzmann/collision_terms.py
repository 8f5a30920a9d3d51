"""The matrices M_l that a hierarchy needs, for each choice of operator, statistics and coefficients."""

from __future__ import annotations

from functools import cache
from typing import Literal, TypeAlias

import numpy as np

from .._collision.operator import collision_matrix
from .._collision.statistics import Statistics, is_fermi_dirac, make_basis
from .._support.arguments import IntegerLike, as_choice, as_integer
from .._support.arrays import Floats
from .neutrinos import Coefficients, coefficient_values

Operator: TypeAlias = Literal["ansatz", "full"]
OPERATORS = ("ansatz", "full")
DEFAULT_BASIS_SIZE = 3
MAX_BASIS_SIZE = 8

LAST_COEFFICIENT = 256
_LAST_MATRIX = 40  # α_l is within 2·10⁻⁶ of its limit from here on


def ansatz_coefficients(
    coefficients: Coefficients, operator: Operator, statistics: Statistics, basis_size: IntegerLike | None
) -> Coefficients | None:
    """The coefficients that these choices mean, or None for the full operator. Contradictions are refused."""
    fermi_dirac, full = is_fermi_dirac(statistics), as_choice(operator, "operator", OPERATORS) == "full"
    name = coefficients if isinstance(coefficients, str) else None
    if basis_size is not None and not full:
        raise ValueError("basis_size belongs to operator='full'; set that too, or leave basis_size out")
    if (full or fermi_dirac) and name != "exact" and not (fermi_dirac and name == "fermi-dirac"):
        raise ValueError(
            f"operator={operator!r} with statistics={statistics!r} fixes the coefficients; leave them out"
        )
    return None if full else "fermi-dirac" if fermi_dirac else coefficients


@cache
def full_operator(size: int, statistics: Statistics) -> Floats:
    """In the basis that q, 1, q², q³, ... generate. Gravity drives its first function alone."""
    count = max(size, 2)
    first, second = make_basis(count, is_fermi_dirac(statistics)).temperature_direction()[:2]
    rotation = np.diag((-1.0) ** np.arange(count))
    rotation[:2, :2] = [[first, second], [-second, first]]
    rows = rotation[:size]
    return np.array(
        [
            rows @ collision_matrix(ell, count, statistics=statistics) @ rows.T
            for ell in range(_LAST_MATRIX + 1)
        ]
    )


def as_basis_size(size: IntegerLike | None) -> int:
    return as_integer(DEFAULT_BASIS_SIZE if size is None else size, "basis_size", 1, MAX_BASIS_SIZE)


def ansatz(coefficients: Coefficients) -> Floats:
    """The α_l as matrices of one element."""
    return np.concatenate([[0, 0], coefficient_values(coefficients, LAST_COEFFICIENT)]).reshape(-1, 1, 1)
