"""Runs at a lower accuracy, corrected by a few pairs of a cheap and a full run at one point.

Wherever the posterior has weight, the products nearly match the data, and so the error of a cheap run is
nearly the same. The correction is therefore a function of the level alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._emulator.regression import ProductKinds
from ..._support.arrays import Floats
from .points import Level, Points
from .simulator import Fault, Run, Simulator
from .surrogate.tangent import difference, shifted


class Pair(NamedTuple):
    cheap: Run
    full: Run


def _position(run: Run) -> tuple[Level, bytes]:
    return run.level, run.point.tobytes()


class _Correction:
    """It is linear between the levels of the pairs, and constant beyond. ΛCDM takes its latest pair."""

    def __init__(self, pairs: Sequence[Pair], kinds: ProductKinds) -> None:
        changes = {full.level: difference(full.products, cheap.products, kinds) for cheap, full in pairs}
        self._in_lcdm = changes.pop(None, None)
        self.levels = np.sort(np.array(list(changes), float))
        self._changes = np.array([changes[level] for level in self.levels])

    def at(self, level: Level) -> Floats:
        if self._in_lcdm is not None and (level is None or not len(self.levels)):
            return self._in_lcdm
        shares = [np.interp(level or 0, self.levels, row) for row in np.eye(len(self.levels))]
        return np.asarray(shares @ self._changes)


class CheapRuns:
    """Stands before a simulator. While it has a correction, each run but those of the checks is cheap."""

    def __init__(self, simulator: Simulator, kinds: ProductKinds) -> None:
        self._simulator, self._kinds = simulator, kinds
        self._correction: _Correction | None = None
        self._corrected: dict[Run, Run] = {}

    @property
    def are_used(self) -> bool:
        return self._correction is not None

    @property
    def paired_levels(self) -> Floats:
        return self._correction.levels if self._correction else np.empty(0)

    @property
    def finished(self) -> list[Run]:
        """Returns the full runs, and the corrected cheap ones at all other points."""
        runs = self._simulator.finished
        full = {_position(run) for run in runs if not run.is_cheap}
        return [
            self.corrected(run)
            for run in runs
            if not run.is_cheap or (self.are_used and _position(run) not in full)
        ]

    def corrected(self, run: Run) -> Run:
        if not (run.is_cheap and self._correction):
            return run
        if run not in self._corrected:
            products = shifted(run.products, self._correction.at(run.level), self._kinds)
            self._corrected[run] = Run(run.level, run.point, products, run.warnings, is_cheap=True)
        return self._corrected[run]

    def pairs_at(self, points: Points) -> list[Pair]:
        """Runs the theory both ways, and returns the pairs of which both have worked."""
        found = zip(self._simulator.run(points, cheaply=True), self._simulator.run(points), strict=True)
        return [
            Pair(cheap, full) for cheap, full in found if isinstance(cheap, Run) and isinstance(full, Run)
        ]

    def _known_pairs(self) -> list[Pair]:
        cheap = {_position(run): run for run in self._simulator.finished if run.is_cheap}
        full = {_position(run): run for run in self._simulator.finished if not run.is_cheap}
        return [Pair(cheap[position], run) for position, run in full.items() if position in cheap]

    def correct_at(self, points: Points) -> None:
        """Renews the correction, from these points and all known pairs. It replaces each corrected run."""
        if new := self.pairs_at(points):
            self._correction, self._corrected = _Correction([*self._known_pairs(), *new], self._kinds), {}

    def give_up(self) -> None:
        self._correction = None

    def run(self, points: Points) -> list[Run | Fault]:
        """Only a full run can show that the theory fails, so one follows each cheap run that has."""
        if not self.are_used:
            return self._simulator.run(points)
        found = self._simulator.run(points, cheaply=True)
        failed = [row for row, each in enumerate(found) if isinstance(each, Fault)]
        for row, each in zip(failed, self._simulator.run(points[failed]) if failed else (), strict=True):
            found[row] = each
        return [self.corrected(each) if isinstance(each, Run) else each for each in found]
