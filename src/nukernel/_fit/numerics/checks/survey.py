"""Real runs far from the known peaks, so that a surrogate can be searched over the whole prior."""

from __future__ import annotations

import numpy as np
from scipy.stats import qmc

from ...._support.arrays import Floats
from ..density import Density, logps_on, real_logps
from ..points import Points
from ..profile.profile import Profile
from ..simulator import Run
from ..state import Context, State
from ..surrogate.surrogate import Surrogate
from ..surrogate.tangent import difference
from ..verdicts import Passed, Refused

_BULK = 3.5  # standard deviations of an unbounded prior
_FARTHEST = 60  # of the posterior; real codes crawl or fail far out, and a prior may be a million wide
_COVERED = 4  # of the posterior; the surrogate's own runs reach so far
_STEADY = 0.3  # far out, the products' change over a straight line's; with less they may have turned back
_FREE = 0.3  # a parameter whose width is this share of its prior's is all but free at that level
_NARROWED = 0.4  # and it needs the interaction if its width at another level is this share of that
_FIRST_RUNS = 14  # for each wide parameter
# A run is well predicted if its distance from the data is right to this many σ, and this share of itself,
_TOLERANCE, _RELATIVE_TOLERANCE = 1, 0.25
_PRODUCT_TOLERANCE = 0.03  # or else if nearly all its products are, to this share of their range.
_WELL_PREDICTED = 0.85  # the share of runs that must be


def _needing_the_interaction(context: Context, profile: Profile) -> list[int]:
    widths = np.array([peak.widths for peak in (*profile.lcdm, *profile.interacting)])
    widths = widths[:, : context.target.slow]
    is_free = widths.max(axis=0) > _FREE * context.target.slow_space.spread
    is_narrowed = widths.min(axis=0) < _NARROWED * widths.max(axis=0)
    return [int(index) for index in np.flatnonzero(is_free & is_narrowed)]


def _is_unsteady(context: Context, state: State, run: Run, move: Floats, share: float) -> bool:
    """Whether the products have turned back at this run, which lies a `move` from the best peak.

    The surrogate gives their first direction, over a `share` of that move.
    """
    peak, surrogate, kinds = state.profile.best, state.surrogate, context.target.products
    (origin,) = surrogate.predict(Points.at(peak.level, peak.point))
    (nearby,) = surrogate.predict(Points.at(peak.level, peak.point + share * move))
    line, real = difference(nearby, origin, kinds) / share, difference(run.products, origin, kinds)
    scatter = np.std([difference(each.products, origin, kinds) for each in surrogate.runs], axis=0)
    units = (
        np.hypot(scatter, np.abs(real) / 100)
        + 1e-9 * np.abs(np.nan_to_num(origin, posinf=0, neginf=0))
        + np.finfo(float).tiny
    )
    line, real = line / units, real / units
    return bool(real @ line <= _STEADY * line @ line and max(line @ line, real @ real) > 1)


