"""Finds out which further theories the surrogate can serve, by a trial against Cobaya's own result."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats
from . import cobaya_insides as insides
from .model import Recipe, Setup
from .products import Products, cropped
from .templates import NotServableError, Parts, Template

# A Theory with more sampled parameters of its own would cost more runs than it spares.
_MOST_OWN_PARAMETERS = 6
_MOST_CHOICES = 16  # of theories to serve together; each needs a new model
_MOST_TRIALS = 400  # in the search for one Theory's unused leaves
_SAME = 1e-7  # the relative change of an output that rounding can explain


def _sampled_among(setup: Setup, inputs: set[str]) -> set[str]:
    return {name for name in setup.sampled if setup.fed_by(name) & inputs}


def candidates(setup: Setup) -> list[str]:
    """The theories that read the cosmology, or that the Boltzmann code needs."""
    slow, found = _sampled_among(setup, insides.parameters_read(setup.model, setup.theory)), []
    for name, theory in setup.others.items():
        read = _sampled_among(setup, insides.parameters_read(setup.model, theory))
        if theory in setup.upstream or (read & slow and len(read - slow) <= _MOST_OWN_PARAMETERS):
            found.append(name)
    return found


def _with_other_nuisance(setup: Setup, values: Floats, read: set[str], count: int) -> Floats:
    """These values, and rows in which the parameters that no run reads are drawn from their priors."""
    random = np.random.default_rng(np.frombuffer(values.tobytes(), np.uint32))
    rows, fixed = np.tile(values, (1 + count, 1)), _sampled_among(setup, read)
    for index, (name, prior) in enumerate(zip(setup.sampled, setup.model.prior.pdf, strict=True)):
        if name not in fixed:
            rows[1:, index] = prior.rvs(count, random_state=random)
    return rows


def _replays(setup: Setup, rows: Floats, products: Products, real: Floats) -> bool:
    products = cropped(products, setup.last_multipole())
    replayed = setup.outputs(rows, [products] * len(rows), ()).columns
    return bool(np.allclose(replayed, real, _SAME, 0, equal_nan=True))


class Faithfulness:
    """After each run: the served numbers must give the likelihoods that the theories' own states give.

    The run before must still do so too. That shows a result which a Theory has kept on itself.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._earlier: list[tuple[Floats, Products, Floats]] = []  # one or none

    def require(self, values: Floats, products: Products) -> None:
        setup = self._setup
        rows = _with_other_nuisance(setup, values, setup.read_in_a_run(), 1)
        latest = rows, products, setup.real_outputs(rows).columns
        if not all(_replays(setup, *each) for each in (latest, *self._earlier)):
            raise NotServableError("more than the numbers in its results changes from point to point")
        self._earlier = [latest]


class _Reference(NamedTuple):
    """One real run, and Cobaya's outputs at some nuisance parameters."""

    products: Products
    states: Mapping[str, Parts]
    rows: Floats
    outputs: Floats

    def is_met_by(self, setup: Setup, templates: Mapping[str, Template]) -> bool:
        setup.serve(templates)
        return _replays(setup, self.rows, setup.with_served(self.products, self.states), self.outputs)


def _reference(setup: Setup, names: Sequence[str], starts: Floats) -> _Reference | None:
    """At the first of the starts that is allowed."""
    read = setup.read_in_a_run().union(
        *(insides.parameters_read(setup.model, setup.others[n]) for n in names)
    )
    for values in starts:
        try:
            products, states = setup.run_in_parts(values, False, names)
        except MemoryError:
            raise
        except Exception:  # the fit's own first run will say why
            continue
        rows = _with_other_nuisance(setup, values, read, 2)
        outputs = setup.real_outputs(rows).columns
        likelihoods = outputs[:, len(setup.model.prior.external) :][:, : len(setup.model.likelihood)]
        if np.isfinite(likelihoods).all(axis=1).any():
            parts = {name: each for name, each in states.items() if isinstance(each, Parts)}
            return _Reference(products, parts, rows, outputs)
    return None


def _without_unused_leaves(setup: Setup, reference: _Reference, name: str) -> Template:
    """Halves each block of leaves until it can be left out, or is a single leaf."""
    templates = dict(setup.served)
    blocks = [list(templates[name].used)]
    for block in itertools.islice(blocks, _MOST_TRIALS):  # the list grows meanwhile
        fewer = replace(templates[name], used=sorted(set(templates[name].used) - set(block)))
        if reference.is_met_by(setup, templates | {name: fewer}):
            templates[name] = fewer
        elif len(block) > 1:
            blocks += [block[: len(block) // 2], block[len(block) // 2 :]]
    return templates[name]


def _choices(names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """With the largest first."""
    for count in range(len(names), 0, -1):
        yield from itertools.combinations(names, count)


def servable(recipe: Recipe, setup: Setup, starts: Floats) -> dict[str, Template]:
    """The templates of as many theories as can be served. `starts` are rows of all sampled values."""
    reference = _reference(setup, candidates(setup), starts)
    if reference is None:
        return {}
    for names in itertools.islice(_choices(list(reference.states)), _MOST_CHOICES):
        # Its theories have computed nothing, so one that keeps its results on itself fails the trial.
        fresh = Setup(recipe)
        templates = {name: Template.of(reference.states[name]) for name in names}
        if not reference.is_met_by(fresh, templates):
            continue
        for name in names:
            templates[name] = _without_unused_leaves(fresh, reference, name)
            fresh.serve(templates)
        if all(np.isfinite(each).all() for each in fresh.with_served({}, reference.states).values()):
            return templates
    return {}
