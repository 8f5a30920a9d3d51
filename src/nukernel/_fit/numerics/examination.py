"""Samples the posterior on one surrogate, and puts the samples through every check."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .checks.accuracy import Accuracy, check_accuracy, two_sets_of_probes
from .checks.completeness import check_completeness
from .checks.ends import check_ends
from .checks.errors import along_the_valley, beside_the_samples, check_errors
from .checks.failures import check_understood, check_walls, reaches_a_wall
from .checks.optima import Optimum, check_optima
from .checks.survey import Survey
from .density import Density
from .listener import Listener
from .posterior.modes import Mode
from .posterior.posterior import Posterior
from .posterior.region import Ground
from .posterior.sample import Sample
from .profile.peak import Peak
from .simulator import Fault
from .state import Context, State
from .verdicts import NeedsRefit, NeedsRuns, Passed, Refused, Setback


class Part(NamedTuple):
    """A mode, or ΛCDM, that has passed all checks."""

    mode: Mode | None  # None for ΛCDM
    sample: Sample
    accuracy: Accuracy
    optimum: Optimum


class Faint(NamedTuple):
    mode: Mode
    log_evidence: float
    optimum: Optimum


class Findings(NamedTuple):
    context: Context
    state: State
    modes: list[Part]
    faint: list[Faint]
    lcdm: Part | None
    errors: list[Fault]  # those that cut the posterior


class Examiner:
    """It gives the first verdict that is no pass. It remembers what a later round need not repeat."""

    def __init__(self, context: Context, has_lcdm: bool, most_runs: int, listener: Listener) -> None:
        self._context, self._has_lcdm, self._most_runs = context, has_lcdm, most_runs
        self._tell, self._found_curved = listener.step, listener.found_curved
        self._survey: Survey | None = None
        self._sampling_has_failed = False
        self._accuracy_has_failed = False
        self.samples: list[Sample] = []  # the latest

    def _unsampled(self, verdict: NeedsRuns) -> NeedsRuns | Refused:
        """The first time, the cause may be the ripples of a surrogate with too few runs."""
        if self._sampling_has_failed:
            return Refused(verdict.cause)
        self._sampling_has_failed = True
        return verdict

    def _search_for_peaks(self, state: State, posterior: Posterior) -> Passed[list[Peak]] | Setback:
        """In each round, since one round's samples may reach a peak that the next one's miss."""
        self._tell("searching the whole prior for further peaks")
        self._survey = self._survey or Survey(self._context, state)
        return check_completeness(self._context, state, self._survey, posterior, self._most_runs)

    def _locate_walls(self, posterior: Posterior) -> Passed[None] | Setback:
        runs = self._context.runs
        if not isinstance(understood := check_understood(runs), Passed):
            return understood
        hindered = [each for each in posterior.samplers if reaches_a_wall(runs, each.sample())]
        return check_walls(self._context, [each.sample_across_walls() for each in hindered], self._most_runs)

    def _measure_accuracy(
        self, state: State, posterior: Posterior, modes: Sequence[Mode | None]
    ) -> Passed[list[Accuracy]] | NeedsRuns | NeedsRefit:
        """After a failed try, the runs that pass are the best of several. So a second set must pass too."""
        context, budget = self._context, self._context.budget
        whole = posterior.sample()
        least_major = whole.log_evidence + np.log(budget.minor_weight)
        tested, spare = [], []
        for mode in modes:
            sample = posterior.sample_of(mode)
            is_minor = mode is not None and sample.log_evidence < least_major
            count = budget.fresh_runs // 2 if is_minor else budget.fresh_runs
            first, second = two_sets_of_probes(context, state.surrogate, sample, whole, count)
            tested.append(first)
            spare.append(second)
        verdict = check_accuracy(context, state, tested)
        if isinstance(verdict, NeedsRuns):
            self._accuracy_has_failed = True
        if isinstance(verdict, Passed) and self._accuracy_has_failed:
            self._tell("measuring the accuracy at further fresh runs")
            return check_accuracy(context, state, spare)
        return verdict

    def examine(self, state: State) -> Passed[Findings] | Setback:
        context = self._context
        if not isinstance(far := check_errors(context, state, along_the_valley(context, state)), Passed):
            return far
        if self._has_lcdm and not state.profile.lcdm:
            return NeedsRuns("the search for LCDM's best fit failed on the surrogate")
        self._tell("exploring the posterior")
        density = Density(context.target, state.surrogate)
        ground = Ground(
            density,
            context.runs.works_at,
            context.random,
            context.tolerances,
            context.budget,
            self._found_curved,
        )
        posterior = Posterior(ground, context.density(state.surrogate), state.profile)
        if not isinstance(explored := posterior.explore(self._has_lcdm), Passed):
            return self._unsampled(explored)
        self.samples = [sampler.sample() for sampler in posterior.samplers]
        if not isinstance(searched := self._search_for_peaks(state, posterior), Passed):
            return searched
        probes = beside_the_samples(context, posterior.samplers, searched.found)
        if not isinstance(near := check_errors(context, state, probes), Passed):
            return near
        if not isinstance(walls := self._locate_walls(posterior), Passed):
            return walls
        if not isinstance(ends := check_ends(context, state, posterior.sample()), Passed):
            return ends

        faint = posterior.faint_modes(searched.found)
        sampled: list[Mode | None] = [*posterior.modes()]
        count = len(sampled) + len(faint)
        self._tell(f"checking {'1 mode' if count == 1 else f'{count} modes'} against fresh runs")
        if self._has_lcdm:
            sampled.append(None)
        if not isinstance(optima := check_optima(context, state, sampled, list(faint)), Passed):
            return optima
        if not isinstance(accuracies := self._measure_accuracy(state, posterior, sampled), Passed):
            return accuracies

        self._tell("sampling")
        if not isinstance(extended := posterior.extend(), Passed):
            return Refused(extended.cause)
        parts = [
            Part(mode, posterior.sample_of(mode), accuracy, optima.found[mode])
            for mode, accuracy in zip(sampled, accuracies.found, strict=True)
        ]
        lcdm = parts.pop() if self._has_lcdm else None
        bounded = [Faint(mode, log_evidence, optima.found[mode]) for mode, log_evidence in faint.items()]
        return Passed(Findings(context, state, parts, bounded, lcdm, near.found or far.found))
