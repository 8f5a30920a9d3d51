"""The damping by any elastic cross section, from the table of partial waves."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arguments import as_real, describe
from .._support.arrays import Floats, as_orders, as_reals, scalar_or_array
from .._support.elementwise import elementwise
from . import partial_waves
from .resonances import GRADING, Peak, locate

Squared = Callable[[Floats, Floats, Floats], ArrayLike]

_MASSES = 1e-13, 400.0  # the range of √s
_FIRST_EDGES = np.r_[-30:-6:4.0, -6:6:0.5]  # in ln √s
_UNDERFLOW = 800.0  # the range reaches so far for a resonance
_SOME_ANGLES = np.array([0.13, 0.31, 0.5, 0.78])  # (1 - cos θ)/2
_FINER_NODES = 14  # for each panel of angles; the usual number gives the error
_MOST_INTERVALS, _MOST_RESONANCES = 300, 20
_MOST_WORK = 100 * 800  # the largest l times the largest j of a table, which then takes half a minute
_SETTLING = 5  # rows of the table, over which the shares' last change bounds all that is still to come
_CAUSES = (
    "in the scattering angle, as for a step or an unscreened forward peak",
    "in partial waves, as for a sharp forward peak",
    "at small s",
)


def _checked(squared: Squared, s: Floats, t: Floats, u: Floats, *, allow_poles: bool = False) -> Floats:
    with np.errstate(all="ignore"):
        given = squared(s, t, u)
    found = np.asarray(given)
    if found.dtype.kind not in "fiu":
        raise TypeError(f"squared must return real numbers, got {describe(given)} of type {found.dtype}")
    if found.shape not in ((), s.shape):
        raise ValueError(f"squared must return the shape of its arguments, {s.shape}, got {found.shape}")
    found = np.broadcast_to(found, s.shape).astype(float)
    if allow_poles:
        return np.where(np.isfinite(found), found, np.inf)
    if (wrong := ~np.isfinite(found) | (found < -1e-9 * np.abs(found).max())).any():
        at = wrong.argmax()
        raise ValueError(
            f"squared must be finite and at least 0, got {found[at]} at s = {s[at]:.6g}, t = {t[at]:.6g}"
        )
    return found


def _height(squared: Squared, masses: Floats) -> Floats:
    """The sum over a few angles. Exactly on a pole it may be infinite."""
    s = np.repeat(masses**2, len(_SOME_ANGLES))
    t = -s * np.tile(_SOME_ANGLES, len(masses))
    values = _checked(squared, s, t, -s - t, allow_poles=True)
    return np.asarray(values.reshape(len(masses), -1).sum(axis=1))


def _peaks(squared: Squared, resonances: ArrayLike, widths: ArrayLike | None) -> list[Peak]:
    masses = as_reals(resonances, "resonances", 10 * _MASSES[0]).ravel().tolist()
    if len(masses) > _MOST_RESONANCES:
        raise ValueError(f"resonances can list {_MOST_RESONANCES} at most, got {len(masses)}")
    given = [None] * len(masses) if widths is None else as_reals(widths, "widths", 1e-250).ravel().tolist()
    if len(given) != len(masses):
        raise ValueError(
            f"widths must list one value for each of the {len(masses)} resonances, got {len(given)}"
        )
    distinct = dict(zip(masses, given, strict=True))
    peaks = sorted(
        (
            locate(partial(_height, squared), mass, width)
            for mass, width in distinct.items()
            if mass < _UNDERFLOW
        ),
        key=lambda peak: peak.centre,
    )
    for first, second in itertools.pairwise(peaks):
        if (first.half_width or second.half_width) and first.window[1] > second.window[0]:
            raise ValueError(
                f"two narrow resonances near sqrt(s) = {np.exp(first.centre):.6g} cannot be told apart"
            )
    return peaks


class _Integrand:
    """For ln √s: each l's rate, and below it a bound on the error from each of the _CAUSES."""

    def __init__(self, squared: Squared, orders: Any, last_wave: int) -> None:
        found = partial_waves.table(partial_waves.size_for(orders.max())[0], last_wave)
        self._squared, self._table = (
            squared,
            found._replace(whole=found.whole[:, orders], shares=found.shares[:, orders]),
        )
        (usual, self._usual), (finer, self._finer) = (
            partial_waves.angles(last_wave, n) for n in (partial_waves.NODES_A_PANEL, _FINER_NODES)
        )
        self._forward = np.r_[usual, finer]
        self._left_out = np.abs(1 - self._table.shares.sum(axis=2))
        self._unsettled = self._table.shares[-1] - self._table.shares[-1 - _SETTLING]

    def __call__(self, log_mass: float) -> Floats:
        mass, found, moving = np.exp(log_mass), self._table, len(self._left_out)
        near, far = -mass * mass * self._forward, -mass * mass * (1 - self._forward)
        values = _checked(
            self._squared, np.full(2 * len(near), mass * mass), np.r_[near, far], np.r_[far, near]
        )
        usual, finer = np.split(values.reshape(2, -1).mean(axis=0), [self._usual.shape[1]])
        waves = self._finer @ finer
        whole = found.whole * (np.exp(-mass * found.gammas) * mass**6)[:, None]
        settled = whole[moving:].sum(axis=0)
        whole[moving - 1] += settled
        whole = whole[:moving]
        by_wave = np.einsum("el,elj->lj", whole, found.shares)
        # The last panel stands for all smaller angles too, so it must add nothing.
        last_panel = self._finer[:, -_FINER_NODES:] @ finer[-_FINER_NODES:]
        parts = np.column_stack([waves, waves - self._usual @ usual, last_panel])
        rate, *from_angles = (np.outer(whole.sum(axis=0), parts[0]) - by_wave @ parts[1:]).T
        from_waves = (whole * self._left_out).sum(axis=0) * np.abs(waves[-4:]).max()
        return np.array(
            [rate, np.abs(from_angles).sum(axis=0), from_waves, settled * np.abs(self._unsettled @ waves[1:])]
        )


