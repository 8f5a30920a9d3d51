"""The likelihoods' outputs, while the theories of a run replay given products."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from ..._emulator.products import Products, name_of_entry, plain, restore
from ..._support.arrays import Floats
from . import cobaya_insides as insides
from .components import Components, Outputs, Recipe
from .overriding import overridden
from .states import put_back

_has_replayed = False


def has_replayed() -> bool:
    """Tells whether a likelihood in this process has seen emulated products, which it may have cached."""
    return _has_replayed


class Setup(Components):
    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        self._products: Products | None = None
        self._received: dict[str, float] = {}

    def _receive(self, state: dict[str, Any], want_derived: bool = True, **values: float) -> None:
        self._received |= values

    def _replay(self, state: dict[str, Any], want_derived: bool = True, **values: float) -> bool:
        self._received |= values
        restore(self._products or {}, state)
        state.setdefault("derived_extra", {})
        return self._products is not None

    def _replay_further(self, name: str, state: dict[str, Any], /, *_: Any, **values: float) -> None:
        assert self._products
        structure = self.served[name]
        numbers = {key: self._products[name_of_entry(name, key)] for key in structure}
        put_back(self.others[name], state, structure, numbers)

    @contextmanager
    def _replaying(self, names: Iterable[str]) -> Iterator[None]:
        """Stands in for the Boltzmann code, and for the further Theories with these names."""
        further = {self.others[name]: partial(self._replay_further, name) for name in names}
        stand_ins = dict.fromkeys(self.parts, self._receive) | {self.theory: self._replay} | further
        with (
            overridden(stand_ins, "calculate", stand_ins.values()),
            overridden(stand_ins, insides.CACHE, [deque(maxlen=0) for _ in stand_ins]),
        ):
            yield

    def received(self, values: Floats) -> dict[str, float]:
        """Returns the parameters that reach our theory, without a run of it.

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
            list(self.compute([self.theory], values))
        return {name: plain(value) for name, value in self._received.items()}

    def _take(self, products: Products) -> None:
        """Cobaya's cache knows only the parameters, at which a surrogate and a run may differ."""
        if products is not self._products:
            for each in self.after_the_run:
                insides.forget(each)
        self._products = products

    def outputs(self, values: Floats, products: Iterable[Products], vetoes: Sequence[int]) -> Outputs:
        """Returns Cobaya's outputs for each row of values, with the products that belong to that row."""
        global _has_replayed
        _has_replayed = True
        with self._replaying(self.served):
            return self.evaluate(values, map(self._take, products), vetoes)

    @contextmanager
    def theory_at(self, values: Floats, products: Products) -> Iterator[Any]:
        """Gives the Boltzmann code's class, whose getters then read these products."""
        self._take(products)
        with self._replaying(self.served):
            list(self.compute([self.theory], values))
            yield self.theory

    def spectra(self, values: Floats, products: Products) -> dict[str, Floats]:
        """Returns the lensed C_ℓ among these products, by Cobaya's names."""
        if not any(name.startswith("Cl/") for name in products):
            return {}
        with self.theory_at(values, products) as theory:
            return dict(theory.get_Cl())
