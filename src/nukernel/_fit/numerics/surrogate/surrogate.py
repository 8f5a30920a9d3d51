"""Predicts all products from the runs, with one Gaussian process for each kind of product."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...._support.arrays import Bools, Floats, Integers
from ..points import Points
from ..runs import Run
from ..target import ProductKinds
from .frame import Frame, Inputs
from .process import Process, filled

_LOG_IF_WITHIN = 4  # a product that keeps its sign, and varies by less than this factor, is fitted in its log
_ROUNDING = 1e-12  # a product that varies by less is constant
_LARGEST_LOG = 300.0
_SHORT = 40  # products of one kind; so few need not resemble each other, as a spectrum's do
_ALIKE = 5  # two products are, if the left-out errors differ by less than this factor
_LARGEST_COUNT = 1e6  # a larger float may be whole by rounding alone


def are_whole(table: Floats) -> Bools:
    """Tells for each column whether it holds only whole numbers, as a count or a flag does."""
    return np.asarray(((table == np.rint(table)) & (np.abs(table) < _LARGEST_COUNT)).all(axis=0))


class _Group:
    """The products that one process fits."""

    def __init__(self, columns: Integers, table: Floats, positive: Integers, inputs: Inputs) -> None:
        self.columns = columns
        low, high = np.abs(table).min(axis=0), np.abs(table).max(axis=0)
        keeps_sign = np.abs(np.sign(table).sum(axis=0)) == len(table)
        self._in_logs = np.flatnonzero(
            keeps_sign & ((low > high / _LOG_IF_WITHIN) | np.isin(columns, positive))
        )
        self._signs = np.sign(table[0, self._in_logs])
        table[:, self._in_logs] = np.log(np.abs(table[:, self._in_logs]))
        self._mean = table.mean(axis=0)
        table -= self._mean
        self._scale = np.maximum(np.abs(table).max(axis=0), np.finfo(float).tiny)
        table /= self._scale
        self.process = Process(inputs, table)
        # Of differences, so little is lost, and products with a long table are twice as quick.
        self._table = table.astype(np.float32 if len(columns) > len(table) else float)

    def hardest(self) -> Bools:
        """Which products are predicted about as badly as the worst."""
        guessed = self.process.weights_left_out(np.arange(len(self._table))) @ self._table
        errors = np.linalg.norm(guessed - self._table, axis=0)
        return np.asarray(errors >= errors.max() / _ALIKE)

    def combine(self, weights: Floats) -> Floats:
        found: Floats = self._mean + self._scale * (weights.astype(self._table.dtype) @ self._table)
        found[:, self._in_logs] = self._signs * np.exp(np.minimum(found[:, self._in_logs], _LARGEST_LOG))
        return found


def _groups_of(columns: Integers, table: Floats, positive: Integers, inputs: Inputs) -> list[_Group]:
    """A process that mostly sees linear products would take a curved one for noise, so they are parted."""
    whole = _Group(columns, table[:, columns], positive, inputs)
    if len(columns) > _SHORT or (is_hard := whole.hardest()).all():
        return [whole]
    return [_Group(part, table[:, part], positive, inputs) for part in (columns[is_hard], columns[~is_hard])]


class Surrogate:
    """A product that is not finite in some runs gets a further one, a flag that says where."""

    def __init__(self, runs: Sequence[Run], kinds: ProductKinds, frame: Frame) -> None:
        self.runs, self.frame = list(runs), frame
        inputs, table = frame.inputs(Points.of(runs)), np.array([run.products for run in runs])
        is_missing = ~np.isfinite(table)
        self._gappy = np.flatnonzero(is_missing.any(axis=0) & ~is_missing.all(axis=0))
        self._in_gaps = table[is_missing[:, self._gappy].argmax(axis=0), self._gappy]
        if len(self._gappy):
            table[:, self._gappy] = filled(inputs, table[:, self._gappy])
            table = np.hstack([table, is_missing[:, self._gappy]])
        self._constant = table[0].copy()
        with np.errstate(invalid="ignore"):
            varies = np.ptp(table, axis=0) > _ROUNDING * np.abs(self._constant)
        self._whole = np.flatnonzero(varies & are_whole(table))
        # Steps and guessed entries would spoil the settings of a process for smooth products.
        irregular = np.union1d(self._whole, self._gappy)
        smooth = [np.setdiff1d(columns, irregular) for columns in kinds.groups.values()]
        self._groups: list[_Group] = []
        for columns in (*smooth, np.setdiff1d(self._gappy, self._whole), self._whole):
            if varies[columns].any():
                self._groups += _groups_of(columns[varies[columns]], table, kinds.positive, inputs)

    def __getstate__(self) -> dict[str, object]:
        """A worker only predicts, and the runs are large."""
        return vars(self) | {"runs": []}

    @property
    def processes(self) -> list[Process]:
        return [group.process for group in self._groups]

    def _combine(self, count: int, weights: Callable[[Process], Floats]) -> Floats:
        products = np.tile(self._constant, (count, 1))
        for group in self._groups:
            products[:, group.columns] = group.combine(weights(group.process))
        products[:, self._whole] = np.rint(products[:, self._whole])
        products, flags = np.hsplit(products, [products.shape[1] - len(self._gappy)])
        products[:, self._gappy] = np.where(flags > 0, self._in_gaps, products[:, self._gappy])
        return products

    def predict(self, points: Points) -> Floats:
        inputs = self.frame.inputs(points)
        return self._combine(len(points), lambda process: process.weights(inputs))

    def doubts(self, points: Points) -> Floats:
        """The variance of its errors at each point, in no particular unit."""
        inputs, found = self.frame.inputs(points), np.full(len(points), np.finfo(float).eps)
        for process in self.processes:
            variances = np.abs(np.diag(process.covariance(inputs))) + process.noise
            found += variances / variances.mean()
        return found

    def left_out(self, runs: Sequence[Run]) -> Floats:
        """What it would predict for each of these runs of its own, had it not seen that one."""
        rows = np.array([self.runs.index(run) for run in runs])
        return self._combine(len(rows), lambda process: process.weights_left_out(rows))
