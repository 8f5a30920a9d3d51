"""The coordinates in which the products are fitted: the warped level, and offsets from the valley."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats

_TREND_WIDTH = (
    0.12  # in the warped level; the valley's own wiggles would only make the products harder to fit
)
_THINNEST = 1e-3  # variance of a direction, among parameters of variance 1
_TREND_WARPED = np.linspace(0, 1, 25)


class Coordinates(NamedTuple):
    """Where some runs or points lie, with a row for each."""

    features: Floats  # the cosmology's parameters, or functions of them
    own: Floats  # the interaction's own parameters, beside its strength
    levels: Floats  # the strength from 0 to 1, and 0 for ΛCDM
    warped: Floats  # a second coordinate of it, in which the products change at an even pace
    warped_lcdm: float


class Inputs(NamedTuple):
    warped: Floats
    whitened: Floats  # along the principal axes of the runs
    offsets: Floats  # those, and then the parameters themselves: either may be the nonlinear one
    own: Floats  # the interaction's own parameters, which the two above leave out
    levels: Floats  # 0 for ΛCDM
    from_lcdm: Floats  # the distance in places


def _nearness(some: Floats, others: Floats) -> Floats:
    squares = ((some[:, None] - others) / _TREND_WIDTH) ** 2
    weights = np.exp((squares.min(axis=1, keepdims=True) - squares) / 2)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


class Frame:
    """The offsets are from the runs' own trend along the strength, in units of their scatter around it."""

    def __init__(self, runs: Coordinates) -> None:
        self._own_middle, self._own_width = runs.own.mean(axis=0), np.maximum(runs.own.std(axis=0), 1e-150)
        features, warped = runs.features, runs.warped
        self._trend = _nearness(_TREND_WARPED, warped) @ features
        offsets = features - self._trend_at(warped)
        self._errors = np.maximum(np.sqrt(np.mean(offsets**2, axis=0)), 1e-150)
        scaled = offsets / self._errors
        variances, directions = np.linalg.eigh(scaled.T @ scaled / len(warped))
        self._axes = directions / np.sqrt(np.maximum(variances, _THINNEST))

    def _trend_at(self, at: Floats) -> Floats:
        return np.asarray(_nearness(at, _TREND_WARPED) @ self._trend)

    def inputs(self, points: Coordinates) -> Inputs:
        scaled = (points.features - self._trend_at(points.warped)) / self._errors
        whitened = scaled @ self._axes
        return Inputs(
            points.warped,
            whitened,
            offsets=np.hstack([whitened, scaled]),
            own=(points.own - self._own_middle) / self._own_width,
            levels=points.levels,
            from_lcdm=np.abs(points.warped - points.warped_lcdm),
        )
