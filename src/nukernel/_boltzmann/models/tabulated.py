"""Rates that the user gives as a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._collision.rates import T_CMB, inverse_mpc, neutrino_temperature
from ..._support.arrays import Floats, as_reals, refuse
from ..._support.units import magnitude
from .. import collision_terms
from ..collision_terms import LAST_COEFFICIENT
from ..neutrinos import within
from .base import ALL_TIMES, Damping, Stored

MAX_ROWS = 100_000
_MAX_RATE = 1e100  # its square stays finite


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Tabulated(Stored):
    """An interaction given by its conformal damping rates, in 1/Mpc, at increasing scale factors `a`.

    `rates` has one row for each `a`. A single column serves every ℓ ≥ 2. Several are for ℓ = 2, 3, ..., and
    the last one repeats. Between two rows a rate is a power of `a`, or linear in ln a if either value is
    zero. Before the first row and after the last it is zero. It runs on CAMB only.

    >>> Tabulated([1e-4, 2e-4], [0.5, 0.5])  # a window in redshift
    <Tabulated: 2 rows from a = 0.0001 to 0.0002, and 1 column>
    """

    a: Floats
    rates: Floats

    _title = "table of rates"
    _is_physical = False

    def __init__(self, a: ArrayLike, rates: ArrayLike) -> None:
        times, values = as_reals(a, "a", *ALL_TIMES), as_reals(rates, "rates", 0, _MAX_RATE)
        if times.ndim != 1 or not 2 <= times.size <= MAX_ROWS:
            raise ValueError(f"a must list 2 to {MAX_ROWS:,} scale factors, got shape {times.shape}")
        refuse(np.diff(times, prepend=0) <= 0, times, "a", "larger than the one before")
        if times[0] >= 1:
            raise ValueError(f"a starts at {times[0]:g}, so nothing would collide before today; is it 1 + z?")
        if values.ndim not in (1, 2) or len(values) != times.size or not values.size:
            raise ValueError(
                f"rates must have the shape ({times.size},) or ({times.size}, number of multipoles), "
                f"got {values.shape}"
            )
        if values[0].size >= LAST_COEFFICIENT:
            raise ValueError(
                f"rates has {values[0].size} columns, but CAMB stops at ell = {LAST_COEFFICIENT}"
            )
        for name, array in (("a", times), ("rates", values)):
            vars(self)[name] = np.frombuffer(array.tobytes()).reshape(array.shape)  # cannot be made writable

    @classmethod
    def from_temperatures(cls, T: ArrayLike, rates: ArrayLike, *, T_cmb: float = T_CMB) -> Tabulated:
        """A table of the physical rates Γ_ℓ/T, as scattering_rate gives them, at temperatures `T` in eV.

        `rates` has one row for each temperature, which may come in any order. The table holds for this
        `T_cmb` only.

        >>> Tabulated.from_temperatures([1, 10], [1e-28, 1e-24])
        <Tabulated: 2 rows from a = 1.67639e-05 to 0.000167639, and 1 column>
        """
        today = 1e6 * float(neutrino_temperature(within(T_cmb, "T_cmb", 2, 3.5, "K")))
        temperatures = as_reals(magnitude(T, "T", "eV"), "T", today / ALL_TIMES[1], today / ALL_TIMES[0])
        values = as_reals(rates, "rates", 0, 1)
        if temperatures.ndim != 1 or values.shape[:1] != temperatures.shape:
            raise ValueError(
                f"rates must have one row for each T, got the shapes {values.shape} and {temperatures.shape}"
            )
        if len(np.unique(temperatures)) < len(temperatures):
            raise ValueError("T lists a temperature twice")
        order = np.argsort(-temperatures)
        return cls(today / temperatures[order], values[order] * today / inverse_mpc())

    def _damping(self) -> Damping:
        return Damping(self.a, self.rates.reshape(self.a.size, -1), collision_terms.ansatz((1.0,)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tabulated):
            return NotImplemented
        return np.array_equal(self.a, other.a) and np.array_equal(self.rates, other.rates)

    def __hash__(self) -> int:
        return hash(self.a.tobytes())

    def _arguments(self) -> tuple[Any, ...]:
        return self.a.tolist(), self.rates.tolist()

    def __str__(self) -> str:
        return f"a table of rates from a = {self.a[0]:g} to {self.a[-1]:g}"

    def __repr__(self) -> str:
        columns = self.rates[0].size
        return (
            f"<Tabulated: {self.a.size} rows from a = {self.a[0]:g} to {self.a[-1]:g}, "
            f"and {columns} column{'s' * (columns > 1)}>"
        )


Tabulated.__module__ = "nukernel"  # the name that pickles store
