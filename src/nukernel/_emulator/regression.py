"""Predicts all products from the runs, with one Gaussian process for each kind of product."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from .._support.arrays import Bools, Floats, Integers
from .frame import Inputs
from .process import Process, filled

_LOG_IF_WITHIN = 4  # a product that keeps its sign, and varies by less than this factor, is fitted in its log
_ROUNDING = 1e-12  # a product that varies by less is constant
_LARGEST_LOG = 300.0
_SHORT = 40  # products of one kind; so few need not resemble each other, as a spectrum's do
_ALIKE = 5  # two products are, if the left-out errors differ by less than this factor
_LARGEST_COUNT = 1e6  # a larger float may be whole by rounding alone


class ProductKinds(NamedTuple):
    size: int
    groups: Mapping[str, Integers]  # the entries of each follow the parameters in a like way
    positive: Integers  # these span decades, and are treated in the logarithm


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


class Regression:
    """A product that is not finite in some runs gets a further one, a flag that says where."""

    def __init__(self, inputs: Inputs, table: Floats, kinds: ProductKinds) -> None:
        """The `table` has a row for each run, and is changed."""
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

    def predict(self, inputs: Inputs, draw: float | None = None) -> Floats:
        """A `draw` from 0 to 1 adds one of the errors that it might make there."""
        if draw is None:
            return self._combine(len(inputs.warped), lambda process: process.weights(inputs))
        return self._combine(len(inputs.warped), lambda process: process.weights_with_error(inputs, draw))

    def variances(self, inputs: Inputs) -> Floats:
        """Returns those of its errors, with a row for each point and a column for each process."""
        found = [process.variances(inputs) for process in self.processes]
        return np.reshape(found, (len(found), len(inputs.warped))).T

    def left_out(self, rows: Integers) -> Floats:
        """Returns what it would predict for each of these runs, had it not seen that one."""
        return self._combine(len(rows), lambda process: process.weights_left_out(rows))
