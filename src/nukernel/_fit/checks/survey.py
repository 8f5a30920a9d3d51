"""Real runs far from the known peaks, so that a surrogate can be searched over the whole prior."""

from __future__ import annotations

import numpy as np
from scipy.stats import qmc

from ..._support.arrays import Floats
from ..knowledge import Hopeless, Knowledge
from ..setting.products import Products
from ..surrogate.density import Density
from ..surrogate.tangent import difference
from ..theory.records import Run, places

_BULK = 3.5  # standard deviations of an unbounded prior
_FARTHEST = 60  # of the posterior; real codes crawl or fail far out, and a prior may be a million wide
_COVERED = 4  # of the posterior; the surrogate's own runs reach so far
_STEADY = 0.3  # far out, the products' change along a straight line's; with less they may have turned back
_FREE, _NARROWED = 0.3, 0.4  # a width over the prior's at one level, and over that at another
_FIRST_RUNS = 14  # for each parameter that is surveyed
# A run is well predicted if its distance from the data is right to this many σ, and this share of itself.
_TOLERANCE, _RELATIVE_TOLERANCE = 1, 0.25
_PRODUCT_TOLERANCE = 0.03  # or else if nearly all its products are, to this share of their range
_WELL_PREDICTED = 0.85  # the share of runs that must be


