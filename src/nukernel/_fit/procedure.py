"""The steps of a fit: scout, run, fit the surrogate, sample, and check against fresh runs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from .._exact.supervisor import Progress
from .._support.arrays import Floats
from . import modes
from .modes import LevelDensity, Mode, Sample
from .problem import LCDM, Problem
from .runs import Run, Runs
from .scouting import Progression, Scout
from .surrogate import Surrogate
from .valley import Slice, Valley, climb

TOLERANCE = 0.2  # the rms error of χ² in each mode
CHECKS = 14  # fresh runs in each mode
_DESIGN_WIDTH, _SAMPLING_WIDTH = 1.25, 1.3  # in units of the posterior's
_WIDENING, _MOST_WIDENING = 1.5, 4
_LCDM_SHARE = 0.06  # of the runs
_GROWTH = 0.4  # each further round adds this share
_SLICES = 29
_NEAR = 8  # standard deviations from the valley; runs beyond that would only bend the surrogate
_FAR_OUT_WEIGHT = 0.005
_FIRST_SAMPLES, _SAMPLES = 200, (1500, 4000)  # effective ones: for the checks, a faint mode, and a main one
_BATCH = 100


class Checked(NamedTuple):
    mode: Mode
    sample: Sample
    fresh: list[Run]
    errors: Floats  # of χ² at those
    column_errors: Floats  # the rms error of each column of the chain


class Fit:
    valley: Valley
    surrogate: Surrogate
    _progression: Progression

    def __init__(
        self, problem: Problem, runs: Runs, seed: int, max_runs: int | None, progress: Progress | None
    ) -> None:
        self.problem, self.runs, self._seed = problem, runs, seed
        self._random = np.random.default_rng(seed)
        self._sobol = qmc.Sobol(1 + len(problem.names), seed=self._random)
        self._spare = np.empty((0, self._sobol.d))
        size = len(problem.slow)
        self._first_design = 12 + 5 * (size + 1) * (size + 2) // 8
        self._expected_runs = 40 + self._first_design + 3 * CHECKS
        self._max_runs = max_runs or 5 * self._expected_runs
        self._widening, self._done, self._progress = 1.0, 0.0, progress
        runs.on_run = self._report

    def _report(self) -> None:
        """The last tenth is the sampling. The fraction never falls, even when more runs prove necessary."""
        self._done = max(self._done, 0.9 * min(len(self.runs) / self._expected_runs, 1))
        if self._progress:
            self._progress(self._done)

    def _design(self, count: int) -> None:
        """Sobol points around the valley. They thin out where it is high, but leave no strength out."""
        while len(self._spare) < count:
            self._spare = np.vstack([self._spare, self._sobol.random(max(self._sobol.num_generated, 256))])
        cube, self._spare = np.split(self._spare, [count])
        edges, marginal = modes.fine_marginal(self.valley)
        hope = 0.12 + 1 / (1 + ((marginal.max() - marginal) / 7) ** 2)
        density = LevelDensity(edges, (hope[1:] + hope[:-1]) * np.diff(self._progression.of(edges)))
        quantiles = (cube[:, 0] - _LCDM_SHARE) / (1 - _LCDM_SHARE)
        levels = np.where(quantiles < 0, LCDM, density.draw(np.maximum(quantiles, 0))[0])
        self.runs.at(levels, self.valley.draw(levels, cube[:, 1:], _DESIGN_WIDTH * self._widening)[0])

    def evaluate(
        self, levels: Floats, points: Floats, vectors: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Log-densities, and Cobaya's log-priors, log-likelihoods and derived parameters, side by side."""
        vectors = self.surrogate.predict(levels, points) if vectors is None else vectors
        values, results = self.problem.evaluate_all(levels, points, map(self.runs.products, vectors))
        model = self.problem.model
        columns = np.full(
            (len(points), len(model.prior) + len(model.likelihood) + len(model.derived_params)), np.nan
        )
        for row, result in zip(columns, results, strict=True):
            if np.isfinite(result.logpost):
                row[:] = [*result.logpriors, *result.loglikes, *result.derived]
        return self.problem.densities(values, results), columns

    def _at_runs(self, runs: list[Run], vectors: Floats | None) -> tuple[Floats, Floats]:
        return self.evaluate(
            np.array([run.level for run in runs]), np.array([run.point for run in runs]), vectors
        )

    def _slice(self, level: float) -> Slice:
        def density(points: Floats) -> Floats:
            batches = np.array_split(points, -(-len(points) // _BATCH))
            return np.concatenate([self.evaluate(np.full(len(each), level), each)[0] for each in batches])

        return climb(density, self.valley.slice_at(level), self.valley.bounds)

    def _refit(self) -> None:
        """A surrogate from the runs near the valley, and the valley on it, more finely where it is steep."""
        reach = self._widening * (_NEAR + len(self.problem.names) ** 0.5)
        near = [
            run for run in self.runs.finished if self.valley.slice_at(run.level).distance(run.point) < reach
        ]
        if len(near) < self._first_design / 2:
            raise self._refusal(f"only {len(near)} runs near the best fits worked")
        self.surrogate = Surrogate(near, self.valley, self._progression, self.problem.slow)
        lcdm, slices, levels = self._slice(LCDM), [], self._progression.levels(np.linspace(0, 1, _SLICES))
        for _ in range(6):
            slices += [each for each in map(self._slice, levels) if np.isfinite(each.height)]
            if len(slices) < 2 or not np.isfinite(lcdm.height):
                raise self._refusal("the likelihood is zero on the surrogate")
            self.valley = Valley(slices, lcdm, self.valley.bounds)
            heights = np.array([each.height for each in self.valley.slices])
            steep = (np.abs(np.diff(heights)) > 3) & (
                np.maximum(heights[1:], heights[:-1]) > heights.max() - 3
            )
            levels = (self.valley.levels[1:] + self.valley.levels[:-1])[steep] / 2

    def _left_out_error(self) -> float:
        """The rms error of χ² at runs that could be samples, each predicted without itself."""
        runs, best = list(self.surrogate.runs), max(each.height for each in self.valley.slices)
        typical = len(self.problem.names) / 2 + len(self.problem.names) ** 0.5
        errors = []
        for chosen in np.array_split(np.arange(len(runs)), -(-len(runs) // _BATCH)):
            batch = [runs[index] for index in chosen]
            real = self._at_runs(batch, np.array([run.vector for run in batch]))[0]
            guessed = self._at_runs(batch, self.surrogate.left_out(chosen))[0]
            floor = self.valley.field("height", np.array([run.level for run in batch]))
            matters = (real > floor - 2 * typical) & (np.maximum(real, floor) > best - 8) & np.isfinite(real)
            errors += list(2 * (guessed[matters] - real[matters]))
        return _rms(np.array(errors)) if errors else np.inf

    def _check(self) -> tuple[list[Checked], str | None]:
        """Each mode, and ΛCDM last. The text says what is wrong, if anything."""
        width = _SAMPLING_WIDTH * self._widening
        seeds = self._random.integers(2**31, size=64)
        spans = [*modes.split(self.valley), None]
        parts = [
            Mode(span, self.valley, width, self.evaluate, seed)
            for span, seed in zip(spans, seeds, strict=False)
        ]
        samples = [part.sample(_FIRST_SAMPLES) for part in parts]
        if not all(sample and sample.far_out < 10 * _FAR_OUT_WEIGHT for sample in samples):
            return [], self._widen()
        drawn = []
        for first in filter(None, samples):
            chosen = self._random.choice(len(first.weights), CHECKS, replace=False, p=first.weights)
            drawn.append((first.levels[chosen], first.points[chosen]))
        fresh = self.runs.at(*map(np.concatenate, zip(*drawn, strict=True)))

        checks = []
        for start in range(0, len(fresh), CHECKS):
            runs = [run for run in fresh[start : start + CHECKS] if run]
            if len(runs) < 0.7 * CHECKS:
                raise self._refusal(f"the theory fails in much of the posterior ({self.runs.failures[-1]})")
            real, guessed = (
                self._at_runs(runs, np.array([run.vector for run in runs])),
                self._at_runs(runs, None),
            )
            by_column = np.sqrt(np.mean((real[1] - guessed[1]) ** 2, axis=0))
            checks.append((runs, 2 * (real[0] - guessed[0]), by_column))
        if (worst := max(_rms(errors) for _, errors, _ in checks)) > TOLERANCE:
            return [], f"the rms error of chi2 at fresh runs is {worst:.2g}, above {TOLERANCE}"

        checked, highest = [], max(part.log_evidence for part in parts[:-1])
        for part, check in zip(parts, checks, strict=True):
            sample = part.sample(_SAMPLES[bool(part.span) and part.log_evidence > highest - 2])
            if not sample or sample.far_out > _FAR_OUT_WEIGHT:
                return [], self._widen()
            checked.append(Checked(part, sample, *check))
        return checked, None

    def _widen(self) -> str:
        self._widening *= _WIDENING
        return "the posterior leaves the region that was fitted"

    def _refusal(self, cause: str, advice: str = "") -> RuntimeError:
        failed = f", of which {len(self.runs.failures)} failed" * bool(self.runs.failures)
        return RuntimeError(
            f"no checked result: {cause}, after {len(self.runs)} theory runs{failed}. {advice}"
            "Narrow the priors or fix the parameters that the data hardly constrain, raise the theory's "
            "accuracy if it is noisy, or sample the same file with cobaya-run"
        )

    def run(self) -> list[Checked]:
        self.valley, self._progression = Scout(self.problem, self.runs).follow()
        count, estimates = self._first_design, []
        while True:
            room = self._max_runs - len(self.runs) - 3 * CHECKS
            count = max(min(count, room), 0)
            self._expected_runs = len(self.runs) + count + 3 * CHECKS
            self._design(count)
            self._refit()
            estimates.append(self._left_out_error())
            stuck = len(estimates) > 3 and estimates[-1] > 0.8 * estimates[-4]
            last = stuck or count >= room
            if estimates[-1] < TOLERANCE * (2.5 if last else 1.25):
                checked, cause = self._check()
                if cause is None:
                    return checked
            else:
                cause = f"the surrogate misses chi2 at its own runs by {estimates[-1]:.2g} (rms)"
            if stuck or self._widening > _MOST_WIDENING:
                raise self._refusal(cause)
            if last:
                raise self._refusal(cause, "A larger --max-runs goes on from these. If that does not help: ")
            count = int(_GROWTH * max(len(self.runs), self._first_design))


def _rms(errors: Floats) -> float:
    return float(np.nan_to_num(np.sqrt(np.mean(np.minimum(np.abs(errors), 1e100) ** 2)), nan=np.inf))
