"""Finds out which further components the surrogate can serve, by a trial against Cobaya's own result."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from cobaya import Likelihood

from ..._support.arrays import Floats
from . import cobaya_insides as insides
from .answers import recording
from .model import Recipe, Setup
from .own_cache import Trial
from .products import Products, cropped
from .served import STATE, Results, Served, attributes_of, changed
from .templates import NotServableError, Template

# A Theory with more sampled parameters of its own would cost more runs than it spares.
_MOST_OWN_PARAMETERS = 6
_MOST_CHOICES = 16  # of theories to serve together; each needs a new model
_MOST_TRIALS = 400  # in the search for one Theory's unused leaves
_SAME = 1e-7  # the relative change of an output that rounding can explain


def _sampled_among(setup: Setup, inputs: set[str]) -> set[str]:
    return {name for name in setup.sampled if setup.fed_by(name) & inputs}


def candidates(setup: Setup) -> list[str]:
    """The components that read the cosmology, or that the Boltzmann code needs."""
    slow, found = _sampled_among(setup, insides.parameters_read(setup.model, setup.theory)), []
    for name, component in setup.others.items():
        read = _sampled_among(setup, setup.slow_inputs(component))
        if component in setup.upstream or (read & slow and len(read - slow) <= _MOST_OWN_PARAMETERS):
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

    The run before must still do so too. That shows a result which a Theory has kept elsewhere.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._earlier: list[tuple[Floats, Products, Floats]] = []  # one or none

    def require(self, values: Floats, products: Products) -> None:
        setup = self._setup
        rows = _with_other_nuisance(setup, values, setup.read_in_a_run(), 1)
        latest = rows, products, setup.real_outputs(rows).columns
        if not all(_replays(setup, *each) for each in (latest, *self._earlier)):
            raise NotServableError("the arrays and floats in its results do not reproduce the likelihoods")
        self._earlier = [latest]


class _Reference(NamedTuple):
    """One real run, and Cobaya's outputs at some nuisance parameters."""

    products: Products
    results: Mapping[str, Results]  # what each component wrote in it
    rows: Floats
    outputs: Floats

    def is_met_by(self, setup: Setup, served: Mapping[str, Served]) -> bool:
        setup.serve(served)
        try:
            return _replays(setup, self.rows, setup.with_served(self.products, self.results), self.outputs)
        except NotServableError:
            return False


def _written(setup: Setup, name: str, at_first: Results, after_the_run: Results) -> Results:
    """With any attribute that a getter has filled in since, and that each run may have to reset."""
    now = attributes_of(setup.others[name], setup.of_the_model)
    names = changed(at_first, after_the_run).keys() | changed(after_the_run, now).keys()
    return {key: parts for key, parts in after_the_run.items() if key in names}


def _reference(setup: Setup, names: Sequence[str], starts: Floats) -> _Reference | None:
    """At the first of the starts that is allowed. The setup must not have computed anything yet."""
    read = setup.read_in_a_run().union(*(setup.slow_inputs(setup.others[name]) for name in names))
    at_first = {name: attributes_of(setup.others[name], setup.of_the_model) for name in names}
    for values in starts:
        try:
            products, results = setup.run_in_parts(values, False, dict.fromkeys(names))
        except MemoryError:
            raise
        except Exception:  # the fit's own first run will say why
            continue
        rows = _with_other_nuisance(setup, values, read, 2)
        outputs = setup.real_outputs(rows).columns
        likelihoods = outputs[:, len(setup.model.prior.external) :][:, : len(setup.model.likelihood)]
        if np.isfinite(likelihoods).all(axis=1).any():
            written = {
                name: _written(setup, name, at_first[name], each)
                for name, each in results.items()
                if isinstance(each, dict)
            }
            return _Reference(products, written, rows, outputs)
    return None


def _served_in_full(setup: Setup, reference: _Reference, name: str) -> Served:
    """The setup must be as the reference has left it."""
    component, results = setup.others[name], reference.results[name]
    if not isinstance(component, Likelihood):
        return Served({key: Template.of(parts) for key, parts in results.items()})
    fast = insides.own_inputs(setup.model, component) - setup.slow_inputs(component)
    return Trial(component, results, setup.of_the_model).served(fast)


def _served_by_answers(setup: Setup, reference: _Reference, name: str) -> Served | None:
    """None if nothing asks it anything. The reference gains the answers."""
    theory = setup.others[name]
    for each in setup.others.values():
        if theory in insides.needed_by(setup.model, each):
            insides.forget(each)  # so that it asks again
    with recording(theory, (each for each, _ in insides.asked_of(setup.model, theory))) as asked:
        setup.real_outputs(reference.rows[:1])
    questions = {getter: each for getter, each in asked.items() if each}
    if not questions:
        return None
    answers = Served({}, questions=questions).results(theory, setup.of_the_model)
    results = reference.results[name]
    results.update({getter: answers[getter] for getter in questions})
    return Served({key: Template.of(results[key]) for key in (STATE, *questions)}, questions=questions)


def _without_unused_leaves(setup: Setup, reference: _Reference, name: str, result: str) -> dict[str, Served]:
    """Halves each block of leaves until it can be left out, or is a single leaf."""
    served = dict(setup.served)
    blocks = [list(served[name].templates[result].used)]
    for block in itertools.islice(blocks, _MOST_TRIALS):  # the list grows meanwhile
        template = served[name].templates[result]
        fewer = replace(template, used=sorted(set(template.used) - set(block)))
        tried = served | {name: served[name].with_template(result, fewer)}
        if reference.is_met_by(setup, tried):
            served = tried
        elif len(block) > 1:
            blocks += [block[: len(block) // 2], block[len(block) // 2 :]]
    return served


def _choices(names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """With the largest first."""
    for count in range(len(names), 0, -1):
        yield from itertools.combinations(names, count)


def _largest_choice(
    recipe: Recipe, reference: _Reference, in_full: Mapping[str, Served]
) -> dict[str, Served]:
    """As many of these components as reproduce the reference together, without their unused leaves."""
    for names in itertools.islice(_choices(list(in_full)), _MOST_CHOICES):
        # Its components have computed nothing, so the trial shows any result that is not served.
        fresh = Setup(recipe)
        served = {name: in_full[name] for name in names}
        if not reference.is_met_by(fresh, served):
            continue
        for name in names:
            for result in in_full[name].templates:
                served = _without_unused_leaves(fresh, reference, name, result)
                fresh.serve(served)
        if all(np.isfinite(each).all() for each in fresh.with_served({}, reference.results).values()):
            return served
    return {}


def servable(recipe: Recipe, setup: Setup, starts: Floats) -> dict[str, Served]:
    """As many components as can be served. `starts` are rows of all sampled values."""
    reference = _reference(setup, candidates(setup), starts)
    if reference is None:
        return {}
    in_full, by_answers = {}, {}
    for name in reference.results:
        with suppress(NotServableError):
            in_full[name] = _served_in_full(setup, reference, name)
    served = _largest_choice(recipe, reference, in_full)

    # If none of a Theory's own numbers is used, its results lie elsewhere.
    for name in in_full:
        if not isinstance(setup.others[name], Likelihood) and not (name in served and served[name].used):
            with suppress(NotServableError):
                if found := _served_by_answers(setup, reference, name):
                    by_answers[name] = found
    if by_answers:
        second = _largest_choice(recipe, reference, in_full | by_answers)
        return second if len(second) >= len(served) else served
    return served
