"""Each exact quantity as a factor times T + S (π² - 12 A_l), for a pair of polynomials in λ = l(l+1)."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, TypeAlias

from .._support.algebra import alternating, horner
from .._support.arguments import as_choice
from . import closed_form, damping, light
from .values import ExactAlpha, ExactValue

Channel: TypeAlias = Literal["all", "t"]


class Form(NamedTuple):
    """Coefficients run from the constant term up. T and S = (-1)^l V are integers at every l."""

    t: tuple[int, ...]
    t_divisor: int
    v: tuple[int, ...]
    v_divisor: int
    factor: tuple[int, int]  # for an ExactAlpha, without its π
    corrections: tuple[int, ...]  # to T, at the first few l
    kind: type[Any]

    def integer_parts(self, ell: int) -> tuple[int, int]:
        """T and S."""
        lam, correction = ell * (ell + 1), self.corrections[ell] if ell < len(self.corrections) else 0
        offset = horner(self.t, lam) // self.t_divisor + correction
        return offset, alternating(ell) * (horner(self.v, lam) // self.v_divisor)


def _negated(coefficients: tuple[int, ...], plus: int = 0) -> tuple[int, ...]:
    return (plus - coefficients[0], *(-each for each in coefficients[1:]))


INTEGRAL = Form(
    closed_form.T_COEFFICIENTS,
    closed_form.T_DIVISOR,
    closed_form.multiplied_out(closed_form.V_FACTORS),
    closed_form.V_DIVISOR,
    (1, 1),
    (),
    ExactValue,
)
T_CHANNEL = Form(
    closed_form.T_COEFFICIENTS_OF_T_CHANNEL,
    closed_form.T_DIVISOR_OF_T_CHANNEL,
    closed_form.multiplied_out(closed_form.V_FACTORS_OF_T_CHANNEL),
    closed_form.V_DIVISOR_OF_T_CHANNEL,
    (1, 1),
    (),
    ExactValue,
)
CHANNELS = {"all": INTEGRAL, "t": T_CHANNEL}
ALPHA = Form(
    _negated(INTEGRAL.t, damping.LOSS_INTEGRAL * INTEGRAL.t_divisor),
    INTEGRAL.t_divisor,
    _negated(INTEGRAL.v),
    INTEGRAL.v_divisor,
    damping.ALPHA_SCALE,
    damping.SUBTRACTION_INTEGRALS,
    ExactAlpha,
)
_LIGHT_T = closed_form.multiplied_out(light.T_FACTORS)
LIGHT = Form(
    _LIGHT_T,
    1,
    closed_form.multiplied_out(light.V_FACTORS),
    1,
    (light.ALPHA_SCALE[0], light.ALPHA_SCALE[1] * light.DIVISOR),
    (-_LIGHT_T[0],),  # collisions conserve energy
    ExactAlpha,
)


def of_channel(channel: Channel) -> Form:
    return CHANNELS[as_choice(channel, "channel", CHANNELS)]
