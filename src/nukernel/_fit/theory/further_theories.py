"""Decides from a few real runs which further Theories the surrogate emulates. Cobaya computes the rest."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._emulator.products import NotEmulableError
from ..._emulator.regression import are_whole
from ..._support.arrays import Floats
from ..setting.problem import Problem
from ..setting.states import Results, Structure, names_its_arrays
from ..setting.untouched import Computed
from .start import candidates
from .tasks import RunTask, all_products, pickle_recipe, run_theory
from .workers import Workers

_PROBES, _MOST_TRIES = 3, 9
_QUANTILES = (0.97, 0.03, 0.6, 0.3)  # of the strength's prior
_ELSEWHERE = "the likelihoods also get results that it keeps outside its state"


class Left(NamedTuple):
    """A Theory that Cobaya computes at each call of the likelihoods."""

    name: str
    reason: str
    seconds: float


class Choice(NamedTuple):
    served: dict[str, Structure]
    left: list[Left]


class _Probe(NamedTuple):
    values: Floats
    computed: Computed


def _tasks(problem: Problem, names: Sequence[str]) -> Iterator[RunTask]:
    """Yields ΛCDM at the start, and then other points at strengths across the prior."""
    pickled, quantiles = pickle_recipe(problem.recipe), itertools.cycle(_QUANTILES)
    for count, (value, point) in enumerate(candidates(problem)):
        values = problem.values_at(problem.strength.prior.ppf(next(quantiles)) if count else value, point)
        if problem.passes_joint_priors(values[None])[0]:
            yield RunTask(pickled, values, count > 0, names, problem.joint_priors)


def _probes(problem: Problem, names: Sequence[str], workers: Workers) -> list[_Probe]:
    tasks, found = itertools.islice(_tasks(problem, names), _MOST_TRIES), list[_Probe]()
    while batch := list(itertools.islice(tasks, _PROBES - len(found))):
        for index, result in sorted(workers.run(run_theory, batch), key=lambda pair: pair[0]):
            if result and isinstance(result.outcome, Computed):
                found.append(_Probe(batch[index].values, result.outcome))
    return found


def _structure(results: Sequence[Results | NotEmulableError], is_named: bool) -> Structure:
    """Returns what all these runs have in common, or raises NotEmulableError."""
    plain = [each for each in results if isinstance(each, Results)]
    if len(plain) < len(results):
        raise next(each for each in results if isinstance(each, NotEmulableError))
    first = plain[0].structure
    if any(each.structure != first for each in plain):
        raise NotEmulableError("its results change in shape or in text from point to point")
    table = np.array([np.concatenate([each.numbers[key] for key in first]) for each in plain])
    if not table.size:
        raise NotEmulableError("its state holds no numbers")
    if not is_named and (are_whole(table) & (table != table[0]).any(axis=0)).any():
        raise NotEmulableError("its state holds a whole number that jumps from point to point")
    return first


def _reproduces(problem: Problem, served: dict[str, Structure], probes: Sequence[_Probe]) -> bool:
    problem.setup.serve(served)
    return all(
        problem.reproduces(values, all_products(computed, served), computed.outputs)
        for values, computed in probes
    )


def choose(problem: Problem, workers: Workers) -> Choice:
    """A Theory with a plain state may keep more elsewhere, so Cobaya's own results must confirm it."""
    setup, names = problem.setup, problem.setup.candidates()
    if not names or not (probes := _probes(problem, names, workers)):
        return Choice({}, [])
    named = [name for name in names if names_its_arrays(setup.others[name])]
    plain, reasons = {}, {}
    for name in names:
        try:
            plain[name] = _structure([each.computed.results[name] for each in probes], name in named)
        except NotEmulableError as error:
            if name in named:
                raise NotEmulableError(f"the fit cannot emulate {name}, since {error}") from None
            reasons[name] = str(error)

    unnamed = [name for name in plain if name not in named]
    for dropped in ([], *([name] for name in unnamed), unnamed):
        served = {name: each for name, each in plain.items() if name not in dropped}
        if _reproduces(problem, served, probes):
            break
    else:  # none of those is the cause, which the first run will name
        served, dropped = plain, []
    reasons |= dict.fromkeys(dropped, _ELSEWHERE)
    seconds = {name: min(each.computed.seconds[name] for each in probes) for name in reasons}
    return Choice(served, [Left(name, reason, seconds[name]) for name, reason in reasons.items()])
