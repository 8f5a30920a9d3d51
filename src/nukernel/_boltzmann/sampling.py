"""What the two Cobaya theory classes share: from options and parameters to an interaction."""

from __future__ import annotations

import inspect
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from importlib import resources
from types import MappingProxyType
from typing import Any

from cobaya.log import LoggedError
from cobaya.tools import get_external_function

from .._support.arguments import as_choice, describe
from .._version import __version__
from . import citations
from .interactions import as_interaction
from .models.base import MODELS, Damping, Interaction, Populated
from .models.contact import Contact
from .models.tabulated import Tabulated
from .neutrinos import BeyondModelError, NoSolutionError, OutOfRangeError
from .rate_function import tabulate

_CONTACT_OPTIONS = ("coefficients", "operator", "statistics", "basis_size")
_MODEL_OPTIONS = ("flavours", "kind", "mixing")


def split_off(values: Mapping[str, Any], names: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values with these names, and the rest."""
    chosen = {name: value for name, value in values.items() if name in names}
    return chosen, {name: value for name, value in values.items() if name not in chosen}


def _model(name: object) -> type[Interaction]:
    return MODELS[as_choice(name or "contact", "model", MODELS)]


class Family:
    """The interactions that a theory block can give, one for each point."""

    strengths: tuple[str, ...]
    names: tuple[str, ...]

    def __init__(self, theory: Any) -> None:
        self._options = {name: getattr(theory, name) for name in _CONTACT_OPTIONS if hasattr(theory, name)}
        model, rates = getattr(theory, "model", None), getattr(theory, "rates", None)
        if model and rates is not None:
            raise ValueError("give only one of the options model and rates")
        self._function = None if rates is None else get_external_function(rates, "rates")
        self.is_users_function, self._model = rates is not None, _model(model)
        if self._function is None:
            self._needed = self._model._parameters
            self.strengths, self.names = self._needed[0], sum(self._needed, ()) + self._model._optional
        else:
            arguments = dict(inspect.signature(self._function).parameters)
            self._takes_a = bool(arguments.pop("a", None))
            self.names = self.strengths = tuple(arguments)
            self._needed = tuple((name,) for name, each in arguments.items() if each.default is each.empty)
        self.chosen = {
            name: value for name in _MODEL_OPTIONS if (value := getattr(theory, name, None)) is not None
        }
        if foreign := self.chosen.keys() - {*self.names}:
            raise ValueError(f"this model has no option {min(foreign)}; model: mediator has")
        self.stand_in()

    def stand_in(self, fixed: Mapping[str, Any] = MappingProxyType({})) -> Interaction:
        """One that the options allow, for checks at start-up."""
        if self._function:
            return self._alone(Tabulated([0.5, 1], [0, 0]))
        return self.at({**self._model._example, **split_off(fixed, self._model._optional)[0]})

    def require(self, given: Collection[str]) -> None:
        where = "under params, in extra_args or through requires"
        if twice := self.chosen.keys() & {*given}:
            raise ValueError(f"{min(twice)} is both an option of the theory and a parameter; keep one")
        hints = [
            f"; {' and '.join(each[-1] for each in model._parameters)} need the option model: {name}"
            for name, model in MODELS.items()
            if model is not self._model and set(model._parameters[0]) & set(given) and name != "contact"
        ]
        for spellings in self._needed:
            if sum(name in given for name in spellings) == 1:
                continue
            if len(spellings) == 1:
                raise ValueError(f"the interaction needs {spellings[0]} {where}")
            raise ValueError(f"give exactly one of {' and '.join(spellings)} {where}{''.join(hints)}")

    def _alone(self, made: Interaction, taken: Collection[str] = ()) -> Interaction:
        """Refuses the options for the contact interaction that it has not taken."""
        as_interaction(made, **split_off(self._options, taken)[1])
        return made

    def at(self, values: Mapping[str, Any]) -> Interaction:
        values = {**values, **self.chosen}
        if self._function is None:
            made = self._model._at(values, self._options)
            return made if isinstance(made, Contact) else self._alone(made, self._model._defaults)
        function = partial(self._function, **split_off(values, self.names)[0])
        made = tabulate(lambda a: function(a=a)) if self._takes_a else function()
        if not isinstance(made, Interaction):
            raise TypeError(
                "rates must take the scale factor a, or return a Tabulated, a PowerLaw or another model, got "
                f"{describe(made)}"
            )
        return self._alone(made)


class Controls:
    """All that a fit needs of a theory class, beyond Cobaya's own interface."""

    def __init__(self, theory: Interacting) -> None:
        self._theory, self._family = theory, theory._family
        shared = set(theory._names_of_the_code())
        self.names, self.has_distances = self._family.names, theory._has_distances
        # These parameters act through the interaction alone, and so on no run without it.
        self.own = {*self._family.names, "N_free_streaming"} - shared
        self.strengths = [name for name in self._family.strengths if name in self.own]

    def has_cheap_runs(self) -> bool:
        return self._theory._has_cheap_runs()

    def begin_run(self, interacting: bool, is_cheap: bool) -> None:
        self._theory._switched_off, self._theory._is_cheap = not interacting, is_cheap
        self._theory._said.clear()
        self._theory._out_of_range = None

    def why_out_of_range(self) -> str | None:
        """Returns the reason, if the theory has rejected this run since it cannot compute the model there."""
        return self._theory._out_of_range

    def why_beyond(self, received: Mapping[str, float]) -> str | None:
        """Returns the same for a point, without a run."""
        with suppress(Exception):  # a run would say why
            try:
                self._theory._require_within_range(received)
            except OutOfRangeError as error:
                return str(error)
        return None

    def is_rejection(self, error: Exception) -> bool:
        """Tells whether this is the code's own way to say that no universe has these parameters."""
        return self._theory._is_rejection(error)

    def messages(self) -> list[str]:
        """What the theory has said since the run began."""
        return list(self._theory._said.values())

    def _interaction(self, received: Mapping[str, float]) -> Interaction:
        return self._family.at({**self._theory._fixed, **received})

    def size(self, received: Mapping[str, float]) -> float:
        """A number that is proportional to the highest rate."""
        return self._interaction(received)._size()

    def users_rates(self, received: Mapping[str, float]) -> Damping | Populated | None:
        """What a function of the user's gives, which no setting describes."""
        if not self._family.is_users_function:
            return None
        made = self._interaction(received)
        return made if isinstance(made, Populated) else made._damping()

    def last_multipole(self) -> int:
        """The highest that the theory's own options ask for, or 0."""
        return self._theory._last_multipole()

    def build(self) -> str:
        return self._theory._build_name()

    def non_linear_model(self) -> tuple[str, list[str]] | None:
        """Its name, and what it is used for: "matter power", "lensing" or both."""
        return self._theory._non_linear_model()

    def non_linear_bibtex(self) -> str:
        model = self.non_linear_model()
        return citations.of_non_linear_model(model[0]) if model else ""


class Interacting:
    """Goes before Cobaya's class among the bases.

    Each class declares options such as `model` and `rates`, where Cobaya looks for them. They have
    no default, since Cobaya would refuse to resume a chain that was started without them.
    """

    log: Any
    _family: Family
    _fixed: Mapping[str, Any] = MappingProxyType({})  # the interaction's parameters that an option gives
    _has_distances = False  # at any redshift, and r_drag
    _switched_off = False  # for a fit's runs of ΛCDM
    _is_cheap = False  # for a fit's runs at a lower accuracy
    _out_of_range: str | None = None

    def controls(self) -> Controls:
        return Controls(self)

    def _read_options(self) -> None:
        self._said: dict[str, str] = {}
        try:
            self._family = Family(self)
        except (ValueError, TypeError) as error:
            raise LoggedError(self.log, "%s", error) from None

    def _require_parameters(self, given: Collection[str]) -> None:
        try:
            self._family.require(given)
        except ValueError as error:
            raise LoggedError(self.log, "%s", error) from None

    def _interaction(self, values: Mapping[str, Any]) -> Interaction | None:
        try:
            return None if self._switched_off else self._family.at(values)
        except OutOfRangeError:
            raise
        except Exception as error:  # Cobaya would take a fault in the user's function for a rejected point
            raise LoggedError(self.log, "the interaction fails at %s: %r", dict(values), error) from error

    def _say_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said[topic] = message
            self.log.warning("%s", message)

    def _reject(self, error: OutOfRangeError) -> bool:
        """Says so once, since a prior that reaches beyond the range is cut there."""
        if not isinstance(error, NoSolutionError):
            self._out_of_range = str(error)
        if isinstance(error, BeyondModelError):
            self._say_once("validity", f"{error}. Such points are rejected, which cuts the prior.")
        else:
            self._say_once("range", f"{error}. Such points are rejected.")
        return False

    def _require_within_range(self, values: Mapping[str, Any]) -> None:
        """Raises OutOfRangeError where a run would be rejected for the interaction."""
        self._family.at({**self._fixed, **values})

    def _is_rejection(self, error: Exception) -> bool:
        return False

    def _has_cheap_runs(self) -> bool:
        return False

    def _build_name(self) -> str:
        """What tells two builds of one version apart."""
        return ""

    def _last_multipole(self) -> int:
        return 0

    def _names_of_the_code(self) -> Collection[str]:
        """The parameters that the Boltzmann code itself reads, of which a rate function may take some."""
        return ()

    def _non_linear_model(self) -> tuple[str, list[str]] | None:
        return None

    def get_version(self) -> str:
        """The code's, with ours as its local part, so that Cobaya can still compare two."""
        theirs = str(super().get_version() or 0)  # type: ignore[misc]
        return f"{theirs}{'.' if '+' in theirs else '+'}nukernel.{__version__}"

    @classmethod
    def get_modified_defaults(cls, defaults: dict[str, Any], input_options: Any = None) -> dict[str, Any]:
        model = MODELS.get(str((input_options or {}).get("model")))
        return {**defaults, **(model._defaults if model else {})}

    @classmethod
    def get_bibtex(cls) -> str:
        of_the_code = cls.__mro__[cls.__mro__.index(Interacting) + 1].get_bibtex()  # type: ignore[attr-defined]
        return "\n".join([citations.PAPER, citations.SOFTWARE, of_the_code or ""])

    @classmethod
    def get_text_file_content(cls, file_name: str) -> str | None:
        """Our options are in a YAML file in each code's folder, which cobaya-doc prints."""
        if cls.__module__ != "nukernel.cobaya":  # a user's subclass
            return super().get_text_file_content(file_name)  # type: ignore[misc, no-any-return]
        folder = {"CAMB.yaml": "camb", "CLASS.yaml": "classy"}.get(file_name)
        return folder and (resources.files(f"{__package__}.{folder}") / "options.yaml").read_text("utf-8")
