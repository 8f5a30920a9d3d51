"""S_l for every l in turn, from the paper's recurrence and weights.

Nothing here uses the closed form, which would assume the integers that the sweep looks for.
"""

from __future__ import annotations

from .._core import integer_sweep
from .._exact.rounding import Pair
from .._exact.supervisor import Cost, run
from .._paper import base_integrals
from .._support.memory import MIB

_COST = Cost(max_ell=5 * 10**7, slow_from=2**13, parallel_from=None, memory=lambda ell, threads: MIB)


def sweep(last: int) -> tuple[int, Pair]:
    """The first ℓ at which S_ℓ is no integer, or else `last`, and that S_ℓ."""
    _, seed = base_integrals.I44_SEEDS[-1]
    return run(lambda _, monitor: integer_sweep(last, seed, monitor), _COST, last)
