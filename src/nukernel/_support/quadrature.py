"""Composite Gauss-Legendre rules."""

from __future__ import annotations

import numpy as np

from .arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


def gauss_panels(end: float, panels: int) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, end). Short rules keep the weights accurate, which long ones do not."""
    width = end / panels
    starts = np.arange(panels)[:, None]
    return ((starts + (_NODES + 1) / 2) * width).ravel(), np.tile(_WEIGHTS * width / 2, panels)


def gauss_in_root(end: float, panels: int) -> tuple[Floats, Floats]:
    """A rule on (0, end) that is even in √q, as the oscillations of polynomials under e^(-q) are."""
    roots, weights = gauss_panels(end**0.5, panels)
    return roots**2, 2 * roots * weights


def gauss_towards_ends(panels: int) -> tuple[Floats, Floats]:
    """A rule on (0, 1) that is even in √x near 0, and in √(1-x) near 1."""
    angles, weights = gauss_panels(np.pi / 2, panels)
    return np.sin(angles) ** 2, np.sin(2 * angles) * weights
