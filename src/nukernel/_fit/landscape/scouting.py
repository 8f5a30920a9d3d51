"""A first landscape from a few dozen real runs.

It finds ΛCDM's best fit by Gauss-Newton steps. Each level then needs only a run or two, since the products'
derivatives hardly depend on the strength. New levels go where the products change most.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ..._support.arrays import Floats, Integers
from ..setting.problem import Problem
from ..setting.strength import LCDM
from ..surrogate.density import Density
from ..surrogate.layout import Layout
from ..surrogate.progression import Progression
from ..surrogate.tangent import Tangent, Tangents, difference
from ..theory.calls import Calls
from ..theory.records import Run
from ..theory.runs import Runs
from .climbing import climb
from .landscape import Landscape
from .peak import Peak

Source: TypeAlias = Callable[[Floats, Floats], Sequence[Run | None]]

_FIRST_LEVELS, _LEVELS_A_WAVE, _FEWEST_WAVES, _MOST_WAVES = 5, 3, 3, 9
_LARGEST_SHARE = 0.2  # of the products' change; while one gap holds more, another wave follows
_SETTLED = 1.5  # the gain in height that a last step may promise without a run
_HOPELESS = 25  # a level this far below the best needs no such care
_EXTREME = (
    400  # an unbounded prior's last level moves in while it is deeper, to spare the surrogate its products
)
_MOST_STEPS, _MOST_JACOBIANS = 8, 16
_VALID_WITHIN = 12  # standard deviations from where a Jacobian was taken
_STEP_SHARES = (1, -0.6, 0.1, -0.03)  # of a difference's step, while the theory fails


@dataclass
class _Node:
    peak: Peak  # where the next run goes
    jacobian: Floats
    run: Run | None = None
    point: Floats | None = None  # the run's, with its nuisance parameters
    height: float = -np.inf  # there


class Scout:
    """The `source` makes real runs, or predicts them from those of another fit."""

    def __init__(self, problem: Problem, runs: Runs, calls: Calls, layout: Layout, source: Source) -> None:
        self._problem, self._runs, self._calls, self._layout, self._source = (
            problem,
            runs,
            calls,
            layout,
            source,
        )
        self._base: _Node

    def _tangent(self, node: _Node) -> Tangent:
        assert node.run
        return Tangent(node.run.point, self._layout.vector(node.run), node.jacobian)

    def _density(self, nodes: Sequence[_Node]) -> Density:
        tangents = Tangents(self._layout, {node.peak.level: self._tangent(node) for node in nodes})
        return Density(self._problem, self._calls, tangents, self._runs.rejections())

    def _climb(self, nodes: Sequence[_Node], thorough: bool = False) -> None:
        guesses = [replace(node.peak, point=node.point) for node in nodes if node.point is not None]
        for node, peak in zip(nodes, climb(self._density(nodes), guesses, thorough=thorough), strict=True):
            node.peak = peak or replace(node.peak, height=-np.inf)

    def _differentiate(self, nodes: Sequence[_Node], rows: Integers, steps: Floats) -> None:
        """Renews these rows of each Jacobian. A step goes toward the prior's middle first."""
        space, layout = self._problem.slow_space, self._layout
        middle = space.at_scores(np.zeros((1, len(space))))[0]
        todo = [(node, node.run, int(row)) for node in nodes if node.run for row in rows]
        for share in _STEP_SHARES:
            if not todo:
                return
            points = np.array([run.point for _, run, _ in todo])
            for point, (*_, row) in zip(points, todo, strict=True):
                point[row] += share * steps[row] * (1 if point[row] < middle[row] else -1)
            found, left = self._source(np.array([run.level for _, run, _ in todo]), space.clip(points)), []
            for (node, run, row), other in zip(todo, found, strict=True):
                if other and abs(step := (other.point - run.point)[row]) > 0.01 * steps[row]:
                    node.jacobian = node.jacobian.copy()
                    node.jacobian[row] = difference(layout.vector(other), layout.vector(run), layout) / step
                else:
                    left.append((node, run, row))
            todo = left

    def _visit(self, nodes: Sequence[_Node]) -> list[_Node]:
        """A run at each peak.

        Gives the nodes that gain by it. The others' peaks move back toward their runs.
        """
        levels, points = (
            np.array([node.peak.level for node in nodes]),
            np.array([n.peak.point for n in nodes]),
        )
        density, moved = self._density([]), []
        for node, run, point in zip(nodes, self._source(levels, points), points, strict=True):
            height = -np.inf
            if run:
                point[: len(run.point)] = run.point
                height = density.evaluate(np.array([run.level]), point[None], [run.products]).heights[0]
            if run and (height > node.height or node.height == -np.inf):
                node.run, node.point, node.height = run, point, height
                moved.append(node)
            elif node.point is not None:
                node.peak = replace(node.peak, point=(2 * node.point + node.peak.point) / 3)
        return moved

    def _prior(self, nodes: Sequence[_Node]) -> Floats:
        return self._problem.strength.log_prior(np.array([node.peak.level for node in nodes]))

    def _settle(self, nodes: list[_Node], hopeless_below: Floats, own_rows: Integers, steps: Floats) -> None:
        floors = {id(node): floor for node, floor in zip(nodes, hopeless_below, strict=True)}
        for count in range(_MOST_STEPS):
            moved = self._visit(nodes)
            if count == 0:
                self._differentiate(moved, own_rows, steps)
            self._climb(moved)
            settled = {id(node) for node in nodes if not node.run}
            for node in moved:
                gain = node.peak.height - node.height if node.peak.height > -np.inf else 0
                if gain < _SETTLED or node.peak.height + gain / 2 < floors[id(node)]:
                    settled.add(id(node))
            if not (nodes := [node for node in nodes if id(node) not in settled]):
                return
        for node in nodes:  # what the last step promised did not come true
            if node.point is not None and np.isfinite(node.height):
                node.peak = replace(node.peak, point=node.point, height=node.height)

    def _steps(self, peak: Peak) -> Floats:
        """Between each parameter's error with the others fixed, and with them free."""
        between = np.sqrt(peak.widths / np.linalg.norm(np.linalg.inv(peak.axes), axis=0))
        return np.asarray(np.minimum(2 * between, 0.6 * self._problem.space.spread)[: self._problem.slow])

    def find_base(self, level: float) -> bool:
        """The best fit at this level, and the derivatives there. Tells whether anything is allowed."""
        problem, widths = self._problem, self._problem.first_widths
        guess = Peak(level, problem.start, -np.inf, np.diag(widths**-2.0), np.diag(widths))
        node = self._base = _Node(guess, np.zeros((problem.slow, self._layout.size)))
        if not self._visit([node]):
            return False
        rows, steps = np.arange(problem.slow), widths[: problem.slow]
        for count in range(_MOST_JACOBIANS):
            origin, used = node.point, steps
            self._differentiate([node], rows, used)
            self._climb([node], thorough=count == 0)
            if node.peak.height == -np.inf or origin is None:
                return False
            self._runs.widths = node.peak.widths[: problem.slow]
            if node.peak.height - node.height > _SETTLED:
                self._settle([node], np.array([-np.inf]), rows[:0], used)
            steps = self._steps(node.peak)
            misjudged = np.abs(np.log10(steps / used))[node.jacobian.any(axis=1)] > 1
            if node.peak.distance(origin, problem.space) < _VALID_WITHIN and not misjudged.any():
                return True
        assert origin is not None
        moving = np.abs(problem.space.offset(node.peak.point, origin) / node.peak.widths).argmax()
        raise RuntimeError(
            f"no best fit was found from the `ref` values; give {problem.space.names[moving]} a `ref` "
            f"near it, "
            "and a `proposal` near its error"
        )

    def _product_units(self, vectors: Floats) -> Floats:
        """How far the posterior moves each product, or else a hundredth of its range among these."""
        base, slow = self._base, self._problem.slow
        moves = np.linalg.norm(base.peak.axes[:slow, :slow].T @ base.jacobian, axis=0)
        return np.asarray(np.hypot(moves, np.ptp(vectors, axis=0) / 100))

    def _comparable_products(self, nodes: Sequence[_Node]) -> Floats:
        """At each node for the base's parameters, less the base's own, and in the units above."""
        layout, point = self._layout, self._base.peak.point
        standard = self._tangent(self._base).at(point, layout)
        rows = np.array(
            [difference(self._tangent(node).at(point, layout), standard, layout) for node in nodes]
        )
        units = self._product_units(rows)
        return np.asarray(rows[:, units > 0] / units[units > 0])

    def _depths(self, nodes: Sequence[_Node]) -> Floats:
        heights = np.array([node.peak.height for node in nodes]) + self._prior(nodes)
        if not np.isfinite(heights).any():
            failures, name = self._runs.failures, self._problem.strength.name
            cause = failures[-1].cause if failures else "a likelihood or a prior is zero"
            raise ValueError(f"no value of {name} that was tried is allowed: {cause}")
        return np.asarray(heights.max() - heights)

    def _trimmed(self, nodes: list[_Node]) -> list[_Node]:
        """An unbounded prior ends at the first level beyond which all are hopeless."""
        hopeful = np.flatnonzero(self._depths(nodes) < _HOPELESS)
        open_below, open_above = np.isinf(self._problem.strength.prior.support())
        return nodes[max(hopeful[0] - 1, 0) if open_below else 0 : hopeful[-1] + 2 if open_above else None]

    def _changes(self, nodes: Sequence[_Node]) -> tuple[Floats, Any]:
        """Of the products across each gap, and each node's distance from the base."""
        ran = np.flatnonzero([bool(node.run) for node in nodes])
        rows = self._comparable_products([node for node in nodes if node.run])
        changes = np.zeros(len(nodes) - 1)
        changes[ran[:-1]] = np.linalg.norm(np.diff(rows, axis=0), axis=1)
        return changes, np.linalg.norm(rows[[0, -1]], axis=1)

    def _next_levels(self, nodes: Sequence[_Node], wave: int) -> Floats:
        """They halve the gaps over which most happens, unless the data rule both ends out."""
        levels, depths = np.array([node.peak.level for node in nodes]), self._depths(nodes)
        changes, shallower = self._changes(nodes)[0], np.minimum(depths[1:], depths[:-1])
        middles = (levels[1:] + levels[:-1]) / 2
        hope = (0.3 + 1 / (1 + np.minimum(shallower / _HOPELESS, 1e9) ** 2)) * self._problem.strength.allows(
            middles
        )
        shares = changes / (changes.sum() or 1)
        # The theory's edge may lie anywhere in such a gap.
        edges = np.diff([bool(node.run) for node in nodes]) * np.diff(levels) / np.ptp(levels)
        for end, is_open in zip((0, -1), np.isinf(self._problem.strength.prior.support()), strict=True):
            edges[end] = max(edges[end], is_open and _EXTREME < depths[end] < np.inf)
        gaps = np.argsort(-hope * (shares + edges + np.diff(levels) / np.ptp(levels) / 2), kind="stable")
        if wave >= _FEWEST_WAVES:
            gaps = gaps[(hope * np.maximum(shares, 3 * edges))[gaps] > 1.3 * _LARGEST_SHARE]
        return np.asarray(middles[gaps[hope[gaps] > 0][:_LEVELS_A_WAVE]])

    def _landscape(self, nodes: Sequence[_Node]) -> Landscape:
        every = [*nodes, *[self._base] * bool(self._base.peak.level == LCDM)]
        peaks = {
            node.peak.level: [node.peak] * bool(node.run and node.peak.height > -np.inf) for node in every
        }
        return Landscape(peaks, self._problem)

    def follow(self) -> tuple[Landscape, Progression]:
        base, strength = self._base, self._problem.strength
        # ΛCDM cannot show what the interaction's own parameters do, such as a power law's index.
        own_rows, steps = np.flatnonzero(~base.jacobian.any(axis=1)), self._steps(base.peak)
        bulk = np.linspace(np.clip(0, *strength.span), np.clip(1, *strength.span), _FIRST_LEVELS)
        levels = np.union1d(strength.nearest_allowed(np.r_[bulk, strength.tails]), strength.segments)
        guesses = [
            replace(base.peak, level=level, height=-np.inf) for level in levels if level != base.peak.level
        ]
        nodes = [] if base.peak.level == LCDM else [base]
        best = base.peak.height + strength.log_prior(strength.knots).max() * bool(nodes)
        for wave in range(_MOST_WAVES + 1):
            new = [_Node(guess, base.jacobian) for guess in guesses]
            self._settle(new, best - _HOPELESS - self._prior(new), own_rows, steps)
            nodes = self._trimmed(sorted([*nodes, *new], key=lambda node: node.peak.level))
            best = max(
                node.peak.height + prior for node, prior in zip(nodes, self._prior(nodes), strict=True)
            )
            landscape = self._landscape(nodes)
            guesses = [
                replace(landscape.at(each)[0], height=-np.inf) for each in self._next_levels(nodes, wave)
            ]
            if not guesses:
                break
        return landscape, Progression(landscape.levels, *self._changes(nodes))
