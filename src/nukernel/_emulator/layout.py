"""A run's products as one vector, and back.

A code chooses the grid of a power spectrum anew for each run, so those are moved to the first run's grid.
"""

from __future__ import annotations

import numpy as np
from scipy.interpolate import CubicSpline

from .._support.arrays import Floats
from .distances import DISTANCES
from .products import OF_ANOTHER_THEORY, Products
from .regression import ProductKinds

_POWER = "Pk_grid"  # its entries are k, z and P(z, k)
# Reionisation makes the polarisation below this multipole far from linear in τ. Among the thousands of other
# columns, these few would have no say in a process's settings.
_REIONISED = 40
_LONG = 40  # entries; a further Theory's longer arrays get a process each, since one may be mere noise


def _moved(grid: Floats, table: Floats, new_grid: Floats, axis: int) -> Floats:
    """By a spline, which goes on straight beyond its ends."""
    if np.array_equal(grid, new_grid) or len(grid) == len(new_grid) == 1:
        return table
    order = np.argsort(grid)
    spline = CubicSpline(grid[order], np.moveaxis(table, axis, -1)[..., order], axis=-1)
    inside = np.clip(new_grid, grid.min(), grid.max())
    return np.moveaxis(spline(inside) + spline(inside, 1) * (new_grid - inside), -1, axis)


def _on_the_grid(k: Floats, z: Floats, power: Floats, new_k: Floats, new_z: Floats) -> Floats:
    sign = np.sign(power.flat[0])
    in_logs = (sign * power > 0).all()
    table = np.log(sign * power) if in_logs else power
    table = _moved(np.log1p(z), _moved(np.log(k), table, np.log(new_k), 1), np.log1p(new_z), 0)
    return np.asarray(sign * np.exp(table) if in_logs else table)


def _power_names(products: Products) -> list[str]:
    return [name.removesuffix("#2") for name in products if _POWER in name and name.endswith("/#2")]


def power_spectra(products: Products) -> list[list[Floats]]:
    """The k, the z and the P(z, k) of each."""
    return [[products[f"{name}#{index}"] for index in range(3)] for name in _power_names(products)]


def _kind(name: str, size: int) -> str:
    if name in DISTANCES and size > _LONG:
        return "distances"
    if name.startswith(OF_ANOTHER_THEORY):
        return name if size > _LONG else name.partition("/")[0]
    if _POWER in name:
        return "power"
    return "spectra" if "Cl" in name.partition("/")[0] else "rest"


class Layout:
    def __init__(self, first: Products) -> None:
        self._texts = {name: each for name, each in first.items() if each.dtype.kind == "U"}
        self._first = first = {name: each for name, each in first.items() if name not in self._texts}
        self._powers = _power_names(first)
        ends = np.cumsum([array.size for array in first.values()])
        self.size = int(ends[-1])
        self._places = {
            name: slice(end - each.size, end) for (name, each), end in zip(first.items(), ends, strict=True)
        }

    def __reduce__(self) -> tuple[type[Layout], tuple[Products]]:
        return Layout, (self._first | self._texts,)

    def kinds(self) -> ProductKinds:
        found: dict[str, list[int]] = {}
        for name, place in self._places.items():
            kind = _kind(name, place.stop - place.start)
            columns = list(range(place.start, place.stop))
            if kind == "spectra":
                low = np.atleast_1d(self._first[name])[:_REIONISED].size
                found.setdefault("low multipoles", []).extend(columns[:low])
                del columns[:low]
            found.setdefault(kind, []).extend(columns)
        groups = {kind: np.array(columns, int) for kind, columns in found.items()}
        positive = np.zeros(self.size, bool)
        for name in self._powers:
            positive[self._places[f"{name}#2"]] = (self._first[f"{name}#2"] > 0).all()
        return ProductKinds(self.size, groups, np.flatnonzero(positive))

    def _require_same_shapes(self, products: Products) -> None:
        for name in sorted({*products, *self._first}):
            first, later = (
                each[name].shape if name in each else "absent" for each in (self._first, products)
            )
            if first != later:
                raise RuntimeError(
                    f"the theory's product {name} changes its shape from point to point, from {first} to "
                    f"{later}, so no surrogate can follow it; use cobaya-run"
                )

    def vector(self, products: Products) -> Floats:
        products = dict(products)
        for name, text in self._texts.items():
            if not np.array_equal(products.pop(name, np.empty(0)), text):
                raise RuntimeError(f"the theory's text {name} changes from point to point; use cobaya-run")
        for name in self._powers:
            k, z, power = (products[f"{name}#{index}"] for index in range(3))
            grid = [self._first[f"{name}#{index}"] for index in range(2)]
            moved = _on_the_grid(k, z, power, *grid)
            products |= {f"{name}#{index}": each for index, each in enumerate([*grid, moved])}
        self._require_same_shapes(products)
        return np.concatenate([each.ravel() for each in products.values()], dtype=float)

    def products(self, vector: Floats) -> Products:
        found = dict(self._texts)
        for name, like in self._first.items():
            part = vector[self._places[name]].reshape(like.shape)
            # A product may be an integer in the first run alone.
            is_whole = like.dtype.kind != "f" and (part == np.rint(part)).all()
            found[name] = part.astype(like.dtype) if is_whole else part
        return found
