"""The names under which runs are kept: one for the theory's settings, and one for each point."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..._emulator.products import plain
from ..._support.arrays import Floats
from ..setting import cobaya_insides as insides
from ..setting.model import Setup
from .fingerprint import fingerprint, is_ours

_NO_EFFECT = ("speed", "stop_at_error", "input_params", "output_params", "python_path")


def _canonical(value: Any) -> Any:
    """Format 1's names rest on this."""
    if isinstance(value, Mapping):
        return sorted((str(key), _canonical(each)) for key, each in value.items())
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    return list(map(_canonical, value)) if isinstance(value, list | tuple) else repr(value)


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(_canonical(value)).encode()).hexdigest()[:20]


def settings(setup: Setup) -> dict[str, str]:
    """Returns hashes of all that decides the products, apart from the values that the theory receives."""
    info, theory = setup.model.info(), setup.theory
    blocks = {**info["likelihood"], **info["theory"]}
    theories = [
        [type(each), {key: value for key, value in blocks[name].items() if key not in _NO_EFFECT}]
        for name, each in [*setup.model.theory.items(), *setup.model.likelihood.items()]
        if name in blocks and each in setup.in_run
    ]
    asked = (
        theory.requested().items() if hasattr(theory, "requested") else insides.asked_of(setup.model, theory)
    )
    # Distances are moved to the redshifts that a later fit wants.
    left_out = {*setup.redshifts(), *theory.output_params}
    wanted = {fingerprint(list(each)) for each in asked if each[0] not in left_out}
    served: list[Any] = list(setup.served)
    # A helper Theory has no block of its own.
    served += [
        type(each) for name, each in setup.others.items() if name not in blocks and each in setup.in_run
    ]
    return {
        "options or versions of the theories": fingerprint([theories, setup.controls.build(), *served]),
        "products for the likelihoods": fingerprint(wanted),
        "derived parameters": fingerprint(sorted(theory.output_params)),
    }


def _read_by_others(setup: Setup, values: Floats) -> dict[str, float]:
    """By the further theories of a run."""
    inputs = setup.inputs(values)
    return {name: plain(inputs[name]) for name in setup.read_by_further_theories()}


def point_key(setup: Setup, values: Floats, interacting: bool, is_cheap: bool = False) -> str:
    """From what the theory receives, so an edit of a parameter's or a rate's function changes it."""
    received, rates = setup.received(values), None
    if interacting:
        with suppress(Exception):  # the run will fail and say why
            rates = setup.controls.users_rates(received)
    elif is_ours(type(setup.theory)):  # a subclass might read the interaction's parameters for itself
        received = {name: value for name, value in received.items() if name not in setup.controls.own}
    return _digest([_read_by_others(setup, values) | received, interacting, rates, *["cheap"] * is_cheap])


def lcdm_key_of_format_1(setup: Setup, values: Floats) -> str:
    return _digest([_read_by_others(setup, values) | setup.received(values), False, None])
