"""The user's Cobaya model: its components, what each needs, and which of them belong to a run.

The Boltzmann code and every `served` Theory belong to the run, and the surrogate emulates them. Cobaya
computes any other Theory with the likelihoods, whenever its inputs have changed.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from cobaya import Theory
from cobaya.input import update_info
from cobaya.model import Model

from ..._boltzmann.sampling import Controls, Interacting
from ..._emulator.distances import DISTANCES
from ..._emulator.products import CAMBS_RESULTS, SERVED, SPECTRA, NotEmulableError, plain
from ..._support.arrays import Floats
from ..numerics.simulator import Fault
from . import cobaya_insides as insides
from .faults import ErrorPolicy
from .inputs import Info
from .overriding import overridden
from .states import Structure, names_its_arrays

_ASKER = "nukernel_further_needs"
# A Theory with more sampled parameters of its own would cost more runs than it spares.
_MOST_OWN_PARAMETERS = 6
Needs = Sequence[tuple[str, Any]]


class Recipe(NamedTuple):
    """All that builds the model in another process."""

    info: Info
    further_needs: Needs = ()  # of the theory, beyond the likelihoods' own
    served: Mapping[str, Structure] | None = None  # by the Theories' names


class Outputs(NamedTuple):
    columns: Floats  # each entry of the prior block, each log-likelihood, and the derived parameters
    errors: dict[int, Fault]  # by the rows that raised one


class RejectedError(Exception):
    """A Theory has rejected a point on purpose."""


def _as_number(name: str, value: Any) -> Any:
    if isinstance(value, float | None):
        return value
    if isinstance(value, str) or np.size(value) != 1:
        raise NotEmulableError(f"{name} is not one number, so no chain can hold it; give it derived: false")
    return np.ravel(value)[0]


def _reusing_equal_arrays(to_input: Callable[[Any], dict[str, Any]]) -> Callable[[Any], dict[str, Any]]:
    """Cobaya's caches compare inputs with ==, which raises for an array unless it is the very same."""
    latest: dict[str, Any] = {}

    def inputs(values: Any) -> dict[str, Any]:
        found = to_input(values)
        for name, value in found.items():
            if isinstance(value, np.ndarray):
                if name not in latest or not np.array_equal(latest[name], value):
                    latest[name] = value
                found[name] = latest[name]
        return found

    return inputs


class _Asker(Theory):  # type: ignore[misc]
    needs: Needs = ()

    def get_requirements(self) -> Needs:
        return self.needs


