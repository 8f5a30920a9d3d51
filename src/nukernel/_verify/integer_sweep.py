"""S_l for every l in turn, from the paper's recurrence and weights, in constant time for each.

Below the band each weight is (-1)^(l+k) (λ u(k) + v(k)), so that part of the sum is two prefix sums.
Nothing here uses the closed form, which would assume the integers that the sweep looks for.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

from gmpy2 import mpq

from .._paper import angular_weights, base_integrals
from .._paper.finite_sum import dot
from .._support.algebra import alternating


def pi2_coefficients() -> Iterator[mpq]:
    """S_0, S_1, ..."""
    band: deque[base_integrals.Triple] = deque(
        [(0, 0, 0)] * len(angular_weights.BAND), maxlen=len(angular_weights.BAND)
    )
    at_zero = at_one = mpq(0)  # the sum below the band at λ = 0 and λ = 1
    for top, i44 in enumerate(base_integrals.i44_sequence(mpq, 1)):
        below = top - len(band)  # the k that leaves the band
        at_zero += alternating(below) * dot(angular_weights.tail_weights(0, below), band[0])
        at_one += alternating(below) * dot(angular_weights.tail_weights(1, below), band[0])
        band.append(base_integrals.base_triple(top, i44, mpq, 1))
        ell = top - angular_weights.BAND[-1]
        if ell >= 0:
            total = alternating(ell) * (at_zero + ell * (ell + 1) * (at_one - at_zero))
            for offset, integrals in zip(angular_weights.BAND, band, strict=True):
                total += dot(angular_weights.band_weights(mpq(ell), offset), integrals)
            yield total
