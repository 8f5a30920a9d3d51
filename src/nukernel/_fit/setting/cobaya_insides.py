"""Every use of Cobaya's private attributes. A test looks each of them up in the installed release."""

from __future__ import annotations

from typing import Any

OF_A_MODEL = ("_component_order", "_dependencies", "_must_provide", "_params_of_dependencies")
OF_A_THEORY = ("_helpers", "_input_params_extra", "_states")
CACHE = "_states"


def in_order(model: Any) -> list[Any]:
    """The theories and likelihoods, each after those that it needs."""
    return list(model._component_order)


def needed_by(model: Any, component: Any) -> set[Any]:
    """The components that it needs, directly or not."""
    return set(model._dependencies[component])


def asked_of(model: Any, component: Any) -> list[tuple[str, Any]]:
    """The name and the options of each requirement that it meets."""
    return [(each.name, each.options) for each in model._must_provide[component]]


def indirect_inputs(model: Any, component: Any) -> list[str]:
    """The input parameters that it requires, and those of the components that it needs, in Cobaya's order."""
    indirect = dict(zip(model._component_order, model._params_of_dependencies, strict=True))
    return list(indirect.get(component, ()))


def parameters_read(model: Any, component: Any) -> set[str]:
    return {*component.input_params, *indirect_inputs(model, component)}


def own_inputs(model: Any, theory: Any) -> set[str]:
    """The input parameters that it takes or requires itself."""
    return {*theory.input_params, *theory._input_params_extra} & set(model.input_params)


def forget(theory: Any) -> None:
    """Empties its cache."""
    theory._states.clear()


def helpers(theory: Any) -> list[Any]:
    return list(theory._helpers.values())
