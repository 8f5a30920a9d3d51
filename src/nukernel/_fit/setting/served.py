"""What the surrogate serves of one component: its state, and the attributes that it writes on itself."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from cobaya import Likelihood

from ..._support.arrays import Floats
from . import cobaya_insides as insides
from .answers import Answers, Questions
from .products import INPUTS
from .templates import NotServableError, Parts, Template, take_apart

STATE = ""  # stands for Cobaya's `state` among the names of the attributes
Results: TypeAlias = dict[str, Parts]


def attributes_of(component: Any, of_the_model: Mapping[str, Any]) -> Results:
    """All that can be taken apart, except Cobaya's own."""
    found = {}
    for name in sorted(vars(component).keys() - set(insides.NO_RESULTS)):
        with suppress(NotServableError):
            found[name] = take_apart(vars(component)[name], of_the_model)
    return found


def results_of(component: Any, names: Collection[str] | None, of_the_model: Mapping[str, Any]) -> Results:
    """Those with these names, or all. A likelihood's state depends on fast parameters, and is left out."""
    found = {}
    if not isinstance(component, Likelihood):
        state = {key: value for key, value in component.current_state.items() if key not in INPUTS}
        found[STATE] = take_apart(state, of_the_model)
    if names is None:
        return found | attributes_of(component, of_the_model)
    return found | {
        name: take_apart(vars(component).get(name), of_the_model) for name in names if name != STATE
    }


def changed(before: Results, after: Results) -> Results:
    return {name: parts for name, parts in after.items() if not parts.is_like(before.get(name))}


@dataclass(frozen=True)
class Served:
    templates: Mapping[str, Template]
    # Of a likelihood, by which it decides whether its cache is up to date; see own_cache.py.
    fixed_inputs: Mapping[str, Parts] = field(default_factory=dict)
    # Of a Theory, for each getter that is served in place of its results; see answers.py.
    questions: Mapping[str, Questions] = field(default_factory=dict)

    @property
    def attributes(self) -> list[str]:
        return [name for name in self.templates if name != STATE]

    @property
    def used(self) -> list[Any]:
        """Names the leaves that are served."""
        found: list[Any] = []
        for name, template in self.templates.items():
            found += template.used if name == STATE else [[name, index] for index in template.used]
        return found

    def with_template(self, name: str, template: Template) -> Served:
        return replace(self, templates={**self.templates, name: template})

    def results(self, component: Any, of_the_model: Mapping[str, Any]) -> Results:
        """Those that it has at present."""
        found = results_of(component, self.templates.keys() - self.questions.keys(), of_the_model)
        for name, questions in self.questions.items():
            found[name] = take_apart(Answers(getattr(component, name), questions), of_the_model)
        return found

    def numbers(self, results: Results) -> Floats:
        return np.concatenate([each.numbers(results[name].leaves) for name, each in self.templates.items()])

    def rebuilt(self, numbers: Floats, of_the_model: Mapping[str, Any]) -> dict[str, Any]:
        found, start = {}, 0
        for name, template in self.templates.items():
            found[name] = template.rebuilt(numbers[start : start + template.size], of_the_model)
            start += template.size
        return found
