"""The expansion at any redshift, from its values at many. So runs serve data that they were not made for."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.interpolate import make_interp_spline

from .._support.arrays import Floats
from .products import Products

DISTANCES = ("Hubble", "angular_diameter_distance", "comoving_radial_distance")
REDSHIFTS = "redshifts/"  # begins the name of the product that has one distance's redshifts
GRID = np.expm1(np.linspace(0, np.log(3001), 101)[1:]).round(4)
# Every run is asked for these.
NEEDS = (*((name, {"z": GRID.tolist()}) for name in DISTANCES), ("rdrag", None))


def at_redshifts(name: str, known: Floats, values: Floats, wanted: Floats) -> Floats:
    """The `known` redshifts include the grid. A distance vanishes at z = 0, as ln(1 + z) does."""
    nodes, at = np.log1p(GRID), np.log1p(wanted)
    power, on_grid = name != "Hubble", values[np.abs(known[:, None] - GRID).argmin(axis=0)]
    return np.asarray(make_interp_spline(nodes, on_grid / nodes**power, 7)(at) * at**power)


def moved(products: Products, redshifts: Mapping[str, Floats]) -> Products:
    """Returns the products with each distance at these redshifts."""
    found = dict(products)
    for name, wanted in redshifts.items():
        known = products.get(REDSHIFTS + name, wanted)
        if not np.array_equal(known, wanted):
            found[name], found[REDSHIFTS + name] = at_redshifts(name, known, products[name], wanted), wanted
    return found
