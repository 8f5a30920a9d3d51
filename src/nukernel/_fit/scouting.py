"""Follows the valley with a few dozen real runs, by Gauss-Newton steps that share ΛCDM's derivatives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._support.arrays import Floats, Integers
from .problem import LCDM, Problem
from .runs import Run, Runs
from .valley import Slice, Valley, climb, covariance

_FIRST_LEVELS, _WAVES, _LEVELS_A_WAVE = 5, 3, 3
_SETTLED = 1.5  # the gain in log-density that a last step may promise without a run
_HOPELESS = 25  # a slice this far below the best needs no such care
_MOST_STEPS, _MOST_JACOBIANS = 8, 8
_FINE = np.linspace(0, 1, 2001)


class Progression:
    """A coordinate from 0 to 1 along the strength, in which the products change at a roughly even pace.

    ΛCDM lies beyond the end that is nearer to it.
    """

    def __init__(self, levels: Floats, changes: Floats, from_lcdm: Floats) -> None:
        total = changes.sum() or 1
        lengths = 0.75 * changes / total + 0.25 * np.diff(levels)
        nodes = np.r_[0, np.cumsum(lengths)] / lengths.sum()
        # The pace is smoothed, since a kink in the coordinate would be one in all that depends on it.
        pace = np.diff(np.interp(_FINE, nodes, levels))
        smooth = np.exp(gaussian_filter1d(np.log(pace), _FINE.size / len(levels) / 1.5, mode="nearest"))
        self._levels = np.r_[0, np.cumsum(smooth)] / smooth.sum()
        self.weak_is_low = bool(from_lcdm[0] <= from_lcdm[1])
        gap = 0.01 + min(from_lcdm.min() / total, 1)
        self._lcdm = -gap if self.weak_is_low else 1 + gap

    def of(self, levels: Floats) -> Floats:
        return np.where(levels == LCDM, self._lcdm, np.interp(levels, self._levels, _FINE))

    def levels(self, places: Floats) -> Floats:
        return np.asarray(np.interp(places, _FINE, self._levels))


@dataclass
class _Node:
    slice: Slice  # its peak is where the next run goes
    jacobian: Floats
    run: Run | None = None
    height: float = -np.inf  # at the run


class Scout:
    def __init__(self, problem: Problem, runs: Runs) -> None:
        self._problem, self._runs, self._bounds = problem, runs, (problem.lower, problem.upper)
        self._columns = problem.slow

    def _linear(self, node: _Node, points: Floats) -> Floats:
        assert node.run
        return node.run.vector + (points - node.run.point)[:, self._columns] @ node.jacobian

    def _density(self, node: _Node, points: Floats) -> Floats:
        levels = np.full(len(points), node.slice.level)
        return self._problem.log_density(levels, points, map(self._runs.products, self._linear(node, points)))

    def _climb(self, node: _Node) -> None:
        node.slice = climb(lambda points: self._density(node, points), node.slice, self._bounds)

    def _differentiate(self, nodes: list[_Node], rows: Integers, steps: Floats) -> None:
        """Renews these rows of each Jacobian. Steps go toward the prior's middle, and shrink if they fail."""
        todo = [(node, node.run, int(row)) for node in nodes if node.run for row in rows]
        for share in (1, -0.6, 0.3):
            points = np.array([run.point for _, run, _ in todo]).reshape(len(todo), len(steps))
            for point, (*_, row) in zip(points, todo, strict=True):
                column = self._columns[row]
                inward = 1 if point[column] < (self._bounds[0][column] + self._bounds[1][column]) / 2 else -1
                point[column] += share * inward * steps[column]
            points = np.clip(points, *self._bounds)
            found, left = self._runs.at(np.array([run.level for _, run, _ in todo]), points), []
            for (node, run, row), other in zip(todo, found, strict=True):
                if other and (step := (other.point - run.point)[self._columns[row]]):
                    node.jacobian = node.jacobian.copy()
                    node.jacobian[row] = (other.vector - run.vector) / step
                else:
                    left.append((node, run, row))
            todo = left

    def _visit(self, nodes: list[_Node]) -> None:
        """A run at each peak. Where it fails, or is worse than the last, the peak moves back toward that."""
        levels, peaks = (
            np.array([node.slice.level for node in nodes]),
            np.array([n.slice.peak for n in nodes]),
        )
        for node, run in zip(nodes, self._runs.at(levels, peaks), strict=True):
            height = (
                self._density(_Node(node.slice, node.jacobian, run), run.point[None])[0] if run else -np.inf
            )
            if height > node.height:
                node.run, node.height = run, height
            elif node.run:
                node.slice = node.slice._replace(peak=(2 * node.run.point + node.slice.peak) / 3)
            else:
                node.slice = node.slice._replace(
                    peak=node.slice.peak * (1 + 1e-7)
                )  # the failure may be a fluke

    def _settle(self, nodes: list[_Node], best: float, own_rows: Integers, steps: Floats) -> None:
        for done in range(_MOST_STEPS):
            before = [node.run for node in nodes]
            self._visit(nodes)
            moved = [node for node, old in zip(nodes, before, strict=True) if node.run is not old]
            self._differentiate(
                [node for node, old in zip(nodes, before, strict=True) if not old], own_rows, steps
            )
            settled = set()
            for node in moved:
                self._climb(node)
                gain = node.slice.height - node.height
                if gain < _SETTLED or best - node.slice.height > _HOPELESS + gain / 2:
                    settled.add(id(node))
            if not (nodes := [node for node in nodes if id(node) not in settled and (node.run or not done)]):
                return

    def _steps(self, at: Slice) -> Floats:
        """Between each parameter's error with the others fixed, and with them free."""
        steps: Floats = (np.diag(covariance(at)) / np.diag(at.precision)) ** 0.25
        return np.asarray(np.minimum(2 * steps, (self._bounds[1] - self._bounds[0]) / 5))

    def _fit_lcdm(self) -> _Node:
        start, steps = self._problem.start
        lcdm, rows = np.array([LCDM]), np.arange(len(self._columns))
        for nudge in (0, 0.1, -0.1):
            if run := self._runs.at(lcdm, np.clip(start + nudge * steps, *self._bounds)[None])[0]:
                break
        else:
            raise ValueError(f"the theory fails at the `ref` values: {self._runs.failures[0]}")
        self._problem.require_finite(
            self._problem.values(lcdm, run.point[None])[0], self._runs.products(run.vector)
        )
        guess = Slice(LCDM, run.point, 0, np.diag(steps**-2.0), np.zeros_like(start))
        node = _Node(guess, np.zeros((len(rows), run.vector.size)), run)
        node.height = self._density(node, run.point[None])[0]
        for _ in range(_MOST_JACOBIANS):
            assert node.run
            origin, used = node.run.point, steps
            self._differentiate([node], rows, used)
            node.slice = node.slice._replace(peak=origin)
            self._climb(node)
            if node.slice.height - node.height > _SETTLED:
                self._settle([node], -np.inf, rows[:0], used)
            steps = self._steps(node.slice)
            felt = self._columns[node.jacobian.any(axis=1)]
            if node.slice.distance(origin) < 12 and np.abs(np.log(steps / used))[felt].max(
                initial=0
            ) < np.log(10):
                return node
        raise RuntimeError("no best fit was found from the `ref` values; give each parameter a `ref` near it")

    def _changes(self, nodes: list[_Node], lcdm: _Node) -> Floats:
        """The products at each node for the same parameters, in units of how far the posterior moves each."""
        spread = np.linalg.cholesky(covariance(lcdm.slice)[np.ix_(self._columns, self._columns)])
        unit = np.linalg.norm(spread.T @ lcdm.jacobian, axis=0)
        rows = np.vstack([self._linear(node, lcdm.slice.peak[None]) for node in nodes])
        unit = np.hypot(unit, np.ptp(rows, axis=0) / 100)
        return np.asarray(rows[:, unit > 0] / unit[unit > 0])

    def follow(self) -> tuple[Valley, Progression]:
        lcdm = self._fit_lcdm()
        # ΛCDM cannot show what the interaction's own parameters do, such as a power law's index.
        own_rows, steps = np.flatnonzero(~lcdm.jacobian.any(axis=1)), self._steps(lcdm.slice)
        nodes: list[_Node] = []
        guesses = [lcdm.slice._replace(level=level) for level in np.linspace(0, 1, _FIRST_LEVELS)]
        for _ in range(1 + _WAVES):
            new = [_Node(guess, lcdm.jacobian) for guess in guesses]
            self._settle(new, max(node.slice.height for node in (lcdm, *nodes)), own_rows, steps)
            nodes = sorted((node for node in (*nodes, *new) if node.run), key=lambda node: node.slice.level)
            if len(nodes) < 2:
                cause = self._runs.failures[-1] if self._runs.failures else "a likelihood or a prior is zero"
                raise ValueError(f"most of the prior of {self._problem.strength} fails: {cause}")
            valley = Valley([node.slice for node in nodes], lcdm.slice, self._bounds)
            *rows, standard = self._changes([*nodes, lcdm], lcdm)
            changes = np.linalg.norm(np.diff(rows, axis=0), axis=1)
            # The next levels halve the gaps over which most happens, unless the data rule both ends out.
            heights = np.array([node.slice.height for node in nodes])
            hope = 0.3 + 1 / (1 + ((heights.max() - np.maximum(heights[1:], heights[:-1])) / _HOPELESS) ** 2)
            need = hope * (changes / (changes.sum() or 1) + np.diff(valley.levels) / 2)
            gaps = np.argsort(-need, kind="stable")[:_LEVELS_A_WAVE]
            guesses = [valley.slice_at(valley.levels[gap : gap + 2].mean()) for gap in gaps]
        from_lcdm = np.linalg.norm(np.array([rows[0], rows[-1]]) - standard, axis=1)
        return valley, Progression(np.r_[0, valley.levels[1:-1], 1], changes, from_lcdm)
