"""The user's Cobaya model, whose Boltzmann code either runs for real or replays given products."""

from __future__ import annotations

import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
from cobaya import Theory
from cobaya.input import update_info
from cobaya.log import always_stop_exceptions
from cobaya.model import Model

from ..._boltzmann.sampling import BEYOND_THE_MODEL, Controls, Interacting
from ..._support.arrays import Floats
from ..numerics.target import Raised
from . import cobaya_insides as insides
from .inputs import Info
from .products import SERVED, SPECTRA, Products, flatten, plain, restore

_ASKER = "nukernel_further_needs"
REJECTED = "rejected the point"  # ends the cause of a failed run that raised no error
Needs = Sequence[tuple[str, Any]]


class Recipe(NamedTuple):
    """All that builds a Setup in another process."""

    info: Info
    further_needs: Needs = ()  # of the theory, beyond the likelihoods' own


class Outputs(NamedTuple):
    columns: Floats  # each entry of the prior block, each log-likelihood, and the derived parameters
    errors: list[Raised]  # what any point raised


class _Asker(Theory):  # type: ignore[misc]
    needs: Needs = ()

    def get_requirements(self) -> Needs:
        return self.needs


@contextmanager
def _overridden(parts: Iterable[Any], name: str, values: Iterable[Any]) -> Iterator[None]:
    earlier = [(part, {key: each for key, each in vars(part).items() if key == name}) for part in parts]
    try:
        for (part, _), value in zip(earlier, values, strict=False):
            setattr(part, name, value)
        yield
    finally:
        for part, own in earlier:
            vars(part).pop(name, None)
            vars(part).update(own)


