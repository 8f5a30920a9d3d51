"""How hard nautilus works on a posterior, by how far that is from Gaussian."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

CURVED = 1  # a divergence from which the posterior no longer resembles a Gaussian
BENT = 2 * CURVED  # at least, for a posterior with a bend; its leading parameters are not measured
_CORES = (1.5, 12)  # a small core saves calls, but gives a thin arm so little volume that its tip is lost


class Effort(NamedTuple):
    is_gaussian: bool  # nearly
    batch: int  # points that the workers share; each shell gets at least so many
    renewals: int  # of the live points between two bounds
    live_share: float  # of the evidence, at which the bounds stop shrinking
    core: float  # standard deviations, beyond which the scale that nautilus sees turns logarithmic


def effort_for(divergence: float) -> Effort:
    """For the largest divergence."""
    core = float(np.clip(divergence**0.5 / 4, *_CORES))
    if divergence <= CURVED:  # its last bound is nearly flat
        return Effort(is_gaussian=True, batch=200, renewals=2, live_share=0.05, core=core)
    # A funnel's neck rises above the live points for longer.
    return Effort(is_gaussian=False, batch=400, renewals=3, live_share=0.01, core=core)
