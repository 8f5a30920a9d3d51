"""How the parameters that enter a likelihood linearly follow the few that do not, and which `lead`.

At fixed leading parameters, the others have a Gaussian posterior of one shape. Only its centre moves, as the
amplitude of a foreground does with the spectral index of another. A polynomial gives that move.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ...._support.arrays import Floats, Integers

_DEGREE = 3
_RANGE = 5  # standard deviations; beyond its probes a polynomial knows nothing, so there it stays constant


def monomials(offsets: Floats) -> Floats:
    """A column for each product of these columns, up to the polynomial's degree."""
    factors = np.column_stack([np.ones(len(offsets)), np.clip(offsets, -_RANGE, _RANGE)])
    choices = list(itertools.combinations_with_replacement(range(factors.shape[1]), _DEGREE))
    return np.asarray(factors[:, choices].prod(axis=2))


class Bend(NamedTuple):
    """A whitening takes the parameters in this order."""

    leading: Integers
    following: Integers
    coefficients: Floats  # a row for each monomial, and a column for each following parameter

    @classmethod
    def straight(cls, leading: Integers, following: Integers) -> Bend:
        terms = monomials(np.zeros((1, len(leading)))).shape[1]
        return cls(leading, following, np.zeros((terms, len(following))))

    def shifts(self, offsets: Floats) -> Floats:
        """Of the centre, in the whitening's units. Only the leading parameters' offsets matter."""
        found = np.zeros_like(offsets)
        found[:, self.following] = monomials(offsets[:, self.leading]) @ self.coefficients
        return found
