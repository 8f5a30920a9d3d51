"""The user's model as Cobaya runs it. It makes the real runs, and none of its components is ever replaced."""

from __future__ import annotations

import time
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..._emulator.distances import REDSHIFTS
from ..._emulator.products import CAMBS_RESULTS, NotEmulableError, Products, flatten
from ..._support.arrays import Floats
from ..numerics.simulator import Fault
from . import cobaya_insides as insides
from .components import Components, Outputs, Recipe, RejectedError
from .states import Results, results_of

END_THE_PRIOR = "The data cannot rule that region out, so end the prior before it"


class Computed(NamedTuple):
    """One run that has worked."""

    products: Products  # of the Boltzmann code
    results: dict[str, Results | NotEmulableError]  # of the further Theories
    seconds: dict[str, float]  # that each of those took
    warnings: list[str]
    outputs: Outputs  # Cobaya's own


class Untouched(Components):
    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        self._transfer_inputs: tuple[bool, bool, str] | None = None

    def _begin_run(self, values: Floats, interacting: bool, is_cheap: bool) -> None:
        """CAMB's transfer functions stay if only the primordial spectrum changes, and so do its warnings."""
        inputs = interacting, is_cheap, self.transfer_inputs(values)
        kept = self.parts[:-1] if inputs == self._transfer_inputs else []
        if not kept:
            self.controls.begin_run(interacting, is_cheap)
        self._transfer_inputs = inputs
        for each in self.model.components:
            if each not in kept:
                insides.forget(each)

    def _compute_all(self, values: Floats, names: Collection[str], vetoes: Sequence[int]) -> Computed:
        """Reads each state at once, since a later component may change it in place."""
        wanted = {self.others[name]: name for name in names}
        products: Products = {}
        results: dict[str, Results | NotEmulableError] = {}
        seconds, start = {}, time.perf_counter()
        for each in self.compute([self.theory, *wanted], values):
            if each is self.theory:
                products = flatten(each.current_state)
                # Cobaya takes only False itself for a rejection, and not NumPy's.
                if not products and CAMBS_RESULTS not in each.current_state:
                    raise RejectedError(f"{each} rejected the point")
                products |= {REDSHIFTS + name: np.array(z) for name, z in self.redshifts().items()}
                products = dict(sorted(products.items()))
            elif name := wanted.get(each):
                seconds[name] = time.perf_counter() - start
                try:
                    results[name] = results_of(each)
                except NotEmulableError as error:
                    results[name] = error
            start = time.perf_counter()
        outputs = self.evaluate(values[None], [None], vetoes)
        return Computed(products, results, seconds, self.controls.messages(), outputs)

    def run(
        self,
        values: Floats,
        interacting: bool,
        names: Collection[str] = (),
        vetoes: Sequence[int] = (),
        is_cheap: bool = False,
    ) -> Computed | Fault:
        """Runs the Boltzmann code and the Theories with these names, and then Cobaya's likelihoods."""
        try:
            with self.stopping_at_errors(), np.errstate(all="ignore"):
                self._begin_run(values, interacting, is_cheap)
                return self._compute_all(values, names, vetoes)
        except (MemoryError, NotEmulableError):  # no fault of this point
            raise
        except RejectedError as error:
            if reason := self.controls.why_out_of_range():
                return Fault(f"the model does not hold at {self.where(values)}: {reason}", END_THE_PRIOR)
            return Fault(str(error), is_deliberate=True)
        except Exception as error:
            if self.controls.is_rejection(error) and not self.errors.choice_for(self.theory):
                return Fault(" ".join(str(error).split()), is_deliberate=True)
            return self.errors.fault(error, self.where(values))