class Survey:
    """One run at each end of each parameter's range. Parameters that are `wide` get more, at every strength.

    Those are the ones on which the products do not depend steadily, and those whose effect needs the
    interaction.
    """

    def __init__(self, context: Context, state: State) -> None:
        self._context, space, peak = context, context.target.space, state.profile.best
        low, high = space.at_scores(np.outer([-_BULK, _BULK], np.ones(len(space))))
        self.box = np.array([np.minimum(low, peak.point), np.maximum(high, peak.point)])
        self.box[:, space.periodic] = peak.point[space.periodic] + np.outer([-0.45, 0.45], space.periods)
        self.wide = _needing_the_interaction(context, state.profile)
        limited = [index for index in range(context.target.slow) if index not in self.wide]
        reach = peak.point + np.outer([-_FARTHEST, _FARTHEST], peak.widths)
        self.box[:, limited] = np.clip(self.box, *reach)[:, limited]
        self.wide += self._unsteady(state, limited)
        self.runs: list[Run] = []
        self._sobol = qmc.Sobol(2 + len(self.wide), seed=context.random)
        self._cube = np.empty((0, self._sobol.d))

    def _unsteady(self, state: State, indices: list[int]) -> list[int]:
        context, peak = self._context, state.profile.best
        unit = np.eye(len(peak.point))
        distances = [(index, end - peak.point[index]) for index in indices for end in self.box[:, index]]
        moves = np.reshape(
            [each * unit[index] for index, each in distances if abs(each) > _COVERED * peak.widths[index]],
            (-1, len(unit)),
        )
        ends = Points(np.full(len(moves), peak.level), peak.point + moves)
        allowed = context.target.likelihood.priors_allow(ends)
        found: list[int] = []
        for move, run in zip(moves[allowed], context.runs.at(ends[allowed]), strict=True):
            index = int(np.abs(move).argmax())
            share = peak.widths[index] / abs(move[index])
            if run and index not in found and _is_unsteady(context, state, run, move, share):
                found.append(index)
        return found

    def _extend(self, profile: Profile, count: int) -> None:
        context, target = self._context, self._context.target
        while len(self._cube) < count:
            self._cube = np.vstack([self._cube, self._sobol.random(max(self._sobol.num_generated, 64))])
        cube, self._cube = np.split(self._cube, [count])
        levels = target.axis.nearest_allowed(context.warping.levels(cube[:, 0]))
        points = profile.around(levels, np.zeros((count, len(target.space))), cube[:, 1])
        # They crowd toward the ends, where a surrogate could otherwise only extrapolate.
        shares = (cube[:, 2:] + np.sin(np.pi / 2 * cube[:, 2:]) ** 2) / 2
        low, high = self.box[:, self.wide]
        points.coordinates[:, self.wide] = low + shares * (high - low)
        self.runs += filter(None, context.runs.at(points[target.likelihood.priors_allow(points)]))

    def starts(self, count: int) -> Floats:
        """Points all over the box."""
        cube = qmc.LatinHypercube(self.box.shape[1], seed=self._context.random).random(count)
        return np.asarray(self.box[0] + cube * np.ptp(self.box, axis=0))

    def _is_resolved(self, profile: Profile, surrogate: Surrogate) -> bool:
        """Whether the surrogate predicts most of the survey's runs, each from all the others."""
        target, guesses = self._context.target, surrogate.left_out(self.runs)
        points = profile.nearest(Points.of(self.runs)).points
        logps = [real_logps(target, self.runs, points).logps, logps_on(target, guesses, points)]
        top = max(each.logp for each in profile.interacting)
        usable = np.isfinite(logps).all(axis=0)
        real, guessed = np.sqrt(2 * np.maximum(top - np.where(usable, logps, top), 0))
        is_close = usable & (np.abs(real - guessed) < _TOLERANCE + _RELATIVE_TOLERANCE * real)

        products = np.array([run.products for run in self.runs])
        is_finite = np.isfinite(products + guesses).all(axis=0)
        products, guesses = products[:, is_finite], guesses[:, is_finite]
        ranges = np.ptp(products, axis=0)
        if not ranges.any():
            return True
        errors = np.abs(guesses - products)[:, ranges > 0] / ranges[ranges > 0]
        is_close |= np.quantile(errors, 0.98, axis=1) < _PRODUCT_TOLERANCE
        return bool(np.mean(is_close) >= _WELL_PREDICTED)

    def density(self, profile: Profile, most_runs: int) -> Passed[Density] | Refused:
        """On a surrogate of all runs, of which it adds as many as that needs."""
        context = self._context
        count = 0 if self.runs else _FIRST_RUNS * len(self.wide)
        while True:
            if count:
                self._extend(profile, count)
            surrogate = context.surrogate_of(context.runs_in_span())
            self.runs = [run for run in self.runs if run in surrogate.runs]
            if not self.runs or self._is_resolved(profile, surrogate):
                return Passed(context.density(surrogate))
            count = max(len(self.runs) * 2 // 3, 6)
            if len(context.runs) + count > most_runs:
                names = " and ".join(context.target.space.names[index] for index in self.wide)
                return Refused(f"the theory changes too quickly with {names} to rule out further peaks")
