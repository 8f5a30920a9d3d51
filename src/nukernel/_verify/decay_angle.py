"""D_l(x) as a direct quadrature over the parent's momentum and the decay angle, in doubles.

Its terms cancel for a fast parent, so it serves from x = 0.3 on.
"""

from __future__ import annotations

import numpy as np
from scipy.special import eval_legendre

from .._support.quadrature import gauss_panels


def damping(ell: int, x: float) -> float:
    rapidity, along = (each[:, None] for each in gauss_panels(float(np.arccosh(1 + 50 / x)), 4))
    energy, momentum = x * np.cosh(rapidity), x * np.sinh(rapidity)
    # The softer product's energy is linear in the cosine of the decay angle. Its logarithm evens the poles
    # out.
    share, across = gauss_panels(1, 4)
    softest = x * np.exp(-rapidity) / 2
    span = np.log(energy / (2 * softest))
    soft = softest * np.exp(span * share)
    hard, weights = energy - soft, 2 * soft * span * across / momentum
    square = soft**2 + hard**2 + 2 * soft * hard * eval_legendre(ell, 1 - x**2 / (2 * soft * hard))
    mean = sum(
        each * eval_legendre(ell, (2 * energy * each - x**2) / (2 * momentum * each)) for each in (soft, hard)
    )
    variance = (weights * square).sum(axis=1) - (weights * mean).sum(axis=1) ** 2
    return float((along * momentum**2 * np.exp(-energy))[:, 0] @ variance)
