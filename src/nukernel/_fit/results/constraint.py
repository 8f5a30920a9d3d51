"""The interval or the limit that sums a mode up."""

from __future__ import annotations

from typing import Any

import numpy as np

from .densities import quiet_getdist

_INNER, _OUTER = 0.68, 0.95  # GetDist's first two contours
_SHARE_TOLERANCE = 0.02


@quiet_getdist()
def constraint(samples: Any, name: str) -> dict[str, Any]:
    """GetDist's 68 % interval, or a 95 % limit where the mode reaches an end of the prior.

    GetDist takes the outermost points of one density. On a plateau its ripples decide where those fall, so
    its interval can hold far more than it says, and stop just short of an end that the mode does reach.
    """
    inner, outer = samples.getMargeStats().parWithName(name).limits[:2]
    density = samples.get1DDensity(name)
    if outer.twotail:
        open_below, open_above = density.P[[0, -1]] > samples.max_frac_twotail[1]
    else:
        open_below, open_above = not outer.onetail_lower, not outer.onetail_upper

    def leaving(share: float, upper: bool) -> float:
        return float(samples.confidence(name, share, upper))

    if open_below or open_above:
        return {
            "kind": "lower limit" if not open_below else "upper limit" if not open_above else "unconstrained",
            "confidence": _OUTER,
            "lower": density.x[0] if open_below else leaving(1 - _OUTER, False),
            "upper": density.x[-1] if open_above else leaving(1 - _OUTER, True),
        }
    lower, upper = inner.lower, inner.upper
    inside = np.average((samples[name] >= lower) & (samples[name] <= upper), weights=samples.weights)
    if abs(inside - _INNER) > _SHARE_TOLERANCE:
        lower, upper = (leaving((1 - _INNER) / 2, end) for end in (False, True))
    return {"kind": "interval", "confidence": _INNER, "lower": lower, "upper": upper}
