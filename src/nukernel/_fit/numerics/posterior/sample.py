"""Weighted samples of one part of the posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from ...._support.arrays import Floats, Integers
from ..points import Points


@dataclass(frozen=True)
class Sample:
    """The weights add up to the evidence. So any subset, and any union of distinct regions, is a Sample."""

    points: Points
    log_weights: Floats
    columns: Floats

    @classmethod
    def joined(cls, parts: Sequence[Sample]) -> Sample:
        return cls(
            Points.joined([part.points for part in parts]),
            np.concatenate([part.log_weights for part in parts]),
            np.concatenate([part.columns for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Any) -> Sample:
        return Sample(self.points[rows], self.log_weights[rows], self.columns[rows])

    def between(self, span: tuple[float, float]) -> Sample:
        return self[(self.points.levels >= span[0]) & (self.points.levels <= span[1])]

    @property
    def weights(self) -> Floats:
        return softmax(self.log_weights) if len(self) else self.log_weights

    @property
    def effective_size(self) -> float:
        return float(1 / (self.weights @ self.weights)) if len(self) else 0

    @property
    def size_for_widths(self) -> float:
        """So many samples of a Gaussian would give its width as well as these give their worst."""
        weights, coordinates = self.weights, self.points.coordinates
        squares = (coordinates - weights @ coordinates) ** 2
        return float(2 / (weights**2 @ (squares / (weights @ squares) - 1) ** 2).max())

    @property
    def log_evidence(self) -> float:
        return float(logsumexp(self.log_weights)) if len(self) else -np.inf

    def choose(self, random: np.random.Generator, count: int, factors: Floats | float = 1) -> Integers:
        """Distinct rows, by their weights times the factors."""
        return np.argsort(-self.log_weights - np.log(factors) - random.gumbel(size=len(self)))[:count]
