"""The sampled parameter that sets the interaction's strength: which it is, its coordinate, and its prior.

The coordinate is the `level`. It runs from 0 to 1 over the bulk of the prior, and further into unbounded
tails.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.special import logsumexp

from ..._support.arrays import Floats
from .model import Setup
from .space import quantile

LCDM = -1000.0  # the level that stands for no interaction

_BULK = 4.25  # standard deviations of an unbounded prior, which leave out 10⁻⁵
_TAILS = np.array([6, 9, 13, 19, 27])  # beyond those, where data could still outweigh it
_LOWEST_SCALE = -5.2  # where a prior reaches zero, levels are logarithmic down to its quantile 10⁻⁷
_GRID, _REFINEMENTS = 2049, 30  # the prior block is read on this grid, whose uneven cells are halved so often
_KNOTS = 16


def choose(setup: Setup, chosen: str | None, slow: list[str]) -> str:
    if chosen is not None:
        if chosen not in slow:
            raise ValueError(
                f"the strength must be one of the theory's sampled parameters, {', '.join(slow)}"
            )
        return chosen
    for target in setup.controls.strengths:
        provider = setup.model.provider.requirement_providers.get(target)
        found = [
            name
            for name in slow
            if target in setup.fed_by(name) or provider in setup.model.sampled_dependence[name]
        ]
        if len(found) == 1:
            return found[0]
    raise ValueError(
        "cannot tell which sampled parameter sets the interaction's strength; give it a prior, "
        "and name it with --strength"
    )


class Strength:
    """`at` gives all sampled values for a value of this one."""

    def __init__(self, setup: Setup, name: str, at: Callable[[float], Floats]) -> None:
        self.name, self._setup, self._at = name, setup, at
        self.prior = setup.model.prior.pdf[setup.sampled.index(name)]
        self._support = np.array(self.prior.support(), float)
        self._choose_coordinate()
        self.own_priors = self._own_priors()
        tails = self.level(quantile(self.prior, np.outer([-1, 1], _TAILS)))
        tails = tails[np.isinf(self._support)].ravel()
        self._log_norm = 0.0
        self._tabulate_prior(np.r_[np.linspace(0, 1, _GRID), tails[np.isfinite(tails)]])
        self.tails = tails[(tails > self.span[0] - 1e-9) & (tails < self.span[1] + 1e-9)]

    def size(self, value: float) -> float:
        """Of the interaction, or NaN where there is none."""
        with suppress(Exception), np.errstate(all="ignore"):  # the user's functions may raise anything
            return self._setup.controls.size(self._setup.received(self._at(value)))
        return np.nan

    def _choose_coordinate(self) -> None:
        """Logarithmic where the rate goes as a power of the parameter, and in long tails.

        Otherwise linear.
        """
        ends = np.where(np.isfinite(self._support), self._support, quantile(self.prior, [-_BULK, _BULK]))
        self._centre, self._scale = float(ends[0]), np.inf
        near, nearer = (self.size(ends[0] + share * np.ptp(ends)) for share in (1e-3, 1e-4))
        if ends[0] >= 0 and 0 < min(near, nearer) < 0.6 * max(near, nearer):
            self._centre, self._scale = 0.0, max(ends[0], float(quantile(self.prior, _LOWEST_SCALE)))
        elif np.isinf(self._support).any():
            self._centre, self._scale = self.prior.median(), 2 * np.ptp(self.prior.interval(0.68))
        self._first, self._last = self._stretched(ends)

    def _stretched(self, values: Any) -> Any:
        offsets = values - self._centre
        return offsets if np.isinf(self._scale) else np.arcsinh(offsets / self._scale)

    def level(self, values: Any) -> Any:
        return (self._stretched(values) - self._first) / (self._last - self._first)

    def value(self, levels: Any) -> Any:
        stretched = self._first + (self._last - self._first) * np.asarray(levels)
        offsets = stretched if np.isinf(self._scale) else self._scale * np.sinh(stretched)
        return np.clip(self._centre + offsets, *self._support)

    def _own_priors(self) -> list[int]:
        """The entries of the prior block that read this parameter, and no other that is sampled."""
        setup = self._setup
        others = set().union(*(setup.fed_by(name) for name in setup.sampled if name != self.name))
        return [
            index
            for index, entry in enumerate(setup.model.prior.external.values())
            if setup.fed_by(self.name) & set(entry.params) and not others & set(entry.params)
        ]

    def _from_the_block(self, value: float) -> float:
        inputs, entries = self._setup.inputs(self._at(value)), list(self._setup.model.prior.external.items())
        total = 0.0
        for name, entry in (entries[index] for index in self.own_priors):
            try:
                total += float(entry.logp(**{key: inputs[key] for key in entry.params}))
            except Exception as error:
                raise ValueError(f"the prior {name} fails at {self.name} = {value:g}: {error!r}") from error
        return total

    def log_prior(self, levels: Floats) -> Floats:
        """The normalised density of the level."""
        values = self.value(levels)
        slope = 1 if np.isinf(self._scale) else np.hypot(self._scale, values - self._centre)
        with np.errstate(all="ignore"):
            found = self.prior.logpdf(values) + np.log(slope * (self._last - self._first)) - self._log_norm
            if self.own_priors:
                found += [self._from_the_block(value) for value in values]
        return np.where(np.isfinite(found), found, -np.inf)

    def _tabulate_prior(self, levels: Floats) -> None:
        """Sets the norm, the `segments` that are allowed, and `knots` between which the density is plain."""
        levels = np.unique(levels)
        found = self.log_prior(levels)
        if not np.isfinite(found).any():
            raise ValueError(f"the prior block excludes every value of {self.name}")
        for _ in range(_REFINEMENTS):
            higher, lower = np.maximum(found[1:], found[:-1]), np.minimum(found[1:], found[:-1])
            uneven = (higher > found.max() - 15) & (lower < higher - 0.2) | np.isfinite(higher) & np.isinf(
                lower
            )
            if not uneven.any() or len(levels) > 10 * _GRID:
                break
            places, middles = np.flatnonzero(uneven) + 1, (levels[1:] + levels[:-1])[uneven] / 2
            levels, found = (
                np.insert(levels, places, middles),
                np.insert(found, places, self.log_prior(middles)),
            )
        masses = np.logaddexp(found[1:], found[:-1]) + np.log(np.diff(levels) / 2)
        if self.own_priors:
            self._log_norm = float(logsumexp(masses))
        changes = np.flatnonzero(np.diff(np.r_[False, np.isfinite(found), False])).reshape(-1, 2)
        self.segments: Floats = levels[np.c_[changes[:, 0], changes[:, 1] - 1]]
        self.span = float(self.segments[0, 0]), float(self.segments[-1, 1])
        cumulative = np.r_[0, np.cumsum(np.exp(masses - logsumexp(masses)))]
        shares = np.r_[1e-4, 3e-3, np.arange(1, _KNOTS) / _KNOTS, 1 - 3e-3, 1 - 1e-4]
        self.knots: Floats = np.union1d(np.interp(shares, cumulative, levels), self.segments)

    def allows(self, levels: Floats) -> Any:
        return ((levels[:, None] >= self.segments[:, 0]) & (levels[:, None] <= self.segments[:, 1])).any(
            axis=1
        )

    def nearest_allowed(self, levels: Floats) -> Floats:
        options = np.clip(levels[:, None], *self.segments.T)
        return np.asarray(options[np.arange(len(levels)), np.abs(options - levels[:, None]).argmin(axis=1)])
