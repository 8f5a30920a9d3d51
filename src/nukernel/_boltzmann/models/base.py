"""What every model declares, and the rates that it hands to a Boltzmann code."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from ..._support.arguments import as_choice
from ..._support.arrays import Floats
from ..neutrinos import MAX_ELL, NAMED_COEFFICIENTS, Coefficients, coefficient_values

ALL_TIMES = (1e-20, 10.0)  # scale factors before and after any run
MODELS: dict[str, type[Interaction]] = {}  # by the name that Cobaya's option `model` takes
_PICKLE_VERSION = 1


class Damping(NamedTuple):
    """Multipole ℓ relaxes as r(a, ℓ) M_ℓ, at conformal rates r in 1/Mpc.

    The rates are in units of T_cmb^temperature_power, and of H at the scale factor `hubble_at` unless that
    is 0. The Boltzmann code supplies those, and N_eff, so that none can go stale.
    """

    a: Floats
    rates: Floats  # (row, column); the columns start at ℓ = 2, and the last one serves every higher ℓ
    matrices: Floats  # M_0, M_1, ...; the last one serves every higher ℓ
    temperature_power: float = 0
    hubble_at: float = 0
    a_power: float = 0  # the scale factors are in units of T_cmb to this power
    free_share: float = 0  # of N_eff, which streams freely beside the user's N_free_streaming


class Interaction:
    """One immutable value, checked where it is made."""

    _title: ClassVar[str]  # as in "the CLASS route has no ..."
    _codes: ClassVar[tuple[str, ...]] = ("camb",)
    # For Cobaya: each parameter's spellings, of which a run has one, with the strength's first; parameters
    # that may be left out; a point for checks at start-up; and other defaults for the theory's options.
    _parameters: ClassVar[tuple[tuple[str, ...], ...]] = ()
    _optional: ClassVar[tuple[str, ...]] = ()
    _example: ClassVar[Mapping[str, float]]
    _defaults: ClassVar[Mapping[str, Any]] = {}

    def __init_subclass__(cls, name: str | None = None) -> None:
        if name:
            MODELS[name] = cls

    @classmethod
    def _at(cls, values: Mapping[str, Any], options: Mapping[str, Any]) -> Interaction:
        """From Cobaya's parameters, and the theory's options for the collision term."""
        raise NotImplementedError

    def _damping(self) -> Damping:
        raise NotImplementedError

    def _refusal(self, code: str) -> str | None:
        """What this code's route lacks for it."""
        return None if code in self._codes else self._title

    def _cautions(self) -> list[str]:
        """What a user must hear before trusting its spectra."""
        return []


class Stored(Interaction):
    """A public model. Its pickle is a call of its constructor, with the format's version as its state."""

    def _arguments(self) -> tuple[Any, ...]:
        return tuple(vars(self).values())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments(), _PICKLE_VERSION

    def __setstate__(self, version: int) -> None:
        if version != _PICKLE_VERSION:
            raise ValueError(f"this interaction was pickled in format {version}; upgrade nukernel to read it")


def frozen_coefficients(coefficients: Coefficients) -> str | tuple[float, ...]:
    """Each route checks the length again, against its own hierarchy."""
    if isinstance(coefficients, str):
        return as_choice(coefficients, "coefficients", NAMED_COEFFICIENTS)
    return tuple(coefficient_values(coefficients, MAX_ELL).tolist())
