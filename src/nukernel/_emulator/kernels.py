"""The smooth kernel, and the part of a process that the interaction's own parameters need.

A parameter such as a mediator's mass does nothing in ΛCDM. At strong coupling it can change the products by
orders of magnitude more than the cosmology does, and it moves the strength at which they begin to change. So
its part grows with the distance from ΛCDM, and may run at a slant across the levels.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from .._support.arrays import Floats
from .frame import Inputs

# All but the slants are logarithms. Each row has the first guess and the limits.
_POWER, _VARIANCE, _SLOPE_VARIANCE, _NOISE, _LEVEL_SCALE = range(5)
_COMMON = [(0.3, -3, 2), (4, -12, 14), (-3, -16, 10), (-7, -18, 2), (-1, -3.5, 4)]
_SCALE, _SLANT = (0, -2.5, 5), (0, -20, 20)  # of each own parameter
_STEP = 1e-6


def matern(distance: Floats, scale: float) -> Floats:
    """The kernel of order 7/2."""
    r = 7**0.5 / scale * distance
    return np.asarray((1 + r + r * r * (0.4 + r / 15)) * np.exp(-r))


def matern_log_slope(distance: Floats, scale: float) -> Floats:
    """The derivative of its logarithm by that of the scale."""
    r = 7**0.5 / scale * distance
    return np.asarray(r * r * (3 + 3 * r + r * r) / (15 + r * (15 + r * (6 + r))))


def own_settings(inputs: Inputs) -> Floats:
    """A row for each setting, with its first guess and its limits. There are none without own parameters."""
    count = inputs.own.shape[1]
    if not count:
        return np.empty((0, 3))
    return np.array([*_COMMON, *[_SCALE] * count, *[_SLANT] * count], float)


def _growth(settings: Floats, inputs: Inputs) -> Floats:
    return np.asarray(inputs.from_lcdm ** np.exp(settings[_POWER]))


def _scaled(settings: Floats, inputs: Inputs) -> Floats:
    log_scales, slants = np.split(settings[len(_COMMON) :], 2)
    across = (inputs.own + np.outer(inputs.levels, slants)) / np.exp(log_scales)
    return np.column_stack([inputs.levels / np.exp(settings[_LEVEL_SCALE]), across])


def own_part(settings: Floats, some: Inputs, others: Inputs) -> Floats:
    nearness = matern(cdist(_scaled(settings, some), _scaled(settings, others)), 1)
    slopes = some.whitened @ others.whitened.T
    variances = np.exp(settings[_VARIANCE]) + np.exp(settings[_SLOPE_VARIANCE]) * slopes
    return np.asarray(np.outer(_growth(settings, some), _growth(settings, others)) * variances * nearness)


def own_part_at_runs(settings: Floats, inputs: Inputs) -> Floats:
    """With a noise that grows likewise."""
    noise = np.exp(settings[_NOISE]) * _growth(settings, inputs) ** 2
    return np.asarray(own_part(settings, inputs, inputs) + np.diag(noise))


def own_slopes(settings: Floats, inputs: Inputs, by_kernel: Floats) -> list[float]:
    """A cost's derivatives by the settings, from those by the kernel's entries."""
    here = own_part_at_runs(settings, inputs)
    moved = (own_part_at_runs(settings + step, inputs) for step in _STEP * np.eye(len(settings)))
    return [float(np.vdot(by_kernel, each - here)) / _STEP for each in moved]
