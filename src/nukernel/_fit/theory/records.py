"""A run that worked, and a place where the theory failed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Floats
from ..setting.products import Products


@dataclass(frozen=True, eq=False)
class Run:
    level: float
    point: Floats  # the slow part
    products: Products
    warnings: list[str]


@dataclass(eq=False)
class Failure:
    """The theory failed here, and at each of `tries` - 1 points nearby."""

    level: float
    point: Floats
    cause: str
    tries: int


def places(runs: Sequence[Run] | Sequence[Failure]) -> tuple[Floats, Floats]:
    """Their levels and points."""
    return np.array([run.level for run in runs]), np.array([run.point for run in runs])
