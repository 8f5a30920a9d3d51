"""The figures by name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from . import error_budget, paper_figures, spectrum_figures

FIGURES: dict[str, Callable[[], Any]] = {
    "decoupling": paper_figures.decoupling,
    "kernels": paper_figures.kernels,
    "alpha": paper_figures.coefficients,
    "spectrum-ratio": spectrum_figures.spectrum_ratio,
    "spectrum-difference": spectrum_figures.spectrum_difference,
    "transfer": spectrum_figures.transfer,
    "error-budget": error_budget.figure,
}
TABLES: dict[str, Callable[[], str]] = {"error-budget": error_budget.table}  # printed beside their figures
DEFAULT_FIGURES = tuple(name for name in FIGURES if name != "error-budget")  # that one takes minutes of CAMB
