"""The damping matrices between the three mass states, for a heavy mediator with any matrix of couplings.

Oscillations are far quicker than collisions, so only the occupations of the mass states count. Summed over
the helicities, the squared amplitude is X_abcd s² + X_acbd t² + X_adbc u². docs/mathematics.md has the rest.
"""

from __future__ import annotations

import math
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._exact import damping
from .._floats.doubles import I_float
from .._support.arrays import Floats, Integers

Kind: TypeAlias = Literal["scalar", "complex-scalar", "vector"]
Matrix: TypeAlias = NDArray[np.complex128]
KINDS = ("scalar", "complex-scalar", "vector")


def _rotation(first: int, second: int, sine_squared: float, phase: float = 0) -> Matrix:
    found, sine = np.eye(3, dtype=complex), sine_squared**0.5 * np.exp(-1j * phase)
    found[first, first] = found[second, second] = (1 - sine_squared) ** 0.5
    found[first, second], found[second, first] = sine, -np.conj(sine)
    return found


# In the PDG's form, with no Majorana phases
DEFAULT_MIXING = _rotation(1, 2, 0.470) @ _rotation(0, 2, 0.02215, math.radians(212)) @ _rotation(0, 1, 0.308)


def in_the_mass_basis(couplings: Matrix, kind: str, mixing: Matrix) -> Matrix:
    return np.asarray((mixing.conj().T if kind == "vector" else mixing.T) @ couplings @ mixing)


def _s_channel(g: Matrix, kind: str) -> Floats:
    """Returns X. One tensor of the amplitude keeps lepton number, and a real scalar's other breaks it."""
    keeping: Any = np.einsum("ab,cd->abcd", g, g.conj())
    if kind == "vector":
        keeping = 2 * (np.einsum("ca,db->abcd", g, g) + np.einsum("da,cb->abcd", g, g))
    breaking = np.einsum("ab,cd->abcd", g, g) * (kind == "scalar")
    crossed, twice_crossed = (breaking - np.einsum(f"{order}->abcd", breaking) for order in ("acbd", "adbc"))
    return np.asarray(np.abs(keeping) ** 2 + (crossed * twice_crossed.conj()).real)


def damping_matrices(g: Matrix, kind: str, orders: Integers) -> Floats:
    """Returns α_ℓ for couplings in the mass basis, with two further axes beside those of the orders."""
    squared = _s_channel(g, kind)
    across, paired = squared.sum(axis=(1, 3)), squared.sum(axis=(2, 3))
    subtracted = np.array([*damping.SUBTRACTION_INTEGRALS, 0])
    whole, of_t, subtraction = (
        np.asarray(each)[..., None, None]
        for each in (I_float(orders), I_float(orders, channel="t"), subtracted.take(orders, mode="clip"))
    )
    loss = damping.LOSS_INTEGRAL * np.diag(across.sum(axis=1))
    gain = (whole - of_t) * across + of_t * paired - subtraction * (2 * across + 3 * paired) / 5
    return np.asarray(math.pi * damping.ALPHA_SCALE[0] / damping.ALPHA_SCALE[1] / 8 * (loss - gain))
