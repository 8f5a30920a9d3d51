"""The narrow peaks that a user names in a squared amplitude: where each lies, and what it adds.

Positions and widths are in ln √s.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats

GRADING = 10.0 ** -np.arange(1, 13)  # distances from a peak, down to what a rule can resolve in doubles
_WINDOW = 1e-5  # on either side of a peak that its width stands for
_NARROW = 1e-7  # a wider one is resolved instead
_SEARCH = np.geomspace(1e-16, 1e-2, 57)
_FLAT = 0.9  # a bracket within which the amplitude keeps this share of its top is inside the peak
_CLOSEST = GRADING[-1] / 10  # a peak that is not flat even so close to its top cannot be resolved
_ZOOM = 17


class Peak(NamedTuple):
    centre: float
    half_width: float | None = None  # None if the integral must resolve it

    @property
    def window(self) -> tuple[float, float]:
        return self.centre - _WINDOW, self.centre + _WINDOW

    def within_window(self, integrand: Callable[[float], Floats]) -> tuple[Floats, Floats]:
        """The integral and its error, from a Breit–Wigner peak on a constant that fits the tails."""
        assert self.half_width
        distances = _WINDOW * np.array([1.0, 2.0, 4.0])
        tails = (
            np.array([integrand(self.centre + each) + integrand(self.centre - each) for each in distances])
            / 2
        )
        shapes = 1 / (distances**2 + self.half_width**2)
        near, far = (tails[1:] - tails[:-1]) / np.diff(shapes)[:, None, None]
        area = 2 * np.arctan(_WINDOW / self.half_width) / self.half_width
        return near * area + 2 * _WINDOW * (tails[0] - near * shapes[0]), np.abs(near - far) * area


def locate(height: Callable[[Floats], Floats], mass: float, width: float | None) -> Peak:
    """The peak at or near this √s. `height` gives the squared amplitude for values of √s.

    Raises ValueError if it is too narrow to be resolved, unless its full `width` is given.
    """
    masses = np.unique(mass * (1 + np.r_[-_SEARCH, 0, _SEARCH]))
    while True:
        heights = height(masses)
        top = int(heights.argmax())
        if top in (0, len(masses) - 1) or heights[0] == heights[top]:  # no peak rises above the slope
            centre, is_resolved = mass, True
            break
        centre, (low, high) = float(masses[top]), masses[[top - 1, top + 1]]
        is_tight = high - low < _CLOSEST * centre
        beside = height(centre * (1 + np.array([-1, 1]) * max(high / low - 1, _CLOSEST)))
        is_resolved = bool(beside.min() > _FLAT * heights[top])
        if is_resolved or is_tight:
            break
        masses = np.union1d(np.linspace(low, high, _ZOOM), centre)
    if width is not None and width / (2 * centre) < _NARROW:
        return Peak(float(np.log(centre)), width / (2 * centre))
    if not is_resolved:
        raise ValueError(
            f"the resonance at sqrt(s) = {mass:.6g} is too narrow to be resolved; give its width in the "
            "argument widths"
        )
    return Peak(float(np.log(centre)))
