"""The identities of docs/proof.md, checked as identities of rational functions.

The closed form's constants are those that the engine takes, and the paper's terms are those behind
nukernel.paper. Only the witnesses t, h, f and g are written here, and a wrong one cannot make a step hold.
"""

from __future__ import annotations

import math
from typing import Any

from .._exact import closed_form, forms
from .._paper import angular_weights, base_integrals
from .._paper.finite_sum import dot, finite_sum
from .._support.algebra import alternating, horner
from .._support.optional import require_module

# The assembly needs the whole band, k ≥ ℓ - 2, to be general.
_FIRST_ASSEMBLED = base_integrals.FIRST_GENERAL - angular_weights.BAND.start

# Coefficients run from the constant term up.
_T = (1430784, -191808, 65520, -23640, 5312, -658, 41, -1)
_F_WITH_LAMBDA = (1728, -27360, -4656, 7968, 4420, -2274, -1813, 385, 351, -32, -31, 1, 1)
_F_ALONE = (
    -48384,
    550080,
    142320,
    -413064,
    -155976,
    118914,
    81367,
    -26553,
    -22396,
    3571,
    3306,
    -251,
    -244,
    7,
    7,
)


def _i44(k: Any, x: Any) -> Any:
    """t(k) + h(k) X_k."""
    return horner(_T, k * (k + 1)) / 576 + math.prod(k + shift for shift in range(-3, 5)) ** 2 * x / 3456


def _antidifference(lam: Any, k: Any, x: Any) -> Any:
    """G = f + g X_k."""
    m, square = k + 1, (k + 1) ** 2
    f = (horner(_F_ALONE, m) - 8 * lam * horner(_F_WITH_LAMBDA, m)) / 144
    zeros = square * (square - 9) * (square - 4) ** 2 * (square - 1) ** 2
    return f + zeros * (8 * lam * (square - 12) - horner((336, -111, 7), square)) * x / 864


def _general_integrals(k: Any, x: Any) -> base_integrals.Triple:
    i44 = _i44(k, x)
    a, b, c, d = base_integrals.reduction(k)
    return i44, a * i44 + b, c * i44 + d


def _neighbour(k: Any, x: Any) -> Any:
    """X_(k-1) from X_k, or X_k from X_(k-1)."""
    return closed_form.SUM_FACTOR / k**2 - x


def _closed_form_parts(ell: Any, form: forms.Form) -> tuple[Any, Any]:
    lam = ell * (ell + 1)
    return horner(form.t, lam) / form.t_divisor, horner(form.v, lam) / form.v_divisor


def _closed_form(ell: Any, x: Any, form: forms.Form) -> Any:
    t, v = _closed_form_parts(ell, form)
    return t + v * x


def _around(ell: Any, x: Any) -> dict[int, Any]:
    """X at ℓ plus each offset from -3 to 2."""
    xs = {0: x}
    for offset in (1, 2):
        xs[offset] = _neighbour(ell + offset, xs[offset - 1])
    for offset in (0, -1, -2):
        xs[offset - 1] = _neighbour(ell + offset, xs[offset])
    return xs


def _first_sum(ell: Any, x: Any) -> Any:
    """The five terms of W1 times I44, which are the t channel."""
    xs = _around(ell, x)
    return sum(
        angular_weights.band_weights(ell, offset)[0] * _i44(ell + offset, xs[offset])
        for offset in angular_weights.BAND
    )


def _assembled(ell: Any, x: Any) -> Any:
    """The band's five terms, and the telescoped sum of all below them."""
    xs = _around(ell, x)
    band = sum(
        dot(angular_weights.band_weights(ell, offset), _general_integrals(ell + offset, xs[offset]))
        for offset in angular_weights.BAND
    )
    return band - _antidifference(ell * (ell + 1), ell - 3, xs[-3])


def _is_integer_valued(polynomial: Any) -> bool:
    """A polynomial in ℓ of degree n that is an integer at 0 ... n is one at every integer."""
    expression = polynomial.as_expr().as_poly(polynomial.field.symbols[0])
    return all(expression.eval(n).is_integer for n in range(expression.degree() + 1))


def check_steps() -> dict[str, bool]:
    """Whether each step of the proof holds."""
    sympy = require_module("sympy")
    number, ell, k, lam, x, pi2 = sympy.field("ell k lam x pi2", sympy.QQ)

    def join(parts: tuple[Any, Any]) -> Any:
        return parts[0] + parts[1] * pi2

    small_x = [pi2]
    for n in range(1, _FIRST_ASSEMBLED):
        small_x.append(_neighbour(number(n), small_x[-1]))
    factor, constant = base_integrals.recurrence_step(k)
    seeds = zip(base_integrals.I44_SEEDS, base_integrals.B_SEEDS, base_integrals.D_SEEDS, strict=False)
    head = angular_weights.unsigned_boundary(lam) + sum(
        alternating(n) * dot(angular_weights.tail_weights(lam, n), (join(i44), join(b), join(d)))
        for n, (i44, b, d) in enumerate(seeds)
    )
    differences = {
        "seed": [_i44(number(4), small_x[4]) - join(base_integrals.I44_SEEDS[4])],
        "recurrence": [_i44(k, x) - factor * _i44(k - 1, _neighbour(k, x)) - constant],
        "start": [head + _antidifference(lam, number(3), small_x[3])],
        "telescoping": [
            _antidifference(lam, k, x)
            + _antidifference(lam, k - 1, _neighbour(k, x))
            - dot(angular_weights.tail_weights(lam, k), _general_integrals(k, x))
        ],
        "assembly": [_assembled(ell, x) - _closed_form(ell, x, forms.INTEGRAL)],
        "small ell": [
            join(finite_sum(n, number)) - _closed_form(number(n), small_x[n], forms.INTEGRAL)
            for n in range(_FIRST_ASSEMBLED)
        ],
        "t seeds": [
            _i44(number(n), small_x[n]) - join(seed) for n, seed in enumerate(base_integrals.I44_SEEDS)
        ],
        "t assembly": [_first_sum(ell, x) - _closed_form(ell, x, forms.T_CHANNEL)],
        "t small ell": [
            sum(angular_weights.weights(n, j, number)[0] * _i44(number(j), small_x[j]) for j in range(n + 3))
            - _closed_form(number(n), small_x[n], forms.T_CHANNEL)
            for n in range(2)
        ],
    }
    steps = {name: not any(values) for name, values in differences.items()}
    parts = [part for form in (forms.INTEGRAL, forms.T_CHANNEL) for part in _closed_form_parts(ell, form)]
    return {**steps, "integrality": all(map(_is_integer_valued, parts))}
