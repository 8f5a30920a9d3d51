"""The steps of a fit: scout, add runs round by round until every check passes, and sample."""

from __future__ import annotations

import numpy as np

from . import design, opening
from .checks.cheap import cheap_runs_are_good, correct_along_the_valley
from .checks.left_out import left_out_error
from .examination import Examiner, Findings
from .listener import Listener
from .posterior.basins import tops
from .profile.peak import Peak
from .profile.profile import Profile
from .runs import Runs
from .settings import Settings
from .simulator import Simulator
from .state import Context, State
from .target import Target
from .verdicts import FoundPeaks, NeedsRefit, NeedsRuns, Passed, Refused, Setback, Stopped

_SCOUTING_RUNS = 40  # in a typical fit
_STUCK_ROUNDS = 3  # so many rounds must lower the left-out error
_STUCK_FACTOR = 0.8  # by this factor,
_PATIENCE = 0.6  # but only once this share of the runs is spent, since a new round may first uncover errors


class Fit:
    def __init__(self, target: Target, simulator: Simulator, settings: Settings, listener: Listener) -> None:
        self._target, self._settings, self._listener = target, settings, listener
        self._runs = Runs(simulator, target)
        self._has_cheap_runs = simulator.has_cheap_runs
        self._first_count = design.first_count(target.slow)
        self._checking_runs = 3 * (settings.budget.fresh_runs + 1) + 2 * target.slow
        listener.expected_runs = _SCOUTING_RUNS + self._first_count + self._checking_runs
        self._most_runs = settings.budget.most_runs or 5 * listener.expected_runs
        self._context: Context
        self._has_lcdm = target.has_lcdm

    def _scout(self, seed: int) -> Profile:
        if self._has_cheap_runs:
            opening.correct_at_the_start(self._target, self._runs)
        scout = opening.scout_for(self._target, self._runs)
        self._has_lcdm = self._has_lcdm and scout.find_base(None)
        if not self._has_lcdm:
            opening.find_interacting_base(scout, self._target)
        self._listener.step(f"following the best fit along {self._target.axis.name}")
        profile, warping = scout.follow()
        # Fits that share a store must not draw the same fresh runs.
        random = np.random.default_rng([seed, self._runs.adopted])
        tolerances, budget = self._settings.tolerances, self._settings.budget
        self._context = Context(self._target, self._runs, warping, random, tolerances, budget)
        return profile

    def _first_runs(self, profile: Profile) -> int:
        """Returns the first design's size, less any runs that other fits have left near the peaks."""
        if not self._runs.adopted:
            return self._first_count
        useful = sum(run.level is not None for run in self._context.training_runs(profile))
        return min(_SCOUTING_RUNS + self._first_count - useful, self._first_count)

    def _is_stuck(self, errors: list[float]) -> bool:
        if len(errors) <= _STUCK_ROUNDS or len(self._runs) <= _PATIENCE * self._most_runs:
            return False
        return errors[-1] > max(_STUCK_FACTOR * errors[-1 - _STUCK_ROUNDS], self._settings.tolerances.chi2)

    def _add_runs(self, count: int, state: State | None, profile: Profile, examiner: Examiner) -> None:
        self._listener.expected_runs = len(self._runs) + count + self._checking_runs
        marginal = (state.profile if state else profile).marginal
        self._listener.expected_modes = len(tops(marginal, self._settings.tolerances))
        self._listener.forecast()
        self._listener.step(f"adding {count} runs for the surrogate" if count else "fitting the surrogate")
        if count and state:
            self._runs.learn_at(design.further_points(self._context, state, count, examiner.samples))
        elif count:
            self._runs.learn_at(design.candidates(self._context, profile, count))
        self._runs.dismiss_flukes()

    def _refitted(self, profile: Profile, seeds: tuple[Peak, ...]) -> State | Refused:
        """A surrogate of the runs so far, and the peaks on it."""
        context = self._context
        training = context.training_runs(profile)
        if len(training) < 2 * self._target.slow + 4:
            return Refused(f"the theory worked at only {len(training)} points near the best fits")
        surrogate = context.surrogate_of(training)
        return State(
            surrogate, context.traced(context.density(surrogate), profile, seeds, len(training)), seeds
        )

    def _with_peaks(self, state: State, found: FoundPeaks) -> State:
        seeds = (*state.seeds, *found.peaks)
        profile = self._context.traced(found.density, state.profile, seeds, len(state.surrogate.runs))
        return State(state.surrogate, profile, seeds)

    def _rounds(self, profile: Profile, wanted: int) -> Passed[Findings] | Refused | Stopped:
        context, runs = self._context, self._runs
        tolerances, budget = context.tolerances, context.budget
        examiner = Examiner(context, self._has_lcdm, self._most_runs, self._listener)
        state: State | None = None
        errors: list[float] = []
        for _ in range(budget.most_rounds):
            room = self._most_runs - len(runs) - self._checking_runs
            is_last = wanted >= room
            self._add_runs(max(min(wanted, room), 0), state, profile, examiner)
            refitted = self._refitted(state.profile, state.seeds) if state else self._refitted(profile, ())
            if isinstance(refitted, Refused):
                return refitted
            state = refitted

            errors.append(left_out_error(context, state))
            is_stuck = self._is_stuck(errors)
            factor = tolerances.last_left_out_factor if is_stuck or is_last else tolerances.left_out_factor
            verdict: Passed[Findings] | Setback
            if errors[-1] > factor * context.allowed_error(state.profile):
                verdict = NeedsRuns(f"the surrogate misses chi2 at its own runs by {errors[-1]:.2g} (rms)")
            else:
                verdict = examiner.examine(state)
            if isinstance(verdict, Passed | Refused | Stopped):
                return verdict

            cause = verdict.cause
            self._listener.step(cause)
            if isinstance(verdict, FoundPeaks):
                state = self._with_peaks(state, verdict)
                errors.clear()
            elif is_stuck and errors[-1] > tolerances.last_left_out_factor * tolerances.chi2:
                break
            if is_last:
                return Refused(
                    f"{cause}. With a larger --max-runs, the fit goes on from the runs that it has kept"
                )
            may_be_too_cheap = isinstance(verdict, NeedsRuns) and runs.cheap.are_used
            if may_be_too_cheap and not cheap_runs_are_good(context, state.profile, examiner.samples):
                return self._with_full_runs(state.profile)
            wanted = int(budget.growth * max(len(runs), self._first_count))
            if isinstance(verdict, NeedsRefit):
                wanted = 0
        return Refused(cause)

    def _with_full_runs(self, profile: Profile) -> Passed[Findings] | Refused | Stopped:
        self._listener.step("cheap runs are too rough for these data, so all further runs are full ones")
        self._runs.cheap.give_up()
        if not self._settings.budget.most_runs:
            self._most_runs += len(self._runs)
        return self._rounds(profile, self._first_count + _SCOUTING_RUNS // 2)

    def run(self, seed: int) -> Passed[Findings] | Refused | Stopped:
        profile = self._scout(seed)
        if self._runs.cheap.are_used:
            self._listener.step("correcting the cheap runs by full ones")
            if not correct_along_the_valley(self._context, profile):
                return self._with_full_runs(profile)
        return self._rounds(profile, self._first_runs(profile))
