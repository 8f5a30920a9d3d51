"""Predicts products from one run at each level, and their derivatives by the theory's parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats
from ..setting.products import Products
from .layout import Layout


class Tangent(NamedTuple):
    """A power spectrum is linear in its logarithm, so that it stays positive."""

    point: Floats
    vector: Floats
    jacobian: Floats

    def at(self, point: Floats, layout: Layout) -> Floats:
        change = (point[: len(self.point)] - self.point) @ self.jacobian
        found, logs = self.vector + change, layout.in_logs
        found[logs] = self.vector[logs] * np.exp(np.clip(change[logs], -100, 100))
        return found


def difference(vector: Floats, origin: Floats, layout: Layout) -> Floats:
    """In the terms of a Jacobian."""
    change, logs = vector - origin, layout.in_logs
    change[logs] = np.log(np.abs(vector[logs] / origin[logs]))
    return change


class Tangents(NamedTuple):
    layout: Layout
    by_level: Mapping[float, Tangent]

    def products(self, levels: Floats, points: Floats) -> list[Products]:
        pairs = zip(levels, points, strict=True)
        return [self.layout.products(self.by_level[level].at(point, self.layout)) for level, point in pairs]
