"""Predicts all products from the runs, with one Gaussian process for each kind of product."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..._support.arrays import Floats, Integers
from ..setting.products import Products
from ..theory.records import Run, places
from .frame import Frame, Inputs
from .layout import Layout
from .process import Process

# A product that keeps its sign, and varies by less than this factor, is fitted in its logarithm.
_LOG_IF_WITHIN = {"power": np.inf, "spectra": 4, "low multipoles": 4, "rest": 4}
_ROUNDING = 1e-12  # a product that varies by less is constant
_LARGEST_LOG = 300.0


class _Group:
    def __init__(
        self, columns: Integers, table: Floats, within: float, inputs: Inputs, settings: Floats | None
    ) -> None:
        self.columns = columns
        low, high = np.abs(table).min(axis=0), np.abs(table).max(axis=0)
        keeps_sign = np.abs(np.sign(table).sum(axis=0)) == len(table)
        self._in_logs = np.flatnonzero(keeps_sign & (low > high / within))
        self._signs = np.sign(table[0, self._in_logs])
        table[:, self._in_logs] = np.log(np.abs(table[:, self._in_logs]))
        self._mean = table.mean(axis=0)
        table -= self._mean
        self._scale = np.maximum(np.abs(table).max(axis=0), np.finfo(float).tiny)
        table /= self._scale
        self.process = Process(inputs, table, settings)
        # Of differences, so little is lost, and products with a long table are twice as quick.
        self._table = table.astype(np.float32 if len(columns) > len(table) else float)

    def combine(self, weights: Floats) -> Floats:
        found: Floats = self._mean + self._scale * (weights.astype(self._table.dtype) @ self._table)
        found[:, self._in_logs] = self._signs * np.exp(np.minimum(found[:, self._in_logs], _LARGEST_LOG))
        return found


class Surrogate:
    """Given one `like` it, it takes that one's settings, and does not tune its own."""

    def __init__(
        self, runs: Sequence[Run], layout: Layout, frame: Frame, like: Surrogate | None = None
    ) -> None:
        self.layout, self.frame, self.size = layout, frame, len(runs)
        inputs, table = frame.inputs(*places(runs)), np.array([layout.vector(run) for run in runs])
        self._constant = table[0].copy()
        varies = np.ptp(table, axis=0) > _ROUNDING * np.abs(self._constant)
        self._groups: dict[str, _Group] = {}
        for kind, every_column in layout.groups().items():
            if (columns := every_column[varies[every_column]]).size:
                settings = like._groups[kind].process.settings if like and kind in like._groups else None
                self._groups[kind] = _Group(
                    columns, table[:, columns], _LOG_IF_WITHIN[kind], inputs, settings
                )

    @property
    def processes(self) -> list[Process]:
        return [group.process for group in self._groups.values()]

    def _combine(self, count: int, weights: Callable[[Process], Floats]) -> list[Products]:
        vectors = np.tile(self._constant, (count, 1))
        for group in self._groups.values():
            vectors[:, group.columns] = group.combine(weights(group.process))
        return [self.layout.products(vector) for vector in vectors]

    def products(self, levels: Floats, points: Floats) -> list[Products]:
        inputs = self.frame.inputs(levels, points)
        return self._combine(len(levels), lambda process: process.weights(inputs))

    def left_out(self, index: int) -> Products:
        """What it would predict for one of its runs, had it not seen that one."""
        return self._combine(1, lambda process: process.weights_left_out(np.array([index])))[0]
