"""The identities that prove the decay's variance and the light mediator's α_l, as docs/proof.md has them.

The closed forms are those that the code evaluates. Only the witnesses are written here, and a wrong one
cannot make a step hold.
"""

from __future__ import annotations

import math
from typing import Any

from .._collision import rapidity
from .._exact import closed_form, light
from .._support.algebra import horner
from .._support.optional import require_module


def _variance_steps(sympy: Any) -> dict[str, list[Any]]:
    """f and f′ stand for P_l and its derivative at the cosine of the angle between the products."""
    _, beta, c, lam, f, slope = sympy.field("beta c lam f slope", sympy.QQ)
    y, w, b2, c2 = 1 - beta**2, 1 - (beta * c) ** 2, beta**2, c**2
    cosine = 1 - 2 * y / w
    second = (2 * cosine * slope - lam * f) / (1 - cosine**2)  # Legendre's equation

    def derivative(value: Any, by: Any) -> Any:
        return value.diff(by) + cosine.diff(by) * (value.diff(f) * slope + value.diff(slope) * second)

    dots = [beta * f / w]  # its integral over c is G
    for _ in range(3):
        dots.append(y * derivative(dots[-1], beta))
    ends = c * (1 - c2)  # makes each witness vanish at c = 0 and 1
    of_equation = ends * (
        -2 * y * (2 * lam * (1 - 2 * b2 + b2 * b2 * c2) + 1 - 3 * b2 + b2 * c2 * (3 - b2)) * f / w**3
        - 4 * y**2 * (1 + 3 * b2 + b2 * c2 * (b2 - 5)) * slope / w**4
    )
    shared = 4 * lam * y * (b2 * b2 * c2 + 1 - 2 * b2)
    of_pair = ends * (
        (shared + 4 * lam * y**2 - 16 + 34 * b2 - 9 * b2**2 + 3 * b2**2 * c2 * (b2 * c2 + b2 - 5))
        * f
        / (18 * w**2)
        - 2
        * y
        * (shared - 8 + 20 * b2 - 6 * b2**2 + b2**2 * c2 * (b2 * c2 + 3 * b2 - 10))
        * slope
        / (9 * w**3)
    )
    product, dotted = dots[0], dots[2] / 2 + lam * y * dots[0]  # they integrate to P Q and Ṗ Q̇
    return {
        "product": [dots[3] + 4 * lam * y * (dots[1] - beta * dots[0]) - derivative(of_equation, c)],
        "pair": [
            w * f / 2 - rapidity.pair_term(beta, lam, product, dotted, dots[1]) - derivative(of_pair, c)
        ],
    }


def _light_steps(sympy: Any) -> dict[str, list[Any]]:
    """q and r stand for Q_l(z) and Q_(l-1)(z), and d for (z² - 1) Q_l′(z)."""
    _, z, ell, q, r = sympy.field("z ell q r", sympy.QQ)
    lam, s, d = ell * (ell + 1), z * z - 1, ell * (z * q - r)

    def derivative(value: Any) -> Any:
        return value.diff(z) + (value.diff(q) * d + value.diff(r) * ell * (q - z * r)) / s

    def of_d_squared(z: Any) -> Any:
        return (lam * (2 * lam - 5) * (lam - 2) * z * z - lam * lam + 10 * lam - 40) / (120 * z**3)

    cubic = (2 * lam - 5) * (lam - 2)
    witness = (
        -(lam**2) * s * (cubic * z**4 + (lam + 4) * z * z - 6) * q * q / (120 * z**5)
        + lam * s * (cubic * z * z - 3 * lam + 30) * q * d / (120 * z**4)
        + of_d_squared(z) * d * d
    )
    t, v = (
        math.prod(horner(each, lam) for each in factors) / light.DIVISOR
        for factors in (light.T_FACTORS, light.V_FACTORS)
    )
    mean = rapidity.mean_term(1 / z, ell, q, r)
    return {
        "mean": [mean - (lam * s * q - 2 * z * d) / (2 * z)],
        "sum": [derivative((q * q + r * r) / z - 2 * q * r) + (q * q + r * r) / z**2],
        "reduction": [mean**2 / z**4 + closed_form.SUM_FACTOR * v * q * q / z**2 - derivative(witness)],
        "constant": [t - (z**0 / 5 + of_d_squared(z**0))],
    }


def check_steps() -> dict[str, bool]:
    sympy = require_module("sympy")
    return {name: not any(values) for name, values in (_variance_steps(sympy) | _light_steps(sympy)).items()}
