"""The coordinates of the sampled parameters other than the strength.

A flat or Gaussian prior keeps its own. Any other is mapped to a unit Gaussian through its quantiles, which
keeps its whole support, however many decades that spans, and leaves no heavy tail.
"""

from __future__ import annotations

import numbers
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._support.arrays import Bools, Floats

_KEPT_AS_THEY_ARE = ("uniform", "norm", "halfnorm", "truncnorm")
_FARTHEST = 37.0  # standard deviations; the tail beyond that underflows
_FEW_PARAMETERS = 12
_LOG_ROOT_2PI = np.log(2 * np.pi) / 2


def quantile(prior: Any, normal: Any) -> Any:
    """The value whose quantile is that of `normal` in a unit Gaussian, accurate in both tails."""
    tail, is_low = np.asarray(special.ndtr(-np.abs(normal))), np.less(normal, 0)
    found = np.empty(tail.shape)
    with np.errstate(all="ignore"):
        for side, inverse in ((is_low, prior.ppf), (~is_low, prior.isf)):
            if side.any():
                found[side] = inverse(tail[side])
    return found


def normal_score(prior: Any, value: Any) -> Any:
    below = prior.cdf(value)
    scores = np.where(below < 0.5, special.ndtri(below), -special.ndtri(prior.sf(value)))
    return np.clip(scores, -_FARTHEST, _FARTHEST)


class Parameter(NamedTuple):
    name: str
    prior: Any  # a frozen distribution of SciPy's
    periodic: bool

    @property
    def is_mapped(self) -> bool:
        return not self.periodic and self.prior.dist.name not in _KEPT_AS_THEY_ARE


class Space:
    """A point is a row of coordinates. A periodic one may lie in any period."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters, self.names = list(parameters), [each.name for each in parameters]
        self.mapped = [index for index, each in enumerate(parameters) if each.is_mapped]
        self.periodic = [index for index, each in enumerate(parameters) if each.periodic]
        self.support = np.array([each.prior.support() for each in parameters], float).T
        self.periods = np.diff(self.support, axis=0)[0, self.periodic]
        self.lower, self.upper = self.support.copy()
        self.lower[self.mapped], self.upper[self.mapped] = -_FARTHEST, _FARTHEST
        self.lower[self.periodic], self.upper[self.periodic] = -np.inf, np.inf
        # Half of the range that holds 68 % of the prior
        self.spread = np.diff(self.at_scores(np.outer([-1, 1], np.ones(len(self)))), axis=0)[0] / 2
        kinds = [each.prior.dist.name for each in parameters]
        self._uneven = [index for index, kind in enumerate(kinds) if kind != "uniform"]
        self._log_volume = sum(
            np.log(np.ptp(self.support[:, i])) for i, kind in enumerate(kinds) if kind == "uniform"
        )

    def __len__(self) -> int:
        return len(self.parameters)

    @property
    def is_large(self) -> bool:
        """If so, a method's cost must not grow with the square of the number of parameters."""
        return len(self) > _FEW_PARAMETERS

    def leading(self, count: int) -> Space:
        return Space(self.parameters[:count])

    def at_scores(self, normals: Floats) -> Floats:
        """Maps a unit Gaussian to the prior."""
        points = np.array(normals, float)
        for index, each in enumerate(self.parameters):
            if not each.is_mapped:
                points[:, index] = quantile(each.prior, normals[:, index])
        return points

    def values(self, points: Floats) -> Floats:
        """The user's own parameters."""
        values = np.array(points, float)
        for index in self.mapped:
            values[:, index] = quantile(self.parameters[index].prior, points[:, index])
        if self.periodic:
            starts = self.support[0, self.periodic]
            values[:, self.periodic] = starts + (points[:, self.periodic] - starts) % self.periods
        return values

    def points(self, values: Floats) -> Floats:
        points = np.array(values, float)
        for index in self.mapped:
            points[:, index] = normal_score(self.parameters[index].prior, values[:, index])
        return points

    def offset(self, points: Floats, origins: Floats) -> Floats:
        """Their difference, the short way round."""
        offsets = points - origins
        if self.periodic:
            half = self.periods / 2
            offsets[..., self.periodic] = (offsets[..., self.periodic] + half) % self.periods - half
        return offsets

    def clip(self, points: Floats) -> Floats:
        return np.asarray(np.clip(points, self.lower, self.upper))

    def contains(self, points: Floats) -> Bools:
        return np.asarray(((points >= self.lower) & (points <= self.upper)).all(axis=1))

    def log_prior(self, points: Floats, *, of_values: bool = False, without: Collection[int] = ()) -> Floats:
        """The density in our coordinates, or in the user's. The parameters `without` count as flat."""
        total, values = np.full(len(points), -self._log_volume, float), self.values(points)
        for index in self._uneven:
            if index in without:
                continue
            if index in self.mapped and not of_values:
                total -= points[:, index] ** 2 / 2 + _LOG_ROOT_2PI
            else:
                total += self.parameters[index].prior.logpdf(values[:, index])
        return total

    def start(self, references: Mapping[str, Any], proposals: Mapping[str, Any]) -> tuple[Floats, Floats]:
        """The centre of each `ref`, or else of the prior, and a guess of each posterior width."""
        centres, widths = [], []
        for each, spread in zip(self.parameters, self.spread, strict=True):
            reference, prior = references[each.name], each.prior
            given = reference if hasattr(reference, "median") else None
            centre = given.median() if given else prior.median() if np.isnan(reference) else reference
            width = proposals[each.name] or (given and given.std())
            if width is not None and (not isinstance(width, numbers.Real) or not float(width) > 0):
                raise ValueError(f"the proposal of {each.name} must be a positive number, got {width!r}")
            if each.is_mapped:
                centre, beside = normal_score(prior, np.array([centre, centre + (width or 0)]))
                centre, width = (0, 0) if abs(centre) == _FARTHEST else (centre, beside - centre)
            centres.append(centre)
            widths.append(min(width or spread / 20, spread))
        return self.clip(np.array(centres, float)), np.array(widths, float)
