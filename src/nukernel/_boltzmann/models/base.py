"""What every model declares, and what it hands to a Boltzmann code: its Kinetics."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from ..._collision.population.moments import Moments
from ..._collision.population.nucleosynthesis import Ratios
from ..._collision.population.universe import Surroundings
from ..._support.arguments import as_choice
from ..._support.arrays import Floats
from ..neutrinos import MAX_ELL, NAMED_COEFFICIENTS, Coefficients, coefficient_values

ALL_TIMES = (1e-20, 10.0)  # scale factors before and after any run
MODELS: dict[str, type[Interaction]] = {}  # by the name that Cobaya's option `model` takes
COUPLED_MULTIPOLES = (*range(8), 12)  # of the matrices between mass states; the last serves all from 8 on
_PICKLE_VERSION = 1


class Damping(NamedTuple):
    """Multipole ℓ relaxes as r(a, ℓ) M_ℓ, at conformal rates r in 1/Mpc.

    The matrices run over functions of momentum, and each mass state scatters only on itself. With
    `couples_states`, they run over the three states instead, and are those of COUPLED_MULTIPOLES.

    The rates are in units of T_cmb^temperature_power, and of H at the scale factor `hubble_at` unless that
    is 0. The Boltzmann code supplies those, and N_eff, so that none can go stale.
    """

    a: Floats
    rates: Floats  # (row, column); the columns start at ℓ = 2, and the last one serves every higher ℓ
    matrices: Floats  # M_0, M_1, ...; the last one serves every higher ℓ
    temperature_power: float = 0
    hubble_at: float = 0
    # Only stored parameters have these two.
    a_power: float = 0  # the scale factors are in units of T_cmb to this power
    free_share: float = 0  # of N_eff, which streams freely beside the user's N_free_streaming
    couples_states: bool = False


class Background(NamedTuple):
    """What becomes of the interacting neutrinos, against what they would be if they stayed free.

    The densities, times a⁴, are those of the coupled states, as if massless, with what they couple to.
    """

    ln_a: Floats
    energy: Floats
    pressure: Floats
    is_coupled: tuple[bool, ...] = (True,) * 3  # each mass state
    heating: tuple[float, ...] = (1,) * 3  # the factor of its energy when it becomes slow
    numbers: tuple[float, ...] = (1,) * 3  # the factor of its number
    extra_radiation: float = 0  # what N_eff has gained by today


class Kinetics(NamedTuple):
    """All that a Boltzmann code needs of a model: a background, and a matrix of collisions for each ℓ from 0.

    A Damping is a rate times fixed matrices, which a code's own solver can evolve. Moments change with time.
    """

    background: Background | None  # None if it stays as it is
    collisions: Damping | Moments | None


class Interaction:
    """One immutable value, checked where it is made."""

    _title: ClassVar[str]  # as in "the CLASS route has no ..."
    _name: ClassVar[str]
    _codes: ClassVar[tuple[str, ...]] = ("camb",)
    _is_physical: ClassVar[bool] = True  # else the user defines its rates, which are then right by definition
    # For Cobaya: each parameter's spellings, of which a run has one, with the strength's first; parameters
    # that may be left out; a point for checks at start-up; and other defaults for the theory's options.
    _parameters: ClassVar[tuple[tuple[str, ...], ...]] = ()
    _optional: ClassVar[tuple[str, ...]] = ()
    _example: ClassVar[Mapping[str, float]]
    _defaults: ClassVar[Mapping[str, Any]] = {}

    def __init_subclass__(cls, name: str | None = None) -> None:
        if name:
            cls._name, MODELS[name] = name, cls

    @classmethod
    def _at(cls, values: Mapping[str, Any], options: Mapping[str, Any]) -> Interaction:
        """From Cobaya's parameters, and the theory's options for the collision term."""
        raise NotImplementedError

    def _damping(self) -> Damping:
        raise NotImplementedError

    def _size(self) -> float:
        """A number that is proportional to its highest rate. H goes as 1/a² where that matters."""
        damping = self._damping()
        return float(damping.rates.max()) / (damping.hubble_at or 1) ** 2

    def _contact_coupling(self) -> float:
        """The G_eff that gives its highest rate, if that goes as T⁵."""
        return 0

    def _refusal(self, code: str) -> str | None:
        """What this code's route lacks for it."""
        return None if code in self._codes else self._title


class Stored(Interaction):
    """A public model. Its pickle is a call of its constructor, with the format's version as its state."""

    def _arguments(self) -> tuple[Any, ...]:
        return tuple(vars(self).values())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments(), _PICKLE_VERSION

    def __setstate__(self, version: int) -> None:
        if version != _PICKLE_VERSION:
            raise ValueError(f"this interaction was pickled in format {version}; upgrade nukernel to read it")


class Populated(Stored):
    """A model with a background of its own. Its kinetics depend on the universe.

    A Boltzmann code's parameters carry its arguments as JSON, and not its tables.
    """

    def _kinetics(self, surroundings: Surroundings) -> Kinetics:
        """Raises BeyondModelError where the model does not hold."""
        raise NotImplementedError

    def _abundance_ratios(self, surroundings: Surroundings, ombh2: float) -> Ratios:
        return Ratios()

    def _size(self) -> float:
        raise NotImplementedError


def frozen_coefficients(coefficients: Coefficients) -> str | tuple[float, ...]:
    """Each route checks the length again, against its own hierarchy."""
    if isinstance(coefficients, str):
        return as_choice(coefficients, "coefficients", NAMED_COEFFICIENTS)
    return tuple(coefficient_values(coefficients, MAX_ELL).tolist())
