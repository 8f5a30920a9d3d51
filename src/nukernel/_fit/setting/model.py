"""The likelihoods' outputs, while the theories of a run replay given products."""

from __future__ import annotations

import traceback
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from cobaya import Theory
from cobaya.log import always_stop_exceptions

from ..._support.arrays import Floats
from ..numerics.target import Raised
from . import cobaya_insides as insides
from . import own_cache
from .components import Recipe
from .overriding import overridden
from .products import OF_ANOTHER_THEORY, Products, plain, restore
from .running import Running
from .served import STATE
from .templates import NotServableError

__all__ = ["Outputs", "Recipe", "Setup"]
_SINGLE_PRECISION = 1e-6


class Outputs(NamedTuple):
    columns: Floats  # each entry of the prior block, each log-likelihood, and the derived parameters
    errors: list[Raised]  # what any point raised


class Setup(Running):
    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        self._products: Products | None = None
        self._received: dict[str, float] = {}
        self._cached_calls: Counter[str] = Counter()

    def _receive(self, state: dict[str, Any], want_derived: bool = True, **values: float) -> None:
        self._received |= values

    def _replay(self, state: dict[str, Any], want_derived: bool = True, **values: float) -> bool:
        self._received |= values
        restore(self._products or {}, state)
        state.setdefault("derived_extra", {})
        return self._products is not None

    def _replay_served(self, name: str, state: dict[str, Any], /, *_: Any, **values: float) -> None:
        component, served = self.others[name], self.served[name]
        numbers = (self._products or {}).get(OF_ANOTHER_THEORY + name, np.empty(0))
        results = served.rebuilt(numbers, self.of_the_model)
        state.update(results.pop(STATE, {}))
        vars(component).update(results)
        if served.fixed_inputs:
            own_cache.calculate(component, state, values, served.fixed_inputs, self.of_the_model)
            self._require_kept_tables(name, numbers)

    def _require_kept_tables(self, name: str, numbers: Floats) -> None:
        """Now and then, since a cache's key may be a hash that differs from one process to another."""
        self._cached_calls[name] += 1
        if self._cached_calls[name].bit_count() > 1:
            return
        served = self.served[name]
        kept = served.numbers(served.results(self.others[name], self.of_the_model))
        if not np.allclose(kept, numbers, _SINGLE_PRECISION, 0, equal_nan=True):
            raise NotServableError(f"{name} does not accept the key of its own cache in every process")

    @contextmanager
    def _replaying(self, names: Sequence[str]) -> Iterator[None]:
        """The Boltzmann code and these served components. Their own results are set aside meanwhile."""
        components = [*self.parts, *(self.others[name] for name in names)]
        stand_ins = [*[self._receive] * (len(self.parts) - 1), self._replay]
        stand_ins += [partial(self._replay_served, name) for name in names]
        with ExitStack() as stack:
            stack.enter_context(overridden(components, "calculate", stand_ins))
            stack.enter_context(overridden(components, insides.CACHE, [deque(maxlen=0) for _ in components]))
            for name in names:
                for attribute in self.served[name].attributes:
                    stack.enter_context(overridden([self.others[name]], attribute, []))
            yield

    def received(self, values: Floats) -> dict[str, float]:
        """The parameters that reach our theory, without a run of it.

        If earlier theories give no parameter of the interaction, their inputs stand for their results.
        """
        given = {
            name for each in self.upstream for name in (*each.output_params, *each.get_can_provide_params())
        }
        if self.upstream and not given & set(self.controls.names):
            inputs = self.inputs(values)
            return {name: plain(inputs[name]) for name in insides.parameters_read(self.model, self.theory)}
        self._products, self._received = None, {}
        with self._replaying(()), np.errstate(all="ignore"), suppress(Exception):  # a run would say why
            list(self._compute(self._with_needs([self.theory]), values))
        return {name: plain(value) for name, value in self._received.items()}

    def _described(self, error: Exception, values: Floats, stopping: Mapping[Any, bool]) -> Raised:
        """It is fatal if Cobaya would stop at it, as it does at any error outside a component."""
        owners = (frame.f_locals.get("self") for frame, _ in traceback.walk_tb(error.__traceback__))
        source = next((each for each in owners if isinstance(each, Theory) and each in stopping), None)
        is_fatal = source is None or stopping[source] or isinstance(error, always_stop_exceptions)
        name = "a prior or a parameter's function" if source is None else source.get_name()
        where = ", ".join(f"{key} = {value:.4g}" for key, value in zip(self.sampled, values, strict=True))
        return Raised(f"{name} raised {error!r} at {where}", bool(is_fatal))

    def _outputs_at(self, point: Floats, row: Floats, vetoes: Sequence[int]) -> None:
        """Fills the row in."""
        model, priors = self.model, len(self.model.prior.external)
        if priors:
            row[:priors] = model.prior.logps_external(self.inputs(point))
        if all(np.isfinite(row[index]) for index in vetoes):
            row[priors:] = np.concatenate(model.loglikes(point), axis=None)

    def _outputs(self, values: Floats, each_time: Iterable[object], vetoes: Sequence[int]) -> Outputs:
        model, errors = self.model, []
        width = len(model.prior.external) + len(model.likelihood) + len(model.derived_params)
        columns = np.full((len(values), width), np.nan)
        stopping = {each: each.stop_at_error for each in model.components}
        uncached = [each for each in model.likelihood.values() if each not in self.live]
        with self.stopping_at_errors(), np.errstate(all="ignore"):
            for row, point, _ in zip(columns, values, each_time, strict=True):
                for each in uncached:
                    insides.forget(each)
                try:
                    self._outputs_at(point, row, vetoes)
                except (MemoryError, NotServableError):
                    raise
                except Exception as error:  # a search goes to points that no sampler would
                    errors.append(self._described(error, point, stopping))
        return Outputs(columns, errors)

    def real_outputs(self, values: Floats) -> Outputs:
        """As Cobaya computes them. What the latest run has computed is still in its cache."""
        self._take(None)
        return self._outputs(values, values, ())

    def _take(self, products: Products | None) -> None:
        """Cobaya's cache knows only the parameters, at which a surrogate and a run may differ."""
        if products is not self._products:
            for each in self._after_the_run:
                insides.forget(each)
        self._products = products

    def outputs(self, values: Floats, products: Iterable[Products], vetoes: Sequence[int]) -> Outputs:
        """For each row of values. One that raises, or that a prior among `vetoes` excludes, stays NaN."""
        with self._replaying(list(self.served)):
            return self._outputs(values, map(self._take, products), vetoes)

    def spectra(self, values: Floats, products: Products) -> dict[str, Floats]:
        """The lensed C_ℓ among these products, by Cobaya's names."""
        if not any(name.startswith("Cl/") for name in products):
            return {}
        self._take(products)
        with self._replaying(list(self.served)):
            list(self._compute(self._with_needs([self.theory]), values))
            return dict(self.theory.get_Cl())
