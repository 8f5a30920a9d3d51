"""The terms of Mogensen, Hannestad and Tram, "Self-interacting neutrinos in cosmological perturbation
theory - integrating the collision kernel", one function for each.

Rationals are gmpy2.mpq, and anything that can hold π² is an ExactValue. Each docstring gives the number of
its equation (arXiv:2606.03395).
"""

from ._paper.angular_weights import W1, W2, W3, B
from ._paper.base_integral_forms import (
    I44_4F3,
    I44_asymptotic,
    I44_asymptotic_coefficients,
    I44_closed_form,
    I44_finite_sum,
)
from ._paper.base_integrals import I33, I44, I42_plus_I24, a, b, c, d
from ._paper.chudnovsky import chudnovsky_float, chudnovsky_sum, pi2_chudnovsky
from ._paper.finite_sum import s

__all__ = [
    "I33",
    "I44",
    "I44_4F3",
    "W1",
    "W2",
    "W3",
    "B",
    "I42_plus_I24",
    "I44_asymptotic",
    "I44_asymptotic_coefficients",
    "I44_closed_form",
    "I44_finite_sum",
    "a",
    "b",
    "c",
    "chudnovsky_float",
    "chudnovsky_sum",
    "d",
    "pi2_chudnovsky",
    "s",
]


def __dir__() -> list[str]:
    return list(__all__)
