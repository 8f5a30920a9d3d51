"""Predicts products from one run at each level, and their derivatives by the theory's parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...._emulator.regression import ProductKinds
from ...._support.arrays import Floats
from ..points import Level, Points


def difference(products: Floats, origin: Floats, kinds: ProductKinds) -> Floats:
    """In the terms of a Jacobian: of the logarithm for the positive products, so that they stay so."""
    with np.errstate(invalid="ignore", divide="ignore"):
        change, logs = products - origin, kinds.positive
        change[logs] = np.log(np.abs(products[logs] / origin[logs]))
    return np.where(np.isfinite(change), change, 0)  # a product that no likelihood reads may be NaN


def shifted(products: Floats, change: Floats, kinds: ProductKinds) -> Floats:
    """Returns the products plus a change in the terms of `difference`."""
    found, logs = products + change, kinds.positive
    found[logs] = products[logs] * np.exp(np.clip(change[logs], -100, 100))
    return found


class Tangent(NamedTuple):
    point: Floats
    products: Floats
    jacobian: Floats
    kinds: ProductKinds

    def at(self, point: Floats) -> Floats:
        change = (point[: len(self.point)] - self.point) @ self.jacobian
        return shifted(self.products, change, self.kinds)


class Tangents(NamedTuple):
    by_level: Mapping[Level, Tangent]

    def predict(self, points: Points) -> Floats:
        return np.array(
            [self.by_level[points.level(row)].at(point) for row, point in enumerate(points.coordinates)]
        )