class Setup:
    """`values` are all sampled parameters, in Cobaya's order."""

    def __init__(self, recipe: Recipe) -> None:
        info = recipe.info
        if recipe.further_needs:
            asker = {"external": _Asker, "needs": list(recipe.further_needs)}
            info = info | {"theory": {**info["theory"], _ASKER: asker}}
        try:
            self._info = full = update_info(info)
            blocks = [full.get(block) for block in ("params", "likelihood", "prior", "theory")]
            self.model = Model(
                *blocks,
                packages_path=full.get("packages_path"),
                timing=full.get("timing"),
                stop_at_error=bool(full.get("stop_at_error")),
            )
        except (ImportError, MemoryError):
            raise
        except Exception as error:  # a component may raise anything
            raise ValueError(f"Cobaya cannot set this input up: {str(error) or repr(error)}") from error
        ours: list[Any] = [each for each in self.model.theory.values() if isinstance(each, Interacting)]
        if len(ours) != 1:
            raise ValueError("the theory block needs one of nukernel.cobaya.CAMB and nukernel.cobaya.CLASS")
        self.theory: Any = ours[0]
        self.controls: Controls = self.theory.controls()
        self.parts = [*insides.helpers(self.theory), self.theory]
        needed, order = insides.needed_by(self.model, self.theory), insides.in_order(self.model)
        self.upstream = [each for each in order if each in needed and each not in self.parts]
        self._theory_chain = [each for each in order if each in needed or each is self.theory]
        self.sampled = list(self.model.parameterization.sampled_params())
        self._products: Products | None = None
        self._received: dict[str, float] = {}
        for part in self.parts:
            part.set_cache_size(1)  # no state is used twice, and CAMB's are large

    def updated_info(self) -> Info:
        updated: Info = self._info | self.model.info()
        return updated | {
            "theory": {name: each for name, each in updated["theory"].items() if name != _ASKER}
        }

    def refuse_unserved(self) -> None:
        allowed = {*SERVED, *self.theory.get_can_provide_params(), *self.theory.output_params}
        wanted = {name for name, _ in insides.asked_of(self.model, self.theory)}
        users = [each for each in self.model.components if each not in self.parts]
        if not any(
            self.theory in insides.needed_by(self.model, each) for each in self.model.likelihood.values()
        ):
            raise ValueError("no likelihood uses the theory")
        for component in users:
            if set(self.parts[:-1]) & insides.needed_by(self.model, component):
                wanted |= {"CAMB_transfers"} & set(map(str, component.get_requirements() or ()))
        if unserved := sorted(wanted - allowed):
            raise ValueError(
                f"fit cannot serve {', '.join(unserved)}; it serves derived parameters and "
                f"{', '.join(SERVED)}. Leave out the likelihood that asks for it, or use cobaya-run"
            )

    def last_multipole(self) -> int | None:
        """The highest that a likelihood or the theory's own options ask for, if any does."""
        asked = [
            ell
            for name, options in insides.asked_of(self.model, self.theory)
            if name in SPECTRA and isinstance(options, Mapping)
            for ell in options.values()
        ]
        if not asked:
            return None
        return int(max(*asked, self.controls.last_multipole()))

    def inputs(self, values: Floats) -> dict[str, float]:
        """With the fixed parameters, and those that are functions of others."""
        return dict(self.model.parameterization.to_input(values))

    def fed_by(self, name: str) -> set[str]:
        """A sampled parameter, and the inputs that are functions of it."""
        return {name, *self.model.parameterization.sampled_input_dependence()[name]}

    def _compute_theory(self, values: Floats) -> Any:
        """Our theory and what it depends on, but no likelihood. Returns any part that rejects the point."""
        inputs = self.inputs(values)
        self.model.provider.set_current_input_params(inputs)
        for part in self._theory_chain:
            given = {name: inputs[name] for name in part.input_params}
            if not part.check_cache_and_compute(given, want_derived=True, cached=False):
                return part
        return None

    def run(self, values: Floats, interacting: bool) -> tuple[Products, list[str]]:
        """The real theory's products, and any warnings."""
        self.controls.begin_run(interacting)
        with self.stopping_at_errors():  # so that a failure has a cause
            if rejecting := self._compute_theory(values):
                raise RuntimeError(" ".join([*self.controls.messages(), f"{rejecting} {REJECTED}"]))
        products = flatten(self.theory.current_state)
        if not products:  # Cobaya takes only False itself for a rejection, and not NumPy's
            raise RuntimeError(f"{self.theory} {REJECTED}")
        if broken := [name for name, array in products.items() if not np.isfinite(array).all()]:
            raise RuntimeError(f"{broken[0]} is not finite")
        return products, self.controls.messages()

    def stopping_at_errors(self) -> Any:
        return _overridden(self.model.components, "stop_at_error", [True] * len(self.model.components))

    def _receive(self, state: dict[str, Any], want_derived: bool = True, **values: float) -> None:
        self._received |= values

    def _replay(self, state: dict[str, Any], want_derived: bool = True, **values: float) -> bool:
        self._received |= values
        restore(self._products or {}, state)
        state.setdefault("derived_extra", {})
        return self._products is not None

    def _replaying(self) -> Any:
        return _overridden(self.parts, "calculate", [*[self._receive] * (len(self.parts) - 1), self._replay])

    def received(self, values: Floats) -> dict[str, float]:
        """The parameters that reach our theory, without a run of it."""
        self._products, self._received = None, {}
        with self._replaying(), np.errstate(all="ignore"), suppress(Exception):  # a run would say why
            self._compute_theory(values)
        return {name: plain(value) for name, value in self._received.items()}

    def error_of_a_run(self, cause: str) -> Raised | None:
        """None if the theory only rejected the point."""
        if BEYOND_THE_MODEL in cause:
            reason = cause.partition(f". {BEYOND_THE_MODEL}")[0]
            remedy = "The posterior reaches that boundary, so end the prior before it"
            return Raised(f"the model does not hold in part of the prior: {reason}", True, remedy)
        if cause.endswith(REJECTED):
            return None
        stops = any(part.stop_at_error for part in self._theory_chain)
        return Raised(f"the theory fails within the posterior ({cause})", stops)

    def _described(self, error: Exception, values: Floats, stopping: Mapping[Any, bool]) -> Raised:
        """It is fatal if Cobaya would stop at it, as it does at any error outside a component."""
        owners = (frame.f_locals.get("self") for frame, _ in traceback.walk_tb(error.__traceback__))
        source = next((each for each in owners if isinstance(each, Theory) and each in stopping), None)
        is_fatal = source is None or stopping[source] or isinstance(error, always_stop_exceptions)
        name = "a prior or a parameter's function" if source is None else source.get_name()
        where = ", ".join(f"{key} = {value:.4g}" for key, value in zip(self.sampled, values, strict=True))
        return Raised(f"{name} raised {error!r} at {where}", bool(is_fatal))

    def outputs(self, values: Floats, products: Iterable[Products], vetoes: Sequence[int]) -> Outputs:
        """For each row of values. One that raises, or that a prior among `vetoes` excludes, stays NaN."""
        model, errors = self.model, []
        priors = len(model.prior.external)
        columns = np.full((len(values), priors + len(model.likelihood) + len(model.derived_params)), np.nan)
        stopping = {each: each.stop_at_error for each in model.components}
        with self._replaying(), self.stopping_at_errors(), np.errstate(all="ignore"):
            for row, point, self._products in zip(columns, values, products, strict=True):
                try:
                    if priors:
                        row[:priors] = model.prior.logps_external(self.inputs(point))
                    if all(np.isfinite(row[index]) for index in vetoes):
                        row[priors:] = np.concatenate(model.loglikes(point, cached=False), axis=None)
                except MemoryError:
                    raise
                except Exception as error:  # a search goes to points that no sampler would
                    errors.append(self._described(error, point, stopping))
        return Outputs(columns, errors)
