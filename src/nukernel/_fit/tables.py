"""A table in Markdown or LaTeX. In a cell, what stands between dollar signs is mathematics."""

from __future__ import annotations

from collections.abc import Sequence

from .labels import as_latex, as_markdown


def as_text(rows: Sequence[Sequence[str]], format: str) -> str:
    """The first row is the head."""
    columns = len(rows[0])
    if format == "markdown":
        head, *body = ("| " + " | ".join(map(as_markdown, row)) + " |" for row in rows)
        return "\n".join([head, "|---" * columns + "|", *body]) + "\n"
    head, *body = (" & ".join(map(as_latex, row)) + r" \\" for row in rows)
    lines = [rf"\begin{{tabular}}{{{'l' * columns}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}"]) + "\n"
