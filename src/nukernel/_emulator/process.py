"""One Gaussian process that the columns of a table share.

At a fixed strength the products are almost linear in the other parameters. So the kernel is the sum of a
curve along the strength, a slope that changes along it, and a smooth rest. The runs set each part's size and
scales. The interaction's own parameters have a fourth part (kernels.py).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from .._support.arrays import Floats, Integers
from .frame import Inputs
from .kernels import matern, matern_log_slope, own_part, own_part_at_runs, own_settings, own_slopes

_TUNING_COLUMNS = 300  # more would hardly move the settings
# The settings are logarithms: the three parts' variances, the noise's, the three scales along the strength,
# and the weight of each offset in the rest. The slope's variance is the unit.
_VARIANCES, _NOISE, _SCALES, _WEIGHTS = slice(0, 3), 3, slice(4, 7), slice(7, None)
_FIRST_GUESS = np.r_[3, 0, 0, -10, np.log([0.5, 2, 2])]
_LIMITS = [(-8, 14), (0, 0), (-12, 14), (-18, 0), *[(np.log(0.03), np.log(100))] * 3]
_GUESS_OF_WEIGHTS, _LIMITS_OF_WEIGHTS = -7.0, (-16, 2)
_ROUNDING = 1e-13  # of the kernel's trace; it keeps the matrix positive


def _parts(settings: Floats, some: Inputs, others: Inputs) -> list[Floats]:
    weights = np.exp(settings[_WEIGHTS] / 2)
    shapes = [
        1.0,
        some.whitened @ others.whitened.T,
        np.exp(-cdist(some.offsets * weights, others.offsets * weights, "sqeuclidean") / 2),
    ]
    apart = np.abs(some.warped[:, None] - others.warped)
    return [
        variance * shape * matern(apart, scale)
        for variance, shape, scale in zip(
            np.exp(settings[_VARIANCES]), shapes, np.exp(settings[_SCALES]), strict=True
        )
    ]


def _noise(settings: Floats, kernel: Floats) -> float:
    return float(np.exp(settings[_NOISE]) + _ROUNDING * np.trace(kernel))


class _Settings(NamedTuple):
    common: Floats
    own: Floats  # empty if the interaction has no sampled parameters beside its strength


def _tune(inputs: Inputs, table: Floats) -> _Settings:
    """Maximises the marginal likelihood, with each column at its own best amplitude."""
    count, offsets = len(table), inputs.offsets
    apart = np.abs(inputs.warped[:, None] - inputs.warped)
    first = np.r_[_FIRST_GUESS, np.full(offsets.shape[1], _GUESS_OF_WEIGHTS)]

    def cost(joined: Floats) -> tuple[float, Floats]:
        settings, own = np.split(joined, [len(first)])
        parts = _parts(settings, inputs, inputs)
        kernel = parts[0] + parts[1] + parts[2]
        if len(own):
            kernel += own_part_at_runs(own, inputs)
        factor = linalg.cho_factor(kernel + _noise(settings, kernel) * np.eye(count), check_finite=False)
        inverse = linalg.cho_solve(factor, np.eye(count), check_finite=False)
        solved = inverse @ table
        squares = np.abs((solved * table).sum(axis=0)) + np.finfo(float).tiny
        by_kernel = inverse - count * (solved / squares) @ solved.T / table.shape[1]
        weighted = [by_kernel * part for part in parts]
        by_weights = ((weighted[2] @ offsets) * offsets).sum(axis=0) - weighted[2].sum(axis=0) @ offsets**2
        scales = np.exp(settings[_SCALES])
        slopes = np.r_[
            [each.sum() for each in weighted],
            np.exp(settings[_NOISE]) * np.trace(by_kernel),
            [
                np.vdot(each, matern_log_slope(apart, scale))
                for each, scale in zip(weighted, scales, strict=True)
            ],
            np.exp(settings[_WEIGHTS]) * by_weights,
            own_slopes(own, inputs, by_kernel) if len(own) else [],
        ]
        return count * np.log(squares).mean() + 2 * np.log(np.diag(factor[0])).sum(), slopes

    own_rows = own_settings(inputs)
    limits = [*_LIMITS, *[_LIMITS_OF_WEIGHTS] * offsets.shape[1], *own_rows[:, 1:]]
    found = optimize.minimize(
        cost, np.r_[first, own_rows[:, 0]], jac=True, bounds=limits, options={"maxiter": 80, "ftol": 1e-6}
    )
    return _Settings(*np.split(found.x, [len(first)]))


def filled(inputs: Inputs, table: Floats) -> Floats:
    """Returns the table with smooth guesses in place of its entries that are not finite."""
    settings = np.r_[_FIRST_GUESS, np.full(inputs.offsets.shape[1], _GUESS_OF_WEIGHTS)]
    kernel = np.sum(_parts(settings, inputs, inputs), axis=0)
    kernel += _noise(settings, kernel) * np.eye(len(kernel))
    found = table.copy()
    patterns, kinds = np.unique(np.isfinite(table), axis=1, return_inverse=True)
    for index, known in enumerate(patterns.T):
        columns = kinds.ravel() == index
        values = table[np.ix_(known, columns)]
        mean = values.mean(axis=0)
        weights = np.linalg.solve(kernel[np.ix_(known, known)], values - mean)
        found[np.ix_(~known, columns)] = mean + kernel[np.ix_(~known, known)] @ weights
    return found


class Process:
    """It gives the weights with which the table's rows combine."""

    def __init__(self, inputs: Inputs, table: Floats) -> None:
        self._inputs = inputs
        some_columns = table[:, :: max(table.shape[1] // _TUNING_COLUMNS, 1)]
        self._settings, self._own = _tune(inputs, some_columns)
        kernel = self._common_kernel(inputs, inputs)
        if len(self._own):
            kernel += own_part_at_runs(self._own, inputs)
        self.noise = _noise(self._settings, kernel)
        self._factor = linalg.cho_factor(kernel + self.noise * np.eye(len(table)), lower=True)

    def _common_kernel(self, some: Inputs, others: Inputs) -> Floats:
        curve, slope, rest = _parts(self._settings, some, others)
        return curve + slope + rest

    def _kernel(self, some: Inputs, others: Inputs) -> Floats:
        kernel = self._common_kernel(some, others)
        if len(self._own):
            kernel += own_part(self._own, some, others)
        return kernel

    def weights(self, inputs: Inputs) -> Floats:
        return np.asarray(
            linalg.cho_solve(self._factor, self._kernel(self._inputs, inputs), check_finite=False).T
        )

    def weights_left_out(self, chosen: Integers) -> Floats:
        """For each of these rows, had it not seen that one."""
        unit = np.eye(len(self._inputs.warped))[chosen]
        inverse = linalg.cho_solve(self._factor, unit.T).T
        return np.asarray(unit - inverse / (inverse * unit).sum(axis=1, keepdims=True))

    def weights_with_error(self, inputs: Inputs, draw: float) -> Floats:
        """Adds the error that it makes at one left-out run, scaled to the size that it expects here."""
        unit = np.eye(len(self._inputs.warped))[int(draw * len(self._inputs.warped))]
        inverse = linalg.cho_solve(self._factor, unit)
        sizes = np.sqrt(self.variances(inputs) / (inverse @ unit))
        return np.asarray(self.weights(inputs) + np.outer(sizes, inverse))

    def variances(self, inputs: Inputs) -> Floats:
        return np.asarray(np.abs(np.diag(self.covariance(inputs))) + self.noise)

    def covariance(self, inputs: Inputs) -> Floats:
        """Of its errors at these inputs."""
        explained = linalg.solve_triangular(self._factor[0], self._kernel(self._inputs, inputs), lower=True)
        return np.asarray(self._kernel(inputs, inputs) - explained.T @ explained)
