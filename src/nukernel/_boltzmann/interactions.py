"""The models of the interaction. Each is one immutable value, checked where it is made."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._collision.rates import opacity
from .._collision.statistics import Statistics
from .._support.arguments import IntegerLike, as_choice
from .._support.arrays import Floats, as_reals, refuse
from . import collision_terms
from .collision_terms import LAST_COEFFICIENT, Operator
from .neutrinos import (
    MAX_ELL,
    NAMED_COEFFICIENTS,
    UNSET,
    Coefficients,
    Unset,
    as_coupling,
    coefficient_values,
    describe_coupling,
    within,
)

POWER_RANGE = (-5, 7)
MAX_Z_INT = 1e12
MAX_ROWS = 100_000
_MAX_RATE = 1e100  # its square stays finite
_ALL_TIMES = (1e-20, 10.0)  # scale factors before and after any run
_PICKLE_VERSION = 1


class Damping(NamedTuple):
    """Multipole ℓ relaxes as r(a, ℓ) M_ℓ, at conformal rates r in 1/Mpc.

    The rates are in units of T_cmb^temperature_power, and of H at the scale factor `hubble_at` unless that
    is 0. The Boltzmann code supplies both, so that neither can go stale.
    """

    a: Floats
    rates: Floats  # (row, column); the columns start at ℓ = 2, and the last one serves every higher ℓ
    matrices: Floats  # M_0, M_1, ...; the last one serves every higher ℓ
    temperature_power: float = 0
    hubble_at: float = 0


def _frozen_coefficients(coefficients: Coefficients) -> str | tuple[float, ...]:
    """Each route checks the length again, against its own hierarchy."""
    if isinstance(coefficients, str):
        return as_choice(coefficients, "coefficients", NAMED_COEFFICIENTS)
    return tuple(coefficient_values(coefficients, MAX_ELL).tolist())


class _Stored:
    """A pickle is a call of the public constructor, with the format's version as its state."""

    def __setstate__(self, version: int) -> None:
        if version != _PICKLE_VERSION:
            raise ValueError(f"this interaction was pickled in format {version}; upgrade nukernel to read it")


@dataclass(frozen=True)
class Contact:
    """The paper's interaction, Γ = G_eff² T⁵. `coefficients` is None for the full operator."""

    log10_G_eff: float
    coefficients: str | tuple[float, ...] | None = "exact"
    statistics: Statistics = "maxwell-boltzmann"
    basis_size: int = 1

    n = 5

    @classmethod
    def checked(
        cls,
        log10_G_eff: float,
        coefficients: Coefficients = "exact",
        operator: Operator = "ansatz",
        statistics: Statistics = "maxwell-boltzmann",
        basis_size: IntegerLike | None = None,
    ) -> Contact:
        chosen = collision_terms.ansatz_coefficients(coefficients, operator, statistics, basis_size)
        if chosen is None:
            return cls(log10_G_eff, None, statistics, collision_terms.as_basis_size(basis_size))
        return cls(log10_G_eff, _frozen_coefficients(chosen), statistics)

    def _damping(self) -> Damping:
        a = np.array(_ALL_TIMES)
        if self.coefficients is None:
            matrices = collision_terms.full_operator(self.basis_size, self.statistics)
        else:
            matrices = collision_terms.ansatz(self.coefficients)
        rates = -np.asarray(opacity(10**self.log10_G_eff, a, T_cmb=1))
        return Damping(a, rates[:, None], matrices, temperature_power=self.n)

    def __str__(self) -> str:
        return describe_coupling(self.log10_G_eff)


