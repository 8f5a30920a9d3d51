"""Tells the user how far a fit has come."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from .._exact.supervisor import Progress
from .setting.states import LINES_TO_ADD
from .theory.calls import Calls
from .theory.further_theories import Left
from .theory.simulator import CobayaSimulator

# Calls of the likelihoods in a typical fit: so many for each mode and for ΛCDM, and more for each parameter
_CALLS_A_MODE, _CALLS_A_PARAMETER = 11_000, 700
_CALLS_A_LIVE_POINT = 18  # of a curved posterior, for each of its curved directions
_RUNS_OF_A_SECOND_ROUND = 0.6  # as a share of those before
_OVERRUN = 1.5  # a round that has used up its expected calls is expected to need this many times more
_BESIDE_A_CALL = 2e-4  # seconds of the fit's own work: predicting the products, and nautilus
_BESIDE_A_RUN = 0.04  # the same for fitting surrogates and drawing the figures
_SLOW_CALL = 0.05  # seconds
_LATEST = 12  # runs that tell the time of one; the first are ΛCDM's, which are quicker


def _in_words(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 6000 else f"{seconds / 3600:.1f} hours"


def timing(runs: CobayaSimulator, calls: Calls) -> str:
    """What Cobaya's option of this name reports."""
    return (
        f"{runs.new} new theory runs took {sum(runs.durations):.3g} s, and {calls.count} calls of the "
        f"likelihoods {calls.seconds:.3g} s, summed over the workers"
    )


def cost_of(left: Left, workers: float) -> str:
    """Returns what a Theory that is not emulated adds to a fit with two modes, and how to spare that."""
    seconds = 3 * _CALLS_A_MODE * left.seconds / workers
    return (
        f"Cobaya computes {left.name} at each call of the likelihoods, since {left.reason}. It takes "
        f"{left.seconds:.2g} s each time, and so adds about {_in_words(seconds)}, or several times that if "
        f"the posterior is curved. To have it emulated, add such lines to its class:\n{LINES_TO_ADD}"
    )


class Narrator:
    def __init__(
        self,
        runs: CobayaSimulator,
        calls: Calls,
        workers: float,
        parameters: int,
        progress: Progress | None,
        log: Callable[[str], object] | None,
    ) -> None:
        self._runs, self._calls, self._progress, self._log = runs, calls, progress, log
        self._workers, self._parameters = workers, parameters
        self._done = self._announced = 0.0
        self._rounds = self._earlier_calls = 0  # before this round
        self._calls_a_round = self._calls_a_curved_mode = 0.0
        self._start = time.monotonic()
        self.expected_runs = 100
        self.expected_modes = 1
        runs.on_run, calls.on_calls = self._report, self._notice_overrun

    def _report(self) -> None:
        """The last tenth is the sampling. The fraction never falls, even when more runs prove necessary."""
        self._done = max(self._done, 0.9 * min(len(self._runs) / self.expected_runs, 1))
        if self._progress:
            self._progress(self._done)

    def step(self, text: str) -> None:
        if self._log:
            self._log(f"{text} ({len(self._runs)} theory runs so far)")

    def _expect_calls(self, at_least: float) -> None:
        a_mode = max(_CALLS_A_MODE, self._calls_a_curved_mode)
        typical = a_mode * (self.expected_modes + 1) + _CALLS_A_PARAMETER * self._parameters
        self._calls_a_round = max(typical, at_least)
        self._announce()

    def forecast(self) -> None:
        calls_of_last_round = self._calls.count - self._earlier_calls
        self._earlier_calls = self._calls.count
        self._rounds += 1
        self._expect_calls(calls_of_last_round)

    def found_curved(self, live_points: int, directions: int) -> None:
        self._calls_a_curved_mode = max(
            self._calls_a_curved_mode, _CALLS_A_LIVE_POINT * live_points * directions
        )
        self._expect_calls(self._calls_a_round)

    def _notice_overrun(self) -> None:
        if self._rounds and self._calls.count - self._earlier_calls > self._calls_a_round:
            self._expect_calls(_OVERRUN * self._calls_a_round)

    def _announce(self) -> None:
        """The whole time, at first and whenever that has grown by a quarter."""
        runs, calls = self._runs, self._calls
        runs_left: float = max(self.expected_runs - len(runs), 0)
        calls_left = self._earlier_calls + self._calls_a_round - calls.count
        if self._calls_a_curved_mode and self._rounds == 1:  # the first surrogate seldom suffices for it
            runs_left += _RUNS_OF_A_SECOND_ROUND * self.expected_runs
            calls_left += self._calls_a_round

        a_run = float(np.mean(runs.durations[-_LATEST:] or [0]))
        seconds = time.monotonic() - self._start
        seconds += runs_left * (a_run / self._workers + _BESIDE_A_RUN)
        seconds += calls_left * (calls.seconds_for_one / calls.sharing_workers + _BESIDE_A_CALL)
        if seconds > 1.25 * self._announced:
            self._announced = seconds
            shape = (
                "since the posterior is curved"
                if self._calls_a_curved_mode
                else "unless the posterior is curved"
            )
            is_slow = calls.seconds_for_one > _SLOW_CALL
            advice = "; the fit can emulate a likelihood's slow part if that is a Theory" if is_slow else ""
            self.step(
                f"expected time: about {_in_words(seconds)} in all, {shape}; a theory run takes "
                f"{a_run:.2g} s, and a call of the likelihoods {1000 * calls.seconds_for_one:.2g} ms{advice}"
            )
