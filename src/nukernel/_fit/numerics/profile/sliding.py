"""Newton's method stalls on a thin ridge that curves, and takes any point of it for a peak. BFGS goes on."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from ...._support.arrays import Floats
from ..density import Density
from ..points import Points
from .peak import Peak

_STEP = 0.01  # of the differences, in standard deviations
_MOST_STEPS = 200
_FLAT = 1e-3  # the slope at which it ends


def slide(density: Density, peak: Peak) -> Peak:
    """The top to which the ridge through this peak leads. It keeps the peak's shape."""
    space, size = density.target.space, len(peak.point)
    stencil = _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def points_at(offsets: Floats) -> Floats:
        return space.clip(peak.point + offsets @ peak.axes.T)

    def cost(offset: Floats) -> tuple[float, Floats]:
        logps = density(Points.at(peak.level, points_at(offset + stencil)))
        if not np.isfinite(logps).all():
            return np.inf, np.zeros(size)
        up, down = np.split(logps[1:], 2)
        return -logps[0], (down - up) / (2 * _STEP)

    with np.errstate(all="ignore"):
        found = minimize(cost, np.zeros(size), jac=True, options={"maxiter": _MOST_STEPS, "gtol": _FLAT})
    return replace(peak, point=points_at(found.x), logp=-found.fun) if np.isfinite(found.fun) else peak