class Survey:
    """One run at each end of each parameter's range. Parameters that are `wide` get more, at every strength.

    Those are the ones on which the products do not depend steadily, and those whose effect needs the
    interaction.
    """

    def __init__(self, known: Knowledge) -> None:
        self._known, space, peak = known, known.problem.space, known.landscape.best
        self.box = space.at_scores(np.outer([-_BULK, _BULK], np.ones(len(space))))
        reach = np.outer([-_FARTHEST, _FARTHEST], peak.widths)
        self.box = np.array([np.minimum(self.box[0], peak.point), np.maximum(self.box[1], peak.point)])
        self.box[:, space.periodic] = peak.point[space.periodic] + np.outer([-0.45, 0.45], space.periods)
        self.wide = self._needing_the_interaction()
        limited = [index for index in range(known.problem.slow) if index not in self.wide]
        self.box[:, limited] = np.clip(self.box, *(peak.point + reach))[:, limited]
        self.wide += self._unsteady(limited)
        self.runs: list[Run] = []
        self._sobol = qmc.Sobol(2 + len(self.wide), seed=known.random)
        self._cube = np.empty((0, self._sobol.d))

    def _needing_the_interaction(self) -> list[int]:
        landscape, problem = self._known.landscape, self._known.problem
        widths = np.array([peak.widths for peak in (*landscape.lcdm, *landscape.interacting)])[
            :, : problem.slow
        ]
        widest = widths.max(axis=0)
        is_wide = (widest > _FREE * problem.slow_space.spread) & (widths.min(axis=0) < _NARROWED * widest)
        return [int(index) for index in np.flatnonzero(is_wide)]

    def _unsteady(self, indices: list[int]) -> list[int]:
        known, peak, slow = self._known, self._known.landscape.best, self._known.problem.slow
        ends = [
            (i, end)
            for i in indices
            for end in self.box[:, i]
            if abs(end - peak.point[i]) > _COVERED * peak.widths[i]
        ]
        moves = np.array([(end - peak.point[i]) * np.eye(len(peak.point))[i] for i, end in ends]).reshape(
            -1, len(peak.point)
        )
        levels = np.full(len(moves), peak.level)
        kept = known.problem.passes_joint_priors(known.problem.values(levels, peak.point + moves))
        moves, levels, found = moves[kept], levels[kept], []

        def predicted(point: Floats) -> Floats:
            return known.layout.flat(known.surrogate.products(np.array([peak.level]), point[None, :slow])[0])

        for move, run in zip(moves, known.runs.at(levels, peak.point + moves), strict=True):
            index, origin = int(np.abs(move).argmax()), predicted(peak.point)
            if not run or index in found:
                continue
            scatter = np.std(
                [difference(known.layout.vector(each), origin, known.layout) for each in known.training],
                axis=0,
            )
            share = peak.widths[index] / abs(move[index])
            line = difference(predicted(peak.point + share * move), origin, known.layout) / share
            real = difference(known.layout.vector(run), origin, known.layout)
            units = np.hypot(scatter, np.abs(real) / 100) + 1e-9 * np.abs(origin) + np.finfo(float).tiny
            line, real = line / units, real / units
            if real @ line <= _STEADY * line @ line and max(line @ line, real @ real) > 1:
                found.append(index)
        return found

    def _extend(self, count: int) -> None:
        known, problem = self._known, self._known.problem
        while len(self._cube) < count:
            self._cube = np.vstack([self._cube, self._sobol.random(max(self._sobol.num_generated, 64))])
        cube, self._cube = np.split(self._cube, [count])
        levels = problem.strength.nearest_allowed(known.progression.levels(cube[:, 0]))
        points = known.landscape.place(levels, np.zeros((count, len(problem.space))), cube[:, 1])[0]
        # They crowd toward the ends, where a surrogate could otherwise only extrapolate.
        shares = (cube[:, 2:] + np.sin(np.pi / 2 * cube[:, 2:]) ** 2) / 2
        points[:, self.wide] = self.box[0, self.wide] + shares * np.ptp(self.box[:, self.wide], axis=0)
        kept = problem.passes_joint_priors(problem.values(levels, points))
        self.runs += filter(None, known.runs.at(levels[kept], points[kept]))

    def starts(self, count: int) -> Floats:
        """Points all over the box."""
        cube = qmc.LatinHypercube(self.box.shape[1], seed=self._known.random).random(count)
        return np.asarray(self.box[0] + cube * np.ptp(self.box, axis=0))

    def _is_resolved(self, density: Density, guesses: list[Products]) -> bool:
        known, (levels, points) = self._known, places(self.runs)
        points = known.landscape.nearest(levels, points)[0].points
        heights = [known.real(self.runs, points).heights, density.evaluate(levels, points, guesses).heights]
        top, usable = (
            max(each.height for each in known.landscape.interacting),
            np.isfinite(heights).all(axis=0),
        )
        real, guessed = np.sqrt(2 * np.maximum(top - np.where(usable, heights, top), 0))
        vectors = np.array([known.layout.vector(run) for run in self.runs])
        ranges = np.ptp(vectors, axis=0)
        errors = (
            np.abs([known.layout.flat(each) for each in guesses] - vectors)[:, ranges > 0]
            / ranges[ranges > 0]
        )
        is_close = np.quantile(errors, 0.98, axis=1) < _PRODUCT_TOLERANCE if errors.size else True
        is_close |= usable & (np.abs(real - guessed) < _TOLERANCE + _RELATIVE_TOLERANCE * real)
        return bool(np.mean(is_close) >= _WELL_PREDICTED)

    def density(self, most_runs: int) -> Density:
        """On a surrogate of all runs, of which it adds as many as that needs."""
        known, count = self._known, 0 if self.runs else _FIRST_RUNS * len(self.wide)
        while True:
            if count:
                self._extend(count)
            surrogate = known.surrogate_of(runs := known.runs_in_span())
            density = Density(known.problem, known.calls, surrogate, known.runs.rejections())
            self.runs = [run for run in self.runs if run in runs]
            guesses = [surrogate.left_out(runs.index(run)) for run in self.runs]
            if not self.runs or self._is_resolved(density, guesses):
                return density
            if len(known.runs) + (count := max(len(self.runs) * 2 // 3, 6)) > most_runs:
                names = " and ".join(known.problem.space.names[index] for index in self.wide)
                raise Hopeless(f"the theory changes too quickly with {names} to rule out further peaks")
