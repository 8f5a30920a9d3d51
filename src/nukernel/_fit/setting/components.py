"""The user's Cobaya model: its components, what each needs, and which of them belong to a run.

The Boltzmann code and every `served` Theory belong to the run. Any other Theory is `live`: it is computed
with the likelihoods, whenever its inputs have changed. The slow part of a likelihood may be served too.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from cobaya import Theory
from cobaya.input import update_info
from cobaya.model import Model

from ..._boltzmann.sampling import Controls, Interacting
from ..._support.arrays import Floats
from . import cobaya_insides as insides
from .inputs import Info
from .overriding import overridden
from .products import CAMBS_RESULTS, SERVED, SPECTRA
from .served import Served

_ASKER = "nukernel_further_needs"
REJECTED = "rejected the point"  # ends the cause of a failed run that raised no error
Needs = Sequence[tuple[str, Any]]


class Recipe(NamedTuple):
    """All that builds the model in another process."""

    info: Info
    further_needs: Needs = ()  # of the theory, beyond the likelihoods' own
    served: Mapping[str, Served] | None = None  # by the components' names
    blocks: Sequence[
        Sequence[str]
    ] = ()  # of the sampled parameters, as the user has declared; slow ones first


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
        self._fast: dict[Any, set[str]] = {}
        for name, each in self.model.likelihood.items():
            if fast := self._declared_fast(each, recipe.blocks):
                self.others[name], self._fast[each] = each, fast
        self.serve(recipe.served or {})
        self.of_the_model = {"": self.model.provider, **self.model.theory, **self.model.likelihood}
        # CAMB's states are large. And a Theory that keeps its results on itself has only the latest.
        for each in self.model.components:
            each.set_cache_size(1)

    def _declared_fast(self, likelihood: Any, blocks: Sequence[Sequence[str]]) -> set[str]:
        """The inputs that only the last of its blocks feeds. None if that is the first block of all."""
        fed = [
            set().union(*(self.fed_by(name) for name in block if name in self.sampled)) for block in blocks
        ]
        own = insides.own_inputs(self.model, likelihood)
        for index in reversed(range(1, len(fed))):
            if fast := (fed[index] & own).difference(*fed[:index]):
                return fast
        return set()

    def slow_inputs(self, component: Any) -> set[str]:
        """The input parameters on which its served results depend, directly or not."""
        return insides.parameters_read(self.model, component) - self._fast.get(component, set())

    def _with_needs(self, components: Sequence[Any]) -> list[Any]:
        """Each comes after those that it needs."""
        wanted = set(components).union(*(insides.needed_by(self.model, each) for each in components))
        return [each for each in self._order if each in wanted]

    def serve(self, served: Mapping[str, Served]) -> None:
        self.served = dict(served)
        self._replayed = [*self.parts, *(self.others[name] for name in served)]
        self.in_run = self._with_needs([self.theory, *self._replayed[len(self.parts) :]])
        needed = set().union(*(insides.needed_by(self.model, each) for each in self.model.components))
        # A likelihood may read a parameter that it has not declared, so only one that others need is cached.
        self.live = [each for each in self._order if each in needed and each not in self._replayed]
        self._after_the_run = [
            each for each in self.live if insides.needed_by(self.model, each) & set(self._replayed)
        ]

    def read_in_a_run(self) -> set[str]:
        """The input parameters."""
        return set().union(*map(self.slow_inputs, self.in_run))

    def read_by_further_theories(self) -> set[str]:
        """The input parameters that those of a run take or require themselves."""
        further = [each for each in self.in_run if each not in self.parts]
        return set().union(
            *(insides.own_inputs(self.model, each) & self.slow_inputs(each) for each in further)
        )

    def updated_info(self) -> Info:
        updated: Info = self._info | self.model.info()
        return updated | {
            "theory": {name: each for name, each in updated["theory"].items() if name != _ASKER}
        }

    def refuse_unserved(self, *, may_be_served: bool) -> None:
        """A served Theory is computed within the run, and so may use the Boltzmann code's own results."""
        allowed = {*SERVED, *self.theory.get_can_provide_params(), *self.theory.output_params}
        wanted = {name for name, _ in insides.asked_of(self.model, self.theory)}
        users = [each for each in self.model.components if each not in self._replayed]
        if may_be_served:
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

    def _compute(self, components: Sequence[Any], values: Floats) -> Iterator[Any]:
        """Gives each as soon as it is computed. Cobaya's cache spares those whose inputs are unchanged."""
        inputs = self.inputs(values)
        self.model.provider.set_current_input_params(inputs)
        for each in components:
            given = {name: inputs[name] for name in each.input_params}
            indirect = [inputs[name] for name in insides.indirect_inputs(self.model, each)]
            if not each.check_cache_and_compute(
                given, indirect, want_derived=True, cached=each is not self.theory
            ):
                raise RuntimeError(" ".join([*self.controls.messages(), f"{each} {REJECTED}"]))
            yield each

    def stopping_at_errors(self) -> Any:
        return overridden(self.model.components, "stop_at_error", [True] * len(self.model.components))
