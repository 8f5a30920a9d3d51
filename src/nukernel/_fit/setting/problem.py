"""From a level and a point to the user's parameters, and from Cobaya's outputs to a density.

A point holds the theory's parameters first, which are the `slow` ones, and then the nuisance parameters.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._emulator.products import Products, cropped
from ..._support.arrays import Bools, Floats
from ..numerics.points import Points
from ..numerics.space import Parameter, Space
from .components import Outputs, Recipe
from .model import Setup
from .strength import Strength, choose

_SAME = 0.02  # in a log-likelihood, for the same products on both sides
_ROUNDING = 1e-11
_NOISE_MARGIN = 20  # times the difference between two calls, for a likelihood with noise of its own


class Problem:
    def __init__(self, recipe: Recipe, strength: str | None) -> None:
        self.recipe, self.setup = recipe, Setup(recipe)
        setup, model = self.setup, self.setup.model
        read = setup.read_in_a_run()
        slow = [name for name in setup.sampled if setup.fed_by(name) & read]
        name = choose(setup, strength, slow)
        slow.remove(name)
        names = [*slow, *(each for each in setup.sampled if each not in (name, *slow))]
        if not slow or len(names) < 2:
            raise ValueError(
                "fit needs two sampled parameters beside the interaction's strength, and the theory must "
                "read at least one of them"
            )
        details = model.parameterization.sampled_params_info()
        priors = dict(zip(setup.sampled, model.prior.pdf, strict=True))
        self.space = Space(
            [Parameter(each, priors[each], bool(details[each].get("periodic"))) for each in names]
        )
        self.slow, self.slow_space = len(slow), self.space.leading(len(slow))
        self.start, self.first_widths = self.space.start(
            dict(zip(setup.sampled, model.prior.ref_pdf, strict=True)),
            {each: details[each].get("proposal") for each in names},
        )
        # The slow parameters that only the interaction reads, such as a power law's index
        self.own = [
            index for index, each in enumerate(slow) if setup.fed_by(each) & read <= setup.controls.own
        ]
        self._order = [[name, *names].index(each) for each in setup.sampled]
        # ΛCDM's strength may lie beyond its prior.
        supports = np.array([priors[each].support() for each in setup.sampled]).T
        self.bounds = np.where(np.equal(self._order, 0), [[-np.inf], [np.inf]], supports)
        self._is_nuisance = np.greater(self._order, self.slow)
        at_start, is_strength = self.values_at(0, self.start), np.equal(self._order, 0)
        self.strength = Strength(setup, name, lambda value: np.where(is_strength, value, at_start))
        # Until something is found to read it. No run has quite this value, so no cache can confuse the two.
        self.strength_in_lcdm = float(priors[name].ppf(0.5 + 1e-6))
        self.joint_priors = [
            index for index in range(len(model.prior.external)) if index not in self.strength.own_priors
        ]
        self._data = [*self.joint_priors, *range(len(model.prior.external), self.first_derived)]

    @property
    def first_derived(self) -> int:
        """Among the columns of the outputs."""
        return len(self.setup.model.prior.external) + len(self.setup.model.likelihood)

    def arranged(self, strengths: Any, others: Floats) -> Floats:
        """In Cobaya's order. Any nuisance parameters that `others` lacks are at their start."""
        if others.shape[1] < len(self.space):
            rest = self.space.values(self.start[None])[:, others.shape[1] :]
            others = np.hstack([others, np.repeat(rest, len(others), axis=0)])
        return np.column_stack([strengths, others])[:, self._order]

    def values_at(self, strength: float, point: Floats) -> Floats:
        return np.asarray(self.arranged([strength], self.space.values(point[None]))[0])

    def values(self, points: Points) -> Floats:
        """For whole points, or for their slow parts."""
        is_whole = points.coordinates.shape[1] == len(self.space)
        others = (self.space if is_whole else self.slow_space).values(points.coordinates)
        strengths = np.where(points.is_lcdm, self.strength_in_lcdm, self.strength.value(points.levels))
        return self.arranged(strengths, others)

    def with_first_nuisance(self, values: Floats) -> Floats:
        """Returns these values with the nuisance parameters at their start."""
        return np.where(self._is_nuisance, self.values_at(0, self.start), values)

    def with_other_nuisance(self, values: Floats) -> Floats:
        """Returns these values with random nuisance parameters near their start, where one may be zero."""
        random = np.random.default_rng(np.frombuffer(values.tobytes(), np.uint32))
        point = self.space.clip(self.start + self.first_widths * random.normal(size=len(self.start)))
        return np.where(self._is_nuisance, self.values_at(0, point), values)

    def log_data(self, columns: Floats) -> Floats:
        """The likelihoods, and the prior block without the strength's own entries. NaN counts as excluded."""
        with np.errstate(invalid="ignore"):
            total = columns[:, self._data].sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)

    def reproduces(self, values: Floats, products: Products, real: Outputs) -> bool:
        """Tells whether the likelihoods give on these products what Cobaya gave in their own run."""
        products = cropped(products, self.setup.last_multipole())

        def replayed() -> float:
            outputs = self.setup.outputs(values[None], [products], self.joint_priors)
            return float(self.log_data(outputs.columns)[0])

        true, first = float(self.log_data(real.columns)[0]), replayed()
        if first == true or abs(first - true) < _SAME + _ROUNDING * abs(first):
            return True
        noise = max(abs(replayed() - first) for _ in range(3))
        return bool(abs(first - true) < _NOISE_MARGIN * noise)

    def passes_joint_priors(self, values: Floats) -> Bools:
        """For rows in Cobaya's order. Users often cut with those where the theory would fail."""
        passes = np.ones(len(values), bool)
        for index, row in enumerate(values if self.joint_priors else ()):
            try:
                with np.errstate(all="ignore"):
                    priors = np.array(self.setup.model.prior.logps_external(self.setup.inputs(row)), float)
                passes[index] = np.isfinite(priors[self.joint_priors]).all()
            except Exception:  # the likelihood's own call will say why
                continue
        return passes