@dataclass(frozen=True, init=False)
class PowerLaw(_Stored):
    """An interaction with the rate Γ = H(z_int) [(1+z)/(1+z_int)]ⁿ, where H is the run's own.

    Multipole ℓ is damped at α_ℓ Γ. `coefficients` lists α_2, α_3, ..., whose last value repeats, or names a
    set as in `spectra`. `n` runs from -5 to 7: the contact interaction has 5, and a light mediator 1.

    >>> PowerLaw(1000, 1)
    PowerLaw(z_int=1000.0, n=1.0, coefficients=(1.0,))
    """

    z_int: float
    n: float
    coefficients: str | tuple[float, ...]

    def __init__(self, z_int: float, n: float, coefficients: Coefficients = (1.0,)) -> None:
        vars(self).update(
            z_int=within(z_int, "z_int", 0, MAX_Z_INT),
            n=within(n, "n", *POWER_RANGE),
            coefficients=_frozen_coefficients(coefficients),
        )

    def _damping(self) -> Damping:
        a, a_int = np.array(_ALL_TIMES), 1 / (1 + self.z_int)
        rates = a * (a_int / a) ** self.n
        return Damping(a, rates[:, None], collision_terms.ansatz(self.coefficients), hubble_at=a_int)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.z_int, self.n, self.coefficients), _PICKLE_VERSION

    def __str__(self) -> str:
        return f"a power law with z_int = {self.z_int:.6g} and n = {self.n:g}"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Tabulated(_Stored):
    """An interaction given by its conformal damping rates, in 1/Mpc, at increasing scale factors `a`.

    `rates` has one row for each `a`. A single column serves every ℓ ≥ 2. Several are for ℓ = 2, 3, ..., and
    the last one repeats. Between two rows a rate is a power of `a`, or linear in ln a if either value is
    zero. Before the first row and after the last it is zero. It runs on CAMB only.

    >>> Tabulated([1e-4, 2e-4], [0.5, 0.5])  # a window in redshift
    <Tabulated: 2 rows from a = 0.0001 to 0.0002, and 1 column>
    """

    a: Floats
    rates: Floats

    def __init__(self, a: ArrayLike, rates: ArrayLike) -> None:
        times, values = as_reals(a, "a", *_ALL_TIMES), as_reals(rates, "rates", 0, _MAX_RATE)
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

    def _damping(self) -> Damping:
        return Damping(self.a, self.rates.reshape(self.a.size, -1), collision_terms.ansatz((1.0,)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tabulated):
            return NotImplemented
        return np.array_equal(self.a, other.a) and np.array_equal(self.rates, other.rates)

    def __hash__(self) -> int:
        return hash(self.a.tobytes())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.a.tolist(), self.rates.tolist()), _PICKLE_VERSION

    def __str__(self) -> str:
        return f"a table of rates from a = {self.a[0]:g} to {self.a[-1]:g}"

    def __repr__(self) -> str:
        columns = self.rates[0].size
        return (
            f"<Tabulated: {self.a.size} rows from a = {self.a[0]:g} to {self.a[-1]:g}, "
            f"and {columns} column{'s' * (columns > 1)}>"
        )


Interaction: TypeAlias = Contact | PowerLaw | Tabulated
Strength: TypeAlias = float | PowerLaw | Tabulated | Unset


def as_interaction(
    given: Strength | Contact | None = UNSET,
    G_eff: float | None = None,
    coefficients: Coefficients = "exact",
    operator: Operator = "ansatz",
    statistics: Statistics = "maxwell-boltzmann",
    basis_size: IntegerLike | None = None,
) -> Interaction | None:
    """The one value that a public function's arguments mean. None is ΛCDM."""
    choices = coefficients, operator, statistics, basis_size
    if given is None and G_eff is None:
        Contact.checked(-math.inf, *choices)
        return None
    if not isinstance(given, Interaction):
        return Contact.checked(as_coupling(given, G_eff), *choices)
    name = type(given).__name__
    if G_eff is not None:
        raise TypeError(f"give exactly one of a {name} and G_eff")
    plain = Contact.checked(0, *choices)
    if plain.coefficients is None:
        raise ValueError(f"the full operator belongs to the contact interaction, and a {name} has none")
    if plain != Contact(0):
        raise ValueError(f"a {name} holds its own coefficients; leave out coefficients and statistics")
    return given


# Pickles then name the public place, which stays when this file moves.
PowerLaw.__module__ = Tabulated.__module__ = "nukernel"
