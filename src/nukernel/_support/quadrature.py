"""Composite Gauss-Legendre rules."""

from __future__ import annotations

import numpy as np

from .arrays import Floats


def gauss_panels(end: float, panels: int) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, end). Short rules keep the weights accurate, which long ones do not."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    width = end / panels
    starts = np.arange(panels)[:, None]
    return ((starts + (nodes + 1) / 2) * width).ravel(), np.tile(weights * width / 2, panels)
