"""A first profile from a few dozen real runs.

Gauss-Newton steps find the best fit at one level, the base, which is usually ΛCDM. Each further level then
needs only a run or two, since the products' derivatives hardly depend on the strength. New levels go where
the products change most.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ...._support.arrays import Floats, Integers
from ..density import Density, real_logps
from ..points import Level, Points
from ..runs import Runs
from ..simulator import Run
from ..surrogate.tangent import Tangent, Tangents, difference
from ..surrogate.warping import Warping
from ..target import Target
from .climbing import climb
from .peak import Peak
from .profile import Profile

Runner: TypeAlias = Callable[[Points], Sequence[Run | None]]

_FIRST_LEVELS = 5
_LEVELS_A_WAVE = 3
_FEWEST_WAVES, _MOST_WAVES = 3, 9
_LARGEST_SHARE = 0.26  # of the products' change; while one gap holds more, another wave follows
_SETTLED = 1.5  # the gain in log-posterior that a last step may promise without a run
_HOPELESS = 25  # a level this far below the best needs no such care
_EXTREME = 400  # an unbounded prior's last level moves in while it is deeper, which spares the surrogate
_MOST_STEPS = 8  # with one Jacobian
_MOST_JACOBIANS = 16
_VALID_WITHIN = 12  # standard deviations from where a Jacobian was taken
_STEP_SHARES = (1, -0.6, 0.1, -0.03)  # of a difference's step, while the theory fails


@dataclass(eq=False)
class _Node:
    """The search at one level."""

    peak: Peak  # where the next run goes
    jacobian: Floats
    run: Run | None = None  # the best so far
    point: Floats | None = None  # that run's, with its nuisance parameters
    logp: float = -np.inf  # there


class _Changes(NamedTuple):
    across_gaps: Floats  # of the products, between neighbouring nodes
    from_the_base: Floats  # to the first and to the last node


def _peaks(nodes: Sequence[_Node]) -> Points:
    return Points.of([node.peak for node in nodes])


class Scout:
    """The `runner` makes real runs, or predicts them from those of another fit."""

    def __init__(self, target: Target, runs: Runs, runner: Runner) -> None:
        self._target, self._axis, self._runs, self._runner = target, target.axis, runs, runner
        self._kinds = target.products
        self._base: _Node

    def _tangent(self, node: _Node) -> Tangent:
        assert node.run
        return Tangent(node.run.point, node.run.products, node.jacobian, self._kinds)

    def _climb(self, nodes: Sequence[_Node], thorough: bool = False) -> None:
        tangents = Tangents({node.peak.level: self._tangent(node) for node in nodes})
        density = Density(self._target, tangents, self._runs.rejections())
        guesses = [replace(node.peak, point=node.point) for node in nodes if node.point is not None]
        for node, peak in zip(nodes, climb(density, guesses, thorough=thorough), strict=True):
            node.peak = peak or replace(node.peak, logp=-np.inf)

    def _differentiate(self, nodes: Sequence[_Node], rows: Integers, steps: Floats) -> None:
        """Renews these rows of each Jacobian. A step goes toward the prior's middle first."""
        space = self._target.slow_space
        middle = space.at_scores(np.zeros((1, len(space))))[0]
        todo = [(node, node.run, int(row)) for node in nodes if node.run for row in rows]
        for share in _STEP_SHARES:
            if not todo:
                return
            points = Points.of([run for _, run, _ in todo])
            for point, (*_, row) in zip(points.coordinates, todo, strict=True):
                point[row] += share * steps[row] * (1 if point[row] < middle[row] else -1)
            found, left = self._runner(points.moved_to(space.clip(points.coordinates))), []
            for (node, run, row), other in zip(todo, found, strict=True):
                if other and abs(step := (other.point - run.point)[row]) > 0.01 * steps[row]:
                    node.jacobian = node.jacobian.copy()
                    node.jacobian[row] = difference(other.products, run.products, self._kinds) / step
                else:
                    left.append((node, run, row))
            todo = left

    def _visit(self, nodes: Sequence[_Node]) -> list[_Node]:
        """Runs at each peak, and gives the nodes that gain by it. The others' peaks move back."""
        peaks, moved = _peaks(nodes), []
        for node, run, point in zip(nodes, self._runner(peaks), peaks.coordinates, strict=True):
            logp = -np.inf
            if run:
                point[: len(run.point)] = run.point
                logp = real_logps(self._target, [run], Points.at(run.level, point)).logps[0]
            if run and (logp > node.logp or node.logp == -np.inf):
                node.run, node.point, node.logp = run, point, logp
                moved.append(node)
            elif node.point is not None:
                node.peak = replace(node.peak, point=(2 * node.point + node.peak.point) / 3)
        return moved

    def _log_prior(self, nodes: Sequence[_Node]) -> Floats:
        return self._axis.log_prior(_peaks(nodes).levels)

    def _settle(self, nodes: list[_Node], hopeless_below: Floats, new_rows: Integers, steps: Floats) -> None:
        """Runs and climbs in turns. The `new_rows` of each Jacobian are measured after the first run."""
        floors = dict(zip(nodes, hopeless_below, strict=True))
        for count in range(_MOST_STEPS):
            moved = self._visit(nodes)
            if count == 0:
                self._differentiate(moved, new_rows, steps)
            self._climb(moved)
            settled = {node for node in nodes if not node.run}
            for node in moved:
                gain = node.peak.logp - node.logp if node.peak.logp > -np.inf else 0
                if gain < _SETTLED or node.peak.logp + gain / 2 < floors[node]:
                    settled.add(node)
            nodes = [node for node in nodes if node not in settled]
            if not nodes:
                return
        for node in nodes:  # what the last step promised did not come true
            if node.point is not None and np.isfinite(node.logp):
                node.peak = replace(node.peak, point=node.point, logp=node.logp)

    def _steps(self, peak: Peak) -> Floats:
        """Between each parameter's error with the others fixed, and with them free."""
        between = np.sqrt(peak.widths / np.linalg.norm(np.linalg.inv(peak.axes), axis=0))
        return np.asarray(np.minimum(2 * between, 0.6 * self._target.space.spread)[: self._target.slow])

    def find_base(self, level: Level) -> bool:
        """Finds the best fit at this level, and the derivatives there. Tells whether anything is allowed."""
        target, widths = self._target, self._target.first_widths
        guess = Peak(level, target.start, -np.inf, np.diag(widths**-2.0), np.diag(widths))
        node = self._base = _Node(guess, np.zeros((target.slow, self._kinds.size)))
        if not self._visit([node]):
            return False
        rows, steps = np.arange(target.slow), widths[: target.slow]
        for count in range(_MOST_JACOBIANS):
            origin, used = node.point, steps
            self._differentiate([node], rows, used)
            self._climb([node], thorough=count == 0)
            if node.peak.logp == -np.inf or origin is None:
                return False
            self._runs.widths = node.peak.widths[: target.slow]
            if node.peak.logp - node.logp > _SETTLED:
                self._settle([node], np.array([-np.inf]), rows[:0], used)
            steps = self._steps(node.peak)
            misjudged = np.abs(np.log10(steps / used))[node.jacobian.any(axis=1)] > 1
            if node.peak.distance(origin, target.space) < _VALID_WITHIN and not misjudged.any():
                return True
        assert origin is not None
        moving = np.abs(target.space.offset(node.peak.point, origin) / node.peak.widths).argmax()
        raise RuntimeError(
            f"no best fit was found from the `ref` values; give {target.space.names[moving]} a `ref` near "
            "its best value, and a `proposal` near its error"
        )

    def _comparable_products(self, nodes: Sequence[_Node]) -> Floats:
        """Each node's products at the base's parameters, less the base's own.

        Their unit is how far the posterior moves each, or else a hundredth of its range among the nodes.
        """
        base, slow = self._base, self._target.slow
        standard = self._tangent(base).at(base.peak.point)
        rows = np.array(
            [difference(self._tangent(node).at(base.peak.point), standard, self._kinds) for node in nodes]
        )
        moves = np.linalg.norm(base.peak.axes[:slow, :slow].T @ base.jacobian, axis=0)
        units = np.hypot(moves, np.ptp(rows, axis=0) / 100)
        return np.asarray(rows[:, units > 0] / units[units > 0])

    def _changes(self, nodes: Sequence[_Node]) -> _Changes:
        ran = np.flatnonzero([bool(node.run) for node in nodes])
        rows = self._comparable_products([node for node in nodes if node.run])
        across_gaps = np.zeros(len(nodes) - 1)
        across_gaps[ran[:-1]] = np.linalg.norm(np.diff(rows, axis=0), axis=1)
        return _Changes(across_gaps, np.linalg.norm(rows[[0, -1]], axis=1))

    def _log_posteriors(self, nodes: Sequence[_Node]) -> Floats:
        return self._log_prior(nodes) + np.array([node.peak.logp for node in nodes], np.float64)

    def _depths(self, nodes: Sequence[_Node]) -> Floats:
        logps = self._log_posteriors(nodes)
        if not np.isfinite(logps).any():
            failures = self._runs.failures
            cause = failures[-1].cause if failures else "a likelihood or a prior is zero"
            raise ValueError(f"no value of {self._axis.name} that was tried is allowed: {cause}")
        return np.asarray(logps.max() - logps)

    def _trimmed(self, nodes: list[_Node]) -> list[_Node]:
        """An unbounded prior ends at the first level beyond which all are hopeless.

        A search may end far below its peak. But weak levels fit as well as ΛCDM, whatever it has found there.
        """
        hopeful = np.flatnonzero(self._depths(nodes) < _HOPELESS)
        if self._base.peak.level is None:
            as_lcdm = self._base.peak.logp + self._log_prior(nodes)
            rivals = np.flatnonzero(as_lcdm > self._log_posteriors(nodes).max() - _HOPELESS)
            is_weaker = rivals < hopeful[0] if self._axis.is_rising else rivals > hopeful[-1]
            hopeful = np.union1d(hopeful, rivals[is_weaker])
        open_below, open_above = self._axis.is_open
        first = max(hopeful[0] - 1, 0) if open_below else 0
        last = hopeful[-1] + 1 if open_above else len(nodes)
        return nodes[first : last + 1]

    def _next_levels(self, nodes: Sequence[_Node], wave: int) -> Floats:
        """They halve the gaps over which most happens, unless the data rule both ends out."""
        levels, depths = _peaks(nodes).levels, self._depths(nodes)
        middles, lengths = (levels[1:] + levels[:-1]) / 2, np.diff(levels) / np.ptp(levels)
        shallower = np.minimum(depths[1:], depths[:-1])
        hope = 0.3 + 1 / (1 + np.minimum(shallower / _HOPELESS, 1e9) ** 2)
        hope *= self._axis.allows(middles)
        changes = self._changes(nodes).across_gaps
        shares = changes / (changes.sum() or 1)
        # Where the theory works at one end of a gap only, its edge may lie anywhere in that gap.
        edges = np.diff([bool(node.run) for node in nodes]) * lengths
        for end, is_open in zip((0, -1), self._axis.is_open, strict=True):
            if is_open and _EXTREME < depths[end] < np.inf:
                edges[end] = 1
        gaps = np.argsort(-hope * (shares + edges + lengths / 2), kind="stable")
        if wave >= _FEWEST_WAVES:
            gaps = gaps[(hope * np.maximum(shares, 3 * edges))[gaps] > _LARGEST_SHARE]
        return np.asarray(middles[gaps[hope[gaps] > 0][:_LEVELS_A_WAVE]])

    def _profile(self, nodes: Sequence[_Node]) -> Profile:
        if self._base.peak.level is None:
            nodes = [*nodes, self._base]
        peaks = {
            node.peak.level: [node.peak] if node.run and node.peak.logp > -np.inf else [] for node in nodes
        }
        return Profile(peaks, self._target)

    def follow(self) -> tuple[Profile, Warping]:
        """Follows the base's best fit along the whole axis."""
        base, axis = self._base, self._axis
        # ΛCDM cannot show what the interaction's own parameters do, such as a power law's index.
        unknown_rows, steps = np.flatnonzero(~base.jacobian.any(axis=1)), self._steps(base.peak)
        bulk = np.linspace(np.clip(0, *axis.span), np.clip(1, *axis.span), _FIRST_LEVELS)
        levels = np.union1d(axis.nearest_allowed(np.r_[bulk, axis.tails]), axis.segments)
        guesses = [replace(base.peak, level=level) for level in levels if level != base.peak.level]
        nodes, best = [], base.peak.logp
        if base.peak.level is not None:
            nodes, best = [base], best + axis.log_prior(axis.knots).max()
        for wave in range(_MOST_WAVES + 1):
            new = [_Node(replace(guess, logp=-np.inf), base.jacobian) for guess in guesses]
            self._settle(new, best - _HOPELESS - self._log_prior(new), unknown_rows, steps)
            nodes = [*nodes, *new]
            nodes = self._trimmed([nodes[index] for index in np.argsort(_peaks(nodes).levels)])
            best = self._log_posteriors(nodes).max()
            profile = self._profile(nodes)
            guesses = [profile.at(level)[0] for level in self._next_levels(nodes, wave)]
            if not guesses:
                break
        return profile, Warping(profile.levels, *self._changes(nodes))
