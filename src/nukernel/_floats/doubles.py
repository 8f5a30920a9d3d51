"""Correctly rounded doubles for I_l and α_l."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import ArrayLike

from .._exact import damping, rounding
from .._exact.forms import ALPHA, INTEGRAL, LIGHT, Channel, Form, of_channel
from .._exact.rounding import Pair
from .._exact.values import ExactAlpha
from .._series import START, TERMS, Evaluator
from .._support.arguments import MAX_INT64
from .._support.arrays import Floats, as_orders, scalar_or_array
from .._support.elementwise import apply, typed
from . import expansion
from .any_precision import enclose_alpha, enclose_integral

_QUICK = (np.int64, float, np.float64)
_LIMIT = ExactAlpha(mpq(*damping.ALPHA_SCALE) * damping.LOSS_INTEGRAL)

ALPHA_LIMIT = float(_LIMIT)  #: 35π/216, which α_ℓ approaches
"""35π/216, which α_ℓ approaches as ℓ grows."""


def series_constants(
    form: Form = ALPHA, leading: int = expansion.LEADING_POWER
) -> tuple[list[float], float, float, tuple[float, float]]:
    """The fields of the compiled Series, each rounded from its exact value. Those of α_l serve I_l too."""
    largest_z, scale = mpq(4, (2 * START + 1) ** 2), mpq(*form.factor)
    truncation = expansion.truncation_bound(TERMS, form, leading) * largest_z ** (TERMS - 2)
    limit = ExactAlpha(scale * expansion.constant_term(form))
    (top, bottom), _ = limit._enclose(160)
    limit_rest = mpq(top, bottom) - mpq(*float(limit).as_integer_ratio())
    return (
        [rounding.nearest_float(c) for c in expansion.coefficients(TERMS, form, leading)],
        2 * rounding.nearest_float(truncation),
        float(ExactAlpha(scale)),
        (float(limit), rounding.nearest_float(limit_rest)),
    )


def _fallback(enclose: Callable[[int, int], tuple[Pair, Pair]], ell: int) -> float:
    return rounding.to_float(partial(enclose, ell))


_constants = series_constants()
_integral = Evaluator(0, *_constants, partial(_fallback, partial(enclose_integral, INTEGRAL)))
_alpha = Evaluator(expansion.LEADING_POWER, *_constants, partial(_fallback, partial(enclose_alpha, ALPHA)))
_light = Evaluator(
    expansion.LIGHT_LEADING_POWER,
    *series_constants(LIGHT, expansion.LIGHT_LEADING_POWER),
    partial(_fallback, partial(enclose_alpha, LIGHT)),
)


@cache
def _evaluator_of(channel: Channel) -> Evaluator:
    form = of_channel(channel)
    return Evaluator(0, *series_constants(form), partial(_fallback, partial(enclose_integral, form)))


def _of_channel(ell: Any, channel: Channel) -> float | Floats:
    return _evaluate(_evaluator_of(channel), ell)


def _evaluate(evaluator: Evaluator, ell: Any) -> float | Floats:
    if isinstance(ell, np.integer | float) and 0 <= ell < 2**53 and ell % 1 == 0:
        return evaluator.one(int(ell))
    orders = as_orders(ell, check_sign=False)
    result = np.empty(orders.shape)
    if not evaluator.fill(np.require(orders, requirements=("C", "A")).reshape(-1), result.reshape(-1)):
        as_orders(orders)  # names the negative element
    return scalar_or_array(result)


@typed
def I_float(ell: ArrayLike, *, channel: Channel = "all", out: Any = None, where: ArrayLike = True) -> Any:
    """I_ℓ as a correctly rounded double, in constant time, for 0 ≤ ℓ < 2⁶³. Arrays keep their shape.

    `channel` is as for I_exact.

    >>> I_float(50000)
    3.5387315027051983e-22
    """
    if channel != "all":
        return apply(I_float, _of_channel, {"ell": ell}, out, where, options={"channel": channel})
    if type(ell) is int and 0 <= ell <= MAX_INT64 and out is None and where is True:
        return _integral.one(ell)
    if type(ell) in _QUICK and out is None and where is True:
        return _evaluate(_integral, ell)
    return apply(I_float, partial(_evaluate, _integral), {"ell": ell}, out, where)


@typed
def alpha(ell: ArrayLike, *, out: Any = None, where: ArrayLike = True) -> Any:
    """α_ℓ as a correctly rounded double, in constant time, for 0 ≤ ℓ < 2⁶³. Arrays keep their shape.

    >>> alpha(range(5)).round(5)
    array([0.     , 0.     , 0.42452, 0.45072, 0.47977])
    """
    if type(ell) is int and 0 <= ell <= MAX_INT64 and out is None and where is True:
        return _alpha.one(ell)
    if type(ell) in _QUICK and out is None and where is True:
        return _evaluate(_alpha, ell)
    return apply(alpha, partial(_evaluate, _alpha), {"ell": ell}, out, where)


@typed
def alpha_light(ell: ArrayLike, *, out: Any = None, where: ArrayLike = True) -> Any:
    """α_ℓ for a light mediator, as a correctly rounded double. At large ℓ it approaches 7π/3840.

    >>> alpha_light(range(4)).round(8)
    array([0.        , 0.        , 0.00215615, 0.0033648 ])
    """
    if type(ell) is int and 0 <= ell <= MAX_INT64 and out is None and where is True:
        return _light.one(ell)
    if type(ell) in _QUICK and out is None and where is True:
        return _evaluate(_light, ell)
    return apply(alpha_light, partial(_evaluate, _light), {"ell": ell}, out, where)
