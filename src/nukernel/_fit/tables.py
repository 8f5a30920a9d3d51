"""A table in Markdown or LaTeX. In a cell, what stands between dollar signs is mathematics."""

from __future__ import annotations

from collections.abc import Sequence

from .labels import as_latex, as_markdown


def markdown_lines(rows: Sequence[Sequence[str]]) -> list[str]:
    """For cells that are Markdown already. The first row is the head."""
    head, *body = ("| " + " | ".join(row) + " |" for row in rows)
    return [head, "|---" * len(rows[0]) + "|", *body]


def latex_lines(rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> list[str]:
    """For cells that are LaTeX already. The `notes` are lines below the last rule."""
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    begin = rf"\begin{{tabular}}{{{'l' * len(rows[0])}}}"
    return [begin, r"\hline", head, r"\hline", *body, r"\hline", *notes, r"\end{tabular}"]


def as_text(rows: Sequence[Sequence[str]], format: str) -> str:
    """For cells of plain text."""
    if format == "markdown":
        lines = markdown_lines([[as_markdown(cell) for cell in row] for row in rows])
    else:
        lines = latex_lines([[as_latex(cell) for cell in row] for row in rows])
    return "\n".join(lines) + "\n"
