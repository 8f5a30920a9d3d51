"""Serves the tables of a likelihood that caches its slow part on itself.

Such a likelihood compares some of its inputs with a key that it has kept, and computes its tables anew if
they differ. The fit therefore holds those inputs and that key at the values of one run, and exchanges only
the tables. It finds both by trial: they are what makes the likelihood compute again when it is disturbed.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from .overriding import overridden
from .served import Results, Served, changed, results_of
from .templates import NotServableError, Parts, Template, take_apart


class _Provider:
    """Stands in for Cobaya's. It notes each answer, and gives the `fixed` ones in place of the true ones."""

    def __init__(self, provider: Any, fixed: Mapping[str, Any]) -> None:
        self._provider, self._fixed = provider, fixed
        self.answers: dict[str, Any] = {}

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._provider, name)
        return self._getter(name, found) if name.startswith("get_") else found

    def _getter(self, name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def get(*arguments: Any, **options: Any) -> Any:
            question = repr([name, arguments, options])
            if question in self._fixed:
                return self._fixed[question]
            self.answers[question] = method(*arguments, **options)
            return self.answers[question]

        return get


def calculate(
    likelihood: Any,
    state: dict[str, Any],
    values: Mapping[str, Any],
    fixed_inputs: Mapping[str, Parts],
    of_the_model: Mapping[str, Any],
) -> dict[str, Any]:
    """Fills the state in, and returns the provider's answers. An input is a parameter, or such an answer."""
    fixed = {name: parts.joined(of_the_model) for name, parts in fixed_inputs.items()}
    provider = _Provider(likelihood.provider, fixed)
    values = {name: fixed.get(name, value) for name, value in values.items()}
    with overridden([likelihood], "provider", [provider]):
        type(likelihood).calculate(likelihood, state, True, **values)
    return provider.answers


class Trial:
    """On a likelihood that has just been called, and that has written the attributes with these `names`."""

    def __init__(self, likelihood: Any, names: Collection[str], of_the_model: Mapping[str, Any]) -> None:
        self._likelihood, self._of_the_model = likelihood, of_the_model
        self._values = dict(likelihood.current_state["params"])
        self._answers = self._call({})
        before = results_of(likelihood, names, of_the_model)
        self._call({})
        counters = changed(before, results_of(likelihood, names, of_the_model))
        self._cache = {name: parts for name, parts in before.items() if name not in counters}

    def _call(self, fixed_inputs: Mapping[str, Parts]) -> dict[str, Any]:
        with suppress(Exception):  # disturbed numbers may make no sense to it
            return calculate(self._likelihood, {}, self._values, fixed_inputs, self._of_the_model)
        return {}

    def _put(self, cache: Results) -> None:
        for name, parts in cache.items():
            vars(self._likelihood)[name] = parts.joined(self._of_the_model)

    def _taken(self) -> Results:
        return results_of(self._likelihood, self._cache, self._of_the_model)

    def _is_compared(self, name: str, parts: Parts) -> bool:
        """Whether another value of this input changes the cache."""
        self._put(self._cache)
        before = self._taken()
        self._call({name: parts.disturbed(range(len(parts.leaves)))})
        return bool(changed(before, self._taken()))

    def _overwritten(self, name: str, leaves: list[int]) -> list[int]:
        """Those of these leaves that a call overwrites if they are disturbed: the key, and any notes."""
        if not leaves:
            return []
        disturbed = self._cache[name].disturbed(leaves)
        self._put(self._cache | {name: disturbed})
        self._call({})
        if disturbed.has_leaves_of(self._taken()[name], leaves):
            return []
        if len(leaves) == 1:
            return leaves
        half = len(leaves) // 2
        return self._overwritten(name, leaves[:half]) + self._overwritten(name, leaves[half:])

    def served(self, fast_parameters: Collection[str]) -> Served:
        inputs = {name: value for name, value in self._values.items() if name not in fast_parameters}
        fixed = {}
        for name, value in (inputs | self._answers).items():
            parts = take_apart(value, self._of_the_model)
            if self._is_compared(name, parts):
                fixed[name] = parts
        if not fixed:
            raise NotServableError("it keeps no cache on itself")

        templates = {}
        for name, parts in self._cache.items():
            leaves = list(range(len(parts.leaves)))
            key = {index: parts.leaves[index] for index in self._overwritten(name, leaves)}
            tables = [index for index in leaves if index not in key]
            templates[name] = replace(Template.of(parts), used=tables, constants=key)
        return Served(templates, fixed)