def _from_narrow_peaks(integrand: _Integrand, peaks: list[Peak]) -> tuple[Floats | float, Floats | float]:
    """What their windows add to each row of the integrand, and to the error of each rate."""
    parts = [peak.within_window(integrand) for peak in peaks]
    return sum(part for part, _ in parts), sum(error[0] for _, error in parts)


def _integrate(whole: _Integrand, peaks: list[Peak], rtol: float) -> tuple[Floats, Floats]:
    """The rates, and the relative error from each of the _CAUSES."""
    from scipy.integrate import quad_vec  # slow to import

    centres, narrow = np.array([peak.centre for peak in peaks]), [peak for peak in peaks if peak.half_width]
    low, high = np.log(_MASSES[0]), max(np.log(_MASSES[1]), centres.max(initial=0) + 0.1)
    graded = np.add.outer(centres, np.r_[0, GRADING, -GRADING]).ravel()
    edges = np.unique(np.clip(np.r_[_FIRST_EDGES, graded, low, high], low, high))
    in_windows, of_shape = _from_narrow_peaks(whole, narrow)
    even = in_windows / (high - low) + np.zeros_like(whole(low))

    def integrand(log_mass: float) -> Floats:
        """The windows' share is spread evenly, so that the tolerance refers to the whole rate."""
        if any(peak.window[0] < log_mass < peak.window[1] for peak in narrow):
            return np.asarray(even)
        return np.asarray(whole(log_mass) + even)

    scale = np.abs(sum(integrand((a + b) / 2)[0] * (b - a) for a, b in itertools.pairwise(edges)))
    limits: dict[str, Any] = {
        "epsabs": 1e-3 * rtol,
        "epsrel": rtol / 20,
        "limit": _MOST_INTERVALS + len(edges),
    }
    integrate: Any = partial(
        quad_vec, a=low, b=high, norm="max", points=edges[1:-1], full_output=True, **limits
    )
    # The error is judged in units of each rate, which a resonance may raise by many orders.
    for _ in range(3):
        unit = np.maximum(scale, 1e-290)
        found, error, details = integrate(lambda x, unit=unit: integrand(x) / unit)
        scale = np.abs(found[0]) * unit
        if not scale.any() or error < rtol / 4 * np.abs(found[0]).min():
            break
        if np.abs(found[0]).max() < 4 * np.abs(found[0]).min() or details.status:
            worst = np.exp(details.intervals[details.errors.argmax()].mean())
            raise ValueError(
                f"the integral over s does not converge near sqrt(s) = {worst:.6g}; name any narrow "
                "resonance in the argument resonances, and give its width in widths"
            )
    for end, where in ((low, "small"), (high, "large")):
        if (np.abs(whole(end)[0]) > rtol / 10 * scale).any():
            raise ValueError(f"the rate does not converge: squared grows too quickly at {where} s")
    if (of_shape > rtol / 4 * scale).any():
        raise ValueError(
            "a resonance whose width is given must have the tails of a Breit–Wigner peak, to within rtol"
        )
    return found[0] * unit, (np.abs(found[1:]) * unit / np.maximum(scale, 1e-290)).max(axis=1)


@elementwise("ell")
def scattering_rate(
    ell: ArrayLike,
    squared: Squared,
    *,
    resonances: ArrayLike = (),
    widths: ArrayLike | None = None,
    rtol: float = 1e-6,
) -> float | Floats:
    """Γ_ℓ/T, the physical rate at which any elastic scattering damps multipole ℓ ≤ 100.

    `squared(s, t, u)` takes arrays in units of T². It gives the squared amplitude for one incoming state,
    summed over the flavours and helicities of its partner and of both products. `resonances` lists the values
    of √s/T at which it has a narrow peak. A Breit–Wigner peak that is narrower than about 10⁻⁸ of that value
    also needs its full width Γ/T, in `widths`. The rate measures its own error, and raises ValueError if
    that exceeds `rtol`. Tabulated.from_temperatures turns such rates into a model.

    >>> round(8 * scattering_rate(2, lambda s, t, u: s**2 + t**2 + u**2), 6)  # the paper's α_2
    0.424517
    """
    orders = as_orders(ell, partial_waves.MAX_ELL)
    if not callable(squared):
        raise TypeError(f"squared must be a function of s, t and u, got {describe(squared)}")
    if not 1e-10 <= (rtol := as_real(rtol, "rtol")) <= 0.1:
        raise ValueError(f"rtol must be from 1e-10 to 0.1, got {rtol:g}")
    peaks = _peaks(squared, resonances, widths)
    rates, damped = np.zeros(partial_waves.MAX_ELL + 1), np.unique(orders[orders >= 2])
    last, last_wave = partial_waves.size_for(damped.max(initial=2))
    while len(damped):
        rates[damped], errors = _integrate(_Integrand(squared, damped, last_wave), peaks, rtol)
        if errors.sum() < 0.7 * rtol:
            break
        # Each doubling of the partial waves gains a factor of 16 at the most.
        last_wave *= 2
        room = min(_MOST_WORK / last, 1300) / last_wave
        if errors.argmax() != 1 or room < 1 or errors[1] > rtol * (2 * room) ** 4:
            raise ValueError(
                f"the rate does not converge {_CAUSES[errors.argmax()]}: its relative error may be "
                f"{errors.sum():.1e}, above rtol = {rtol:g}"
            )
    return scalar_or_array(rates[orders])