class Components:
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
        self.model.parameterization.to_input = _reusing_equal_arrays(self.model.parameterization.to_input)
        ours: list[Any] = [each for each in self.model.theory.values() if isinstance(each, Interacting)]
        if len(ours) != 1:
            raise ValueError("the theory block needs one of nukernel.cobaya.CAMB and nukernel.cobaya.CLASS")
        self.theory: Any = ours[0]
        self.controls: Controls = self.theory.controls()
        self.parts = [*insides.helpers(self.theory), self.theory]
        self._order = insides.in_order(self.model)
        self.upstream = [each for each in self._with_needs([self.theory]) if each not in self.parts]
        self.others = {
            name: each
            for name, each in self.model.theory.items()
            if each not in self.parts and name != _ASKER
        }
        self.sampled = list(self.model.parameterization.sampled_params())
        self.errors = ErrorPolicy(info, self.model)
        self.serve(recipe.served or {})
        # CAMB's states are large. And a Theory that keeps its results on itself has only the latest.
        for each in self.model.components:
            each.set_cache_size(1)

    def _sampled_behind(self, component: Any) -> set[str]:
        read = insides.parameters_read(self.model, component)
        return {name for name in self.sampled if self.fed_by(name) & read}

    def candidates(self) -> list[str]:
        """Returns the further Theories that are worth emulating."""
        slow, found = self._sampled_behind(self.theory), []
        for name, each in self.others.items():
            read = self._sampled_behind(each)
            reads_the_cosmology = read & slow and len(read - slow) <= _MOST_OWN_PARAMETERS
            if reads_the_cosmology or each in self.upstream or names_its_arrays(each):
                found.append(name)
        return found

    def _with_needs(self, components: Sequence[Any]) -> list[Any]:
        """Each comes after those that it needs."""
        wanted = set(components).union(*(insides.needed_by(self.model, each) for each in components))
        return [each for each in self._order if each in wanted]

    def serve(self, served: Mapping[str, Structure]) -> None:
        self.served = dict(served)
        self._replayed = [*self.parts, *(self.others[name] for name in served)]
        self.in_run = self._with_needs([self.theory, *self._replayed[len(self.parts) :]])
        needed = set().union(*(insides.needed_by(self.model, each) for each in self.model.components))
        # A likelihood may read a parameter that it has not declared, so only one that others need is cached.
        cached = [each for each in self._order if each in needed and each not in self._replayed]
        self._uncached = [each for each in self.model.likelihood.values() if each not in cached]
        self.after_the_run = [
            each for each in cached if insides.needed_by(self.model, each) & set(self._replayed)
        ]

    def read_in_a_run(self) -> set[str]:
        """The input parameters."""
        return set().union(*(insides.parameters_read(self.model, each) for each in self.in_run))

    def read_by_further_theories(self) -> set[str]:
        """The input parameters that those of a run take or require themselves."""
        further = [each for each in self.in_run if each not in self.parts]
        return set().union(*(insides.own_inputs(self.model, each) for each in further))

    def updated_info(self) -> Info:
        updated: Info = self._info | self.model.info()
        return updated | {
            "theory": {name: each for name, each in updated["theory"].items() if name != _ASKER}
        }

    def refuse_unserved(self, served: Collection[str]) -> None:
        """A served Theory is computed within the run, and so may use the Boltzmann code's own results."""
        allowed = {*SERVED, *self.theory.get_can_provide_params(), *self.theory.output_params}
        wanted = {name for name, _ in insides.asked_of(self.model, self.theory)}
        in_the_run = [*self.parts, *(self.others[name] for name in served)]
        users = [each for each in self.model.components if each not in in_the_run]
        if served and not any(CAMBS_RESULTS in str(each.get_requirements()) for each in users):
            wanted -= {CAMBS_RESULTS}
        if not any(
            self.theory in insides.needed_by(self.model, each) for each in self.model.likelihood.values()
        ):
            raise ValueError("no likelihood uses the theory, so the data cannot constrain the interaction")
        for component in users:
            if set(self.parts[:-1]) & insides.needed_by(self.model, component):
                wanted |= {"CAMB_transfers"} & set(map(str, component.get_requirements() or ()))
        if unserved := sorted(wanted - allowed):
            raise ValueError(
                f"fit cannot serve {', '.join(unserved)}; it serves derived parameters and "
                f"{', '.join(SERVED)}. Leave out the likelihood that asks for it, give a Theory that "
                "asks for it the methods emulated_arrays and from_emulated, or use cobaya-run"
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

    def redshifts(self) -> dict[str, Floats]:
        """Returns those at which a Boltzmann code's state has each distance."""
        asked = self.theory.requested() if self.controls.has_distances else {}
        return {name: self.theory.collectors[name].z_pool.values for name in DISTANCES if name in asked}

    def inputs(self, values: Floats) -> dict[str, float]:
        """With the fixed parameters, and those that are functions of others."""
        return dict(self.model.parameterization.to_input(values))

    def fed_by(self, name: str) -> set[str]:
        """A sampled parameter, and the inputs that are functions of it."""
        return {name, *self.model.parameterization.sampled_input_dependence()[name]}

    def where(self, values: Floats) -> str:
        return ", ".join(f"{name} = {value:.4g}" for name, value in zip(self.sampled, values, strict=True))

    def transfer_inputs(self, values: Floats) -> str:
        """Returns what the slow part of the Boltzmann code reads."""
        inputs, names = self.inputs(values), sorted(insides.parameters_read(self.model, self.parts[0]))
        return repr([plain(inputs[name]) for name in names])

    def compute(self, components: Sequence[Any], values: Floats) -> Iterator[Any]:
        """Yields these components and all that they need, each as soon as it is computed."""
        inputs = self.inputs(values)
        self.model.provider.set_current_input_params(inputs)
        for each in self._with_needs(components):
            given = {name: inputs[name] for name in each.input_params}
            indirect = [inputs[name] for name in insides.indirect_inputs(self.model, each)]
            if not each.check_cache_and_compute(given, indirect, want_derived=True):
                raise RejectedError(f"{each} rejected the point")
            yield each

    def stopping_at_errors(self) -> Any:
        return overridden(self.model.components, "stop_at_error", [True] * len(self.model.components))

    def _fill_in(self, row: Floats, point: Floats, vetoes: Sequence[int]) -> None:
        model, priors = self.model, len(self.model.prior.external)
        if priors:
            row[:priors] = model.prior.logps_external(self.inputs(point))
        if all(np.isfinite(row[index]) for index in vetoes):
            likelihoods, derived = model.loglikes(point)
            row[priors:] = [*likelihoods, *map(_as_number, model.derived_params, derived)]

    def evaluate(self, values: Floats, each_time: Iterable[object], vetoes: Sequence[int]) -> Outputs:
        """Calls Cobaya for each row. One that raises, or that a prior among `vetoes` excludes, stays NaN."""
        model, errors = self.model, {}
        width = len(model.prior.external) + len(model.likelihood) + len(model.derived_params)
        columns = np.full((len(values), width), np.nan)
        with self.stopping_at_errors(), np.errstate(all="ignore"):
            for index, (point, _) in enumerate(zip(values, each_time, strict=True)):
                for each in self._uncached:
                    insides.forget(each)
                try:
                    self._fill_in(columns[index], point, vetoes)
                except (MemoryError, NotEmulableError):  # no fault of this point
                    raise
                except Exception as error:  # a search goes to points that no sampler would
                    errors[index] = self.errors.fault(error, self.where(point))
        return Outputs(columns, errors)
