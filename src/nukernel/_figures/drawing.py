"""What the figures share."""

from __future__ import annotations

from typing import IO, Any, Literal, TypeAlias

from .._support.optional import require_module

FigureFormat: TypeAlias = Literal["png", "pdf", "svg"]
FIGURE_FORMATS = ("png", "pdf", "svg")


def subplots(size: tuple[float, float], rows: int = 1, columns: int = 1, **options: Any) -> tuple[Any, Any]:
    """A figure outside pyplot, which needs no display and leaves the caller's plots alone."""
    figure = require_module("matplotlib.figure").Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def save(figure: Any, stream: IO[bytes], file_format: str = "png") -> None:
    figure.savefig(stream, format=file_format, dpi=150)


def coupling_label(log10_G_eff: float) -> str:
    return rf"$G_\mathrm{{eff}} = 10^{{{log10_G_eff:.4g}}}\,\mathrm{{MeV}}^{{-2}}$"
