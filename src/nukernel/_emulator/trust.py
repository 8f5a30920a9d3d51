"""Whether the user's own likelihoods can do with the emulator at a point that no real run has come near."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from cobaya.model import Model

CHECKED = 2.0  # a doubt up to which the emulator is as good as the fit has found it
_FARTHEST = (
    30.0  # the doubt beyond which no estimate of the error is trusted, unless the data rule the point out
)
_TOLERANCE = 0.5  # in χ²
_DRAWS = 4  # of the emulator's error
_UNLIKELY, _UNLIKELY_BY_PARAMETER = 10, 2  # the Δχ² of a point that the data rule out
_MARGIN = 5  # by so many times the error


class Verdict(NamedTuple):
    is_trusted: bool
    error: float  # of χ²


class Judge:
    """It calls a second model of the user's input, so that no cache of the sampler's sees a trial."""

    def __init__(self, emulator: Any, best_fits: Sequence[Mapping[str, float]]) -> None:
        info, self._best_fits = emulator.provider.model.info(), best_fits
        blocks = [info.get(block) for block in ("params", "likelihood", "prior", "theory")]
        self._model = Model(*blocks, packages_path=emulator.packages_path)
        self._emulator = self._model.theory[emulator.get_name()]
        self._emulator.is_on_trial = True
        self._best = np.inf  # the least χ² at a checked point

    def _chi2(self, point: Mapping[str, float], draw: float | None = None) -> float:
        self._emulator.draw = draw
        return -2 * float(self._model.loglike(dict(point), return_derived=False, cached=False))

    def _find_the_best(self, point: Mapping[str, float]) -> None:
        """The fit's best fits, as far as this model has their parameters and its priors allow them."""
        for best_fit in self._best_fits:
            trial = {name: best_fit.get(name, value) for name, value in point.items()}
            if np.isfinite(self._model.logprior(trial)):
                chi2 = self._chi2(trial)
                if self._emulator.doubt <= CHECKED:
                    self._best = min(self._best, chi2)

    def verdict(self, point: Mapping[str, float], doubt: float) -> Verdict:
        """For these sampled parameters, at which the emulator has this doubt."""
        chi2 = self._chi2(point)
        if not np.isfinite(chi2):
            return Verdict(True, 0)
        changes = [self._chi2(point, (draw + 0.5) / _DRAWS) - chi2 for draw in range(_DRAWS)]
        error = float(np.sqrt(np.mean(np.square(changes))))
        if error <= _TOLERANCE and doubt <= _FARTHEST:
            return Verdict(True, error)
        needed = _UNLIKELY + _UNLIKELY_BY_PARAMETER * len(point) + _MARGIN * error
        if not chi2 - self._best > needed:
            self._find_the_best(point)
        return Verdict(chi2 - self._best > needed, error)
