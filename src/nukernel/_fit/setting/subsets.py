"""Leaves likelihoods out of an input, with all that served only them.

The theory is still asked for what they needed, so that its runs are those of the whole input.
"""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cobaya.tools import get_external_function

from ..._emulator.products import CAMBS_RESULTS
from . import cobaya_insides as insides
from .components import Recipe
from .inputs import Info
from .model import Setup


def _needs(setup: Setup) -> Iterator[tuple[str, Any]]:
    """What the theory is asked for, in the form in which a likelihood asks."""
    if not hasattr(setup.theory, "requested"):
        yield from insides.asked_of(setup.model, setup.theory)
        return
    # A Boltzmann code takes the options of a power spectrum apart, and files them under a tuple.
    for key, options in setup.theory.requested().items():
        if key == CAMBS_RESULTS:
            continue
        yield (key, options) if isinstance(key, str) else (key[0], {**options, "vars_pairs": [key[-2:]]})


def _arguments(details: Mapping[str, Any]) -> set[str]:
    """Of a parameter that is a function of others."""
    functions = [details.get(key) for key in ("value", "derived")]
    return {
        name
        for each in functions
        if isinstance(each, str) or callable(each)
        for name in inspect.getfullargspec(get_external_function(each)).args
    }


def _parameters_left_out(setup: Setup, kept: set[Any], names: Sequence[str]) -> set[str]:
    model, details = setup.model, setup.updated_info()["params"]
    arguments = {name: _arguments(each) for name, each in details.items()}

    def with_sources(parameters: set[str]) -> set[str]:
        sources = set().union(*(arguments.get(name, ()) for name in parameters)) - parameters
        return with_sources(parameters | sources) if sources else parameters

    def read_by(components: set[Any]) -> set[str]:
        return with_sources(set().union(*(insides.parameters_read(model, each) for each in components)))

    dropped = set(model.components) - kept
    gone = (read_by(dropped) - read_by(kept)) | {name for each in dropped for name in each.output_params}
    kinds = {kind for each in dropped for kind in each.type_list}
    kinds -= {kind for each in kept for kind in each.type_list}
    gone |= {f"chi2__{name}" for name in (*names, *kinds)}
    while further := {name for name, each in arguments.items() if each & gone} - gone:
        gone |= further
    return gone


def without(info: Info, names: Sequence[str]) -> Recipe:
    if not names:
        return Recipe(info)
    if unknown := [name for name in names if name not in info["likelihood"]]:
        raise ValueError(
            f"there is no likelihood {unknown[0]!r}; the input has {', '.join(info['likelihood'])}"
        )
    if set(names) == set(info["likelihood"]):
        raise ValueError("no likelihood would be left after --without")
    setup = Setup(Recipe(info))
    model = setup.model
    kept = {
        *setup.parts,
        *setup.upstream,
        *(each for name, each in model.likelihood.items() if name not in names),
    }
    kept |= set().union(*(insides.needed_by(model, each) for each in kept))
    if needed := [name for name in names if model.likelihood[name] in kept]:
        raise ValueError(f"another likelihood needs {needed[0]}; leave that one out too")
    gone = _parameters_left_out(setup, kept, names)
    varying = set().union(*map(setup.fed_by, setup.sampled))
    priors = {}
    for name, entry in (info.get("prior") or {}).items():
        read = set(model.prior.external[name].params)
        if not read & gone:
            priors[name] = entry
        elif read & varying - gone:
            raise ValueError(
                f"the prior {name} ties {min(read & gone)}, which would be left out, to "
                f"{min(read & varying - gone)}; write an input without that prior"
            )
    smaller = {key: value for key, value in info.items() if key != "prior"} | {
        "theory": {name: each for name, each in info["theory"].items() if model.theory[name] in kept},
        "likelihood": {name: each for name, each in info["likelihood"].items() if name not in names},
        "params": {name: each for name, each in info["params"].items() if name not in gone},
    }
    return Recipe(smaller | ({"prior": priors} if priors else {}), list(_needs(setup)))
