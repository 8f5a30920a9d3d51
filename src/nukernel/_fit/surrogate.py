"""Predicts all products from the runs, with one Gaussian process that they share.

At a fixed strength the products are almost linear in the other parameters. So the kernel is the sum of a
curve along the strength, a slope that changes along it, and a smooth rest. The runs set each part's size and
scales.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from .._support.arrays import Floats, Integers
from .problem import LCDM
from .runs import Run
from .scouting import Progression
from .valley import Valley, covariance

_TUNING_COLUMNS = 300
_LOG_IF_WITHIN = 4  # a positive product that varies by less than this factor is fitted in its logarithm
_TREND_WIDTH = 0.12  # along the strength; the valley's own wiggles would only make the products harder to fit
# The logarithms of: the three parts' variances, the noise's, and the three scales along the strength
_FIRST_GUESS = np.r_[3, 0, 0, -10, np.log([0.5, 2, 2])]
_LIMITS = [(-8, 14), (0, 0), (-12, 14), (-18, 0), *[(np.log(0.03), np.log(100))] * 3]
_GUESS_OF_WEIGHTS, _LIMITS_OF_WEIGHTS = -7.0, (-16, 1)


def _matern(distance: Floats, scale: float) -> tuple[Floats, Floats]:
    """The kernel of order 7/2, and its derivative by the logarithm of the scale."""
    r = 7**0.5 * distance / scale
    decay = np.exp(-r)
    return (1 + r + r * r * (0.4 + r / 15)) * decay, r * r * (3 + 3 * r + r * r) / 15 * decay


class Surrogate:
    def __init__(self, runs: Sequence[Run], valley: Valley, progression: Progression, slow: Integers) -> None:
        self._progression, self._slow = progression, slow
        self._choose_coordinates(valley)
        self.runs = runs
        self._inputs = self._coordinates(
            np.array([run.level for run in runs]), np.array([run.point for run in runs])
        )

        table = np.array([run.vector for run in runs])
        self._constant = table[0].copy()
        self._varies = np.flatnonzero(np.ptp(table, axis=0) > 0)
        table = table[:, self._varies]
        low, high = table.min(axis=0), table.max(axis=0)
        self._in_logs = np.flatnonzero(low * _LOG_IF_WITHIN > high)
        table[:, self._in_logs] = np.log(table[:, self._in_logs])
        self._mean = table.mean(axis=0)
        table -= self._mean
        self._scale = np.maximum(np.abs(table).max(axis=0), np.finfo(float).tiny)
        table /= self._scale
        self._table = table.astype(np.float32)  # of differences, so nothing is lost, and products are quicker

        self._settings = self._tune(table[:, :: max(table.shape[1] // _TUNING_COLUMNS, 1)])
        self._factor = linalg.cho_factor(self._with_noise(self._settings)[0])

    def _choose_coordinates(self, valley: Valley) -> None:
        marginal = valley.log_marginal()
        hope = 1 / (1 + ((marginal.max() - marginal) / 8) ** 2)
        spread = np.average([covariance(each) for each in valley.slices], axis=0, weights=hope)
        spread = spread[np.ix_(self._slow, self._slow)]
        errors = np.sqrt(np.diag(spread))
        variances, directions = np.linalg.eigh(spread / np.outer(errors, errors))
        # The posterior's principal axes, and then the parameters themselves: either may be the nonlinear one.
        self._axes = np.hstack([directions / np.sqrt(variances), np.eye(len(errors))]) / errors[:, None]
        self._places = np.linspace(0, 1, 25)
        self._peaks = valley.field("peak", self._progression.levels(self._places))[:, self._slow]
        self._lcdm_peak = valley.lcdm.peak[self._slow]

    def _coordinates(self, levels: Floats, points: Floats) -> tuple[Floats, Floats]:
        places = self._progression.of(levels)
        weights = np.exp(-(((places[:, None] - self._places) / _TREND_WIDTH) ** 2) / 2) + 1e-300
        trend = weights @ self._peaks / weights.sum(axis=1, keepdims=True)
        if abs(self._progression.of(np.array([LCDM]))[0] - 0.5) > 0.5 + _TREND_WIDTH:
            trend[levels == LCDM] = self._lcdm_peak
        return places, (points[:, self._slow] - trend) @ self._axes

    def _parts(self, settings: Floats, inputs: tuple[Floats, Floats]) -> tuple[list[Floats], list[Floats]]:
        """The kernel's three parts between these inputs and the runs, and their slopes by their scales."""
        (places, offsets), (own_places, own_offsets) = inputs, self._inputs
        weights, size = np.exp(settings[len(_FIRST_GUESS) :] / 2), len(self._slow)
        shapes = [
            1.0,
            offsets[:, :size] @ own_offsets[:, :size].T,
            np.exp(-cdist(offsets * weights, own_offsets * weights, "sqeuclidean") / 2),
        ]
        apart = np.abs(places[:, None] - own_places)
        pairs = [
            [np.exp(settings[part]) * shape * each for each in _matern(apart, np.exp(settings[4 + part]))]
            for part, shape in enumerate(shapes)
        ]
        return [pair[0] for pair in pairs], [pair[1] for pair in pairs]

    def _with_noise(self, settings: Floats) -> tuple[Floats, list[Floats], list[Floats]]:
        parts, by_scale = self._parts(settings, self._inputs)
        noise = np.exp(settings[3]) + 1e-13 * np.exp(settings[:3]).sum() * len(self.runs)  # and rounding
        return sum(parts) + noise * np.eye(len(self.runs)), parts, by_scale

    def _tune(self, table: Floats) -> Floats:
        """Maximises the marginal likelihood, with each column at its own best amplitude."""
        count, offsets = len(table), self._inputs[1]

        def cost(settings: Floats) -> tuple[float, Floats]:
            kernel, parts, by_scale = self._with_noise(settings)
            factor = linalg.cho_factor(kernel)
            inverse = linalg.cho_solve(factor, np.eye(count))
            solved = inverse @ table
            squares = (solved * table).sum(axis=0) + np.finfo(float).tiny
            by_kernel = inverse - count * (solved / squares) @ solved.T / table.shape[1]
            rest = by_kernel * parts[2]
            by_weights = ((rest @ offsets) * offsets).sum(axis=0) - rest.sum(axis=0) @ offsets**2
            slopes = np.r_[
                [np.vdot(by_kernel, part) for part in parts],
                np.exp(settings[3]) * np.trace(by_kernel),
                [np.vdot(by_kernel, each) for each in by_scale],
                np.exp(settings[len(_FIRST_GUESS) :]) * by_weights,
            ]
            return count * np.log(squares).mean() + 2 * np.log(np.diag(factor[0])).sum(), slopes

        guess = np.r_[_FIRST_GUESS, np.full(offsets.shape[1], _GUESS_OF_WEIGHTS)]
        limits = [*_LIMITS, *[_LIMITS_OF_WEIGHTS] * offsets.shape[1]]
        return optimize.minimize(
            cost, guess, jac=True, bounds=limits, options={"maxiter": 80, "ftol": 1e-6}
        ).x

    def _combine(self, weights: Floats) -> Floats:
        found = self._mean + self._scale * (weights.astype(np.float32) @ self._table)
        found[:, self._in_logs] = np.exp(np.minimum(found[:, self._in_logs], 700))
        vectors = np.tile(self._constant, (len(found), 1))
        vectors[:, self._varies] = found
        return vectors

    def predict(self, levels: Floats, points: Floats) -> Floats:
        between = np.sum(self._parts(self._settings, self._coordinates(levels, points))[0], axis=0)
        return self._combine(linalg.cho_solve(self._factor, between.T).T)

    def left_out(self, chosen: Integers) -> Floats:
        """What it would predict for each of these runs, had it not seen that one."""
        unit = np.eye(len(self.runs))[chosen]
        inverse = linalg.cho_solve(self._factor, unit.T).T
        return self._combine(unit - inverse / (inverse * unit).sum(axis=1, keepdims=True))
