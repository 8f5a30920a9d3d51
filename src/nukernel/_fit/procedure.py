"""The steps of a fit: scout, add runs round by round until every check passes, and sample."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from . import design
from .checks.accuracy import FRESH_RUNS, TOLERANCE, Accuracy, check_accuracy
from .checks.completeness import Completeness
from .checks.failures import check_failures, dismiss_flukes
from .checks.left_out import left_out_error
from .checks.optima import Optimum, check_optima
from .knowledge import Hopeless, Knowledge, NotYet
from .landscape.tracing import weigh
from .narration import Narrator
from .opening import open_fit
from .posterior.modes import Mode, split
from .posterior.sampler import Sample, Sampler
from .setting.problem import Problem
from .setting.strength import LCDM
from .theory.calls import Calls
from .theory.runs import Runs

_SCOUTING_RUNS = 40  # in a typical fit
_GROWTH = 0.3  # each further round adds this share of runs
_MOST_ROUNDS = 20
# The left-out error over the tolerance; it runs a little high.
_WORTH_CHECKING, _WORTH_A_LAST_CHECK = 1.25, 2.5
_STUCK = 3, 0.8  # so many rounds must lower that error by this factor
_PATIENCE = 0.6  # but only once this share of the runs is spent, since a new round may first uncover errors
_MAIN_SAMPLES, _OTHER_SAMPLES = 4000, 1500  # effective ones
_MANY = 20  # parameters; they come with a slow likelihood, so every mode then gets the smaller number
_MAIN = 2  # a main mode's ln weight is within this of the largest


class Sampled(NamedTuple):
    mode: Mode | None  # None for ΛCDM
    sample: Sample
    accuracy: Accuracy
    optimum: Optimum


class Findings(NamedTuple):
    known: Knowledge
    modes: list[Sampled]
    faint: list[tuple[Mode, Optimum]]
    lcdm: Sampled | str  # or why there is none


class Fit:
    def __init__(
        self, problem: Problem, runs: Runs, calls: Calls, narrator: Narrator, max_runs: int | None
    ) -> None:
        self._problem, self._runs, self._calls, self._narrator = problem, runs, calls, narrator
        self._first_count = design.first_count(problem.slow)
        self._checking_runs = 3 * (FRESH_RUNS + 1) + 2 * problem.slow
        narrator.expected_runs = _SCOUTING_RUNS + self._first_count + self._checking_runs
        self._max_runs = max_runs or 5 * narrator.expected_runs
        self._pilots: list[Sample] = []

    def _samplers(self, known: Knowledge, modes: list[Mode | None]) -> list[Sampler]:
        samplers = [
            Sampler(known.density(), known.landscape, mode, int(known.random.integers(2**31)))
            for mode in modes
        ]
        if not all(len(each.pilot.levels) >= FRESH_RUNS for each in samplers):
            raise NotYet("hardly any point around a peak is allowed")
        self._pilots = [each.pilot for each in samplers]
        return samplers

    def _sample(self, known: Knowledge, sampler: Sampler, heaviest: float) -> Sample:
        is_main = sampler.mode is not None and sampler.mode.log_weight > heaviest - _MAIN
        is_main &= len(known.problem.space) <= _MANY
        sample = sampler.sample(wanted := _MAIN_SAMPLES if is_main else _OTHER_SAMPLES)
        if sample.effective_size < wanted:
            worst = [int(sample.log_weights.argmax())]
            normals = known.landscape.nearest(sample.levels[worst], sample.points[worst])[0].normals
            name = known.problem.space.names[int(np.abs(normals).argmax())]
            raise Hopeless(f"the posterior is too far from Gaussian in {name} to be sampled")
        return sample

    def _check_and_sample(
        self, known: Knowledge, completeness: Completeness, without_lcdm: str | None
    ) -> Findings:
        self._narrator.step("searching the whole prior for further peaks")
        completeness.check(self._max_runs)
        if not without_lcdm and not known.landscape.lcdm:
            raise NotYet("the best fit without the interaction is lost on the surrogate")
        known.landscape = weigh(known.density(), known.landscape)
        modes = split(known.landscape)
        faint = [mode for mode in modes if mode.is_faint]
        sampled: list[Mode | None] = [mode for mode in modes if not mode.is_faint]
        sampled += [None] * (not without_lcdm)

        self._narrator.step(f"checking {len(modes)} mode{'s' * (len(modes) > 1)} against fresh runs")
        samplers = self._samplers(known, sampled)
        if check_failures(known, samplers, self._max_runs):
            samplers = self._samplers(known, sampled)
        optima = check_optima(known, [*sampled, *faint])
        accuracies = check_accuracy(known, samplers)

        self._narrator.step("sampling")
        samples = [self._sample(known, each, max(mode.log_weight for mode in modes)) for each in samplers]
        parts = [Sampled(*each) for each in zip(sampled, samples, accuracies, optima, strict=False)]
        lcdm = without_lcdm or parts.pop()
        return Findings(known, parts, list(zip(faint, optima[len(sampled) :], strict=True)), lcdm)

    def _rounds(self, known: Knowledge, without_lcdm: str | None) -> Findings:
        runs, completeness, errors = self._runs, Completeness(known), list[float]()
        count = self._first_count
        if runs.adopted:  # then only what those of other fits leave missing
            useful = sum(run.level != LCDM for run in known.near_runs())
            count = min(_SCOUTING_RUNS + count - useful, count)
        for number in range(_MOST_ROUNDS):
            room = self._max_runs - len(runs) - self._checking_runs
            count = max(min(count, room), 0)
            self._narrator.expected_runs = len(runs) + count + self._checking_runs
            self._narrator.step(
                f"adding {count} runs for the surrogate" if count else "fitting the surrogate"
            )
            if number:
                design.add_runs(known, count, self._pilots)
            else:
                design.add_first_runs(known, count)
            dismiss_flukes(runs)
            known.refit()
            errors.append(left_out_error(known))
            is_stuck = len(errors) > _STUCK[0] and errors[-1] > max(
                _STUCK[1] * errors[-1 - _STUCK[0]], TOLERANCE
            )
            is_stuck &= len(runs) > _PATIENCE * self._max_runs
            is_last, seeds = is_stuck or count >= room, len(known.seeds)
            try:
                if errors[-1] > TOLERANCE * (_WORTH_A_LAST_CHECK if is_last else _WORTH_CHECKING):
                    raise NotYet(f"the surrogate misses chi2 at its own runs by {errors[-1]:.2g} (rms)")
                return self._check_and_sample(known, completeness, without_lcdm)
            except NotYet as setback:
                cause, needs_runs = str(setback), setback.needs_runs
            self._narrator.step(cause)
            if len(known.seeds) > seeds:  # the error starts anew
                errors.clear()
            elif is_stuck and errors[-1] > TOLERANCE * _WORTH_A_LAST_CHECK:
                break
            if count >= room:
                raise Hopeless(f"{cause}. A larger --max-runs goes on from these runs")
            count = int(_GROWTH * max(len(runs), self._first_count)) * needs_runs
        raise Hopeless(cause)

    def run(self, seed: int, workers: float) -> Findings:
        def forecast() -> None:
            self._narrator.forecast(self._calls, len(self._problem.space), workers)

        try:
            return self._rounds(
                *open_fit(self._problem, self._runs, self._calls, seed, self._narrator, forecast)
            )
        except Hopeless as error:
            failed = f", of which {self._runs.failed} failed" * bool(self._runs.failed)
            raise RuntimeError(
                f"no checked result: {error}. There were {len(self._runs)} theory runs{failed}. Narrow "
                f"the priors "
                "or fix the parameters that the data hardly constrain, raise the theory's accuracy if it is "
                "noisy, or sample the same file with cobaya-run"
            ) from None
