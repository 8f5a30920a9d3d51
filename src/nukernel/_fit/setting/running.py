"""Real runs of the theories."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np

from ..._boltzmann.sampling import BEYOND_THE_MODEL
from ..._support.arrays import Floats
from ..numerics.target import Raised
from . import cobaya_insides as insides
from .components import REJECTED, Components, Recipe
from .products import CAMBS_RESULTS, OF_ANOTHER_THEORY, SPECTRA, Products, cropped, flatten, plain, restore
from .served import Results, Served, results_of
from .templates import NotServableError

_ABSENT = ...  # copy keeps its identity


class Running(Components):
    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        self._was_interacting: bool | None = None
        self._earlier_transfer_inputs = ""
        self._empty_caches = {
            name: {key: copy(getattr(self.others[name], key, _ABSENT)) for key in each.attributes}
            for name, each in self.served.items()
            if each.fixed_inputs
        }

    def _empty_the_likelihoods_caches(self) -> None:
        """Their keys may overlook a change, such as that between ΛCDM and an interaction."""
        for name, attributes in self._empty_caches.items():
            for key, value in attributes.items():
                vars(self.others[name]).pop(key, None)
                if value is not _ABSENT:
                    vars(self.others[name])[key] = copy(value)

    def _own_products(self) -> Products:
        """The later theories then get only the multipoles that were asked for, as a likelihood does."""
        state = self.theory.current_state
        products = flatten(state)
        # Cobaya takes only False itself for a rejection, and not NumPy's.
        if not products and CAMBS_RESULTS not in state:
            raise RuntimeError(f"{self.theory} {REJECTED}")
        spectra = {name: each for name, each in products.items() if name.partition("/")[0] in SPECTRA}
        restore(cropped(spectra, self.last_multipole()), state)
        return products

    def _begin_run(self, values: Floats, interacting: bool) -> None:
        """CAMB's transfer functions stay if only the primordial spectrum changes, and so do its warnings."""
        if interacting != self._was_interacting:
            for each in self.model.components:
                insides.forget(each)
        inputs = self.transfer_inputs(values)
        is_same = interacting == self._was_interacting and inputs == self._earlier_transfer_inputs
        if not is_same:
            self.controls.begin_run(interacting)
        self._was_interacting, self._earlier_transfer_inputs = interacting, inputs
        for each in self.others.values():
            insides.forget(each)  # a likelihood may have changed its state
        self._empty_the_likelihoods_caches()

    def transfer_inputs(self, values: Floats) -> str:
        """What the slow part of the Boltzmann code reads."""
        inputs = self.inputs(values)
        return repr(
            [plain(inputs[name]) for name in sorted(insides.parameters_read(self.model, self.parts[0]))]
        )

    def _results(self, component: Any, served: Served | None) -> Results | NotServableError:
        try:
            if served is None:
                return results_of(component, None, self.of_the_model)
            return served.results(component, self.of_the_model)
        except NotServableError as error:
            return error

    def run_in_parts(
        self, values: Floats, interacting: bool, wanted: Mapping[str, Served | None]
    ) -> tuple[Products, dict[str, Results | NotServableError]]:
        """The Boltzmann code's products, and the `wanted` results of further components; None wants all."""
        products: Products = {}
        results: dict[str, Results | NotServableError] = {}
        names = {self.others[name]: name for name in wanted}
        self._begin_run(values, interacting)
        with self.stopping_at_errors():  # so that a failure has a cause
            for each in self._compute(self._with_needs([self.theory, *names]), values):
                if each is self.theory:
                    products = self._own_products()
                elif name := names.get(each):
                    results[name] = self._results(each, wanted[name])
        return products, results

    def with_served(self, products: Products, results: Mapping[str, Results | NotServableError]) -> Products:
        found = dict(products)
        for name, served in self.served.items():
            if isinstance(own := results[name], NotServableError):
                raise own
            if served.used:
                found[OF_ANOTHER_THEORY + name] = served.numbers(own)
        return dict(sorted(found.items()))

    def run(self, values: Floats, interacting: bool) -> tuple[Products, list[str]]:
        """The real theories' products, and any warnings."""
        products = self.with_served(*self.run_in_parts(values, interacting, self.served))
        if broken := [name for name, array in products.items() if not np.isfinite(array).all()]:
            raise RuntimeError(f"{broken[0]} is not finite")
        return products, self.controls.messages()

    def error_of_a_run(self, cause: str) -> Raised | None:
        """None if the theory only rejected the point."""
        if BEYOND_THE_MODEL in cause:
            reason = cause.partition(f". {BEYOND_THE_MODEL}")[0]
            remedy = "The posterior reaches that boundary, so end the prior before it"
            return Raised(f"the model does not hold in part of the prior: {reason}", True, remedy)
        if cause.endswith(REJECTED):
            return None
        stops = any(part.stop_at_error for part in self.in_run)
        return Raised(f"the theory fails within the posterior ({cause})", stops)
