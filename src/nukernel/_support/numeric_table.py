"""Reads a table of numbers, as users save one."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from .text import read_lines

_MAX_BYTES = 1 << 27


class NumericTable(NamedTuple):
    headers: dict[int, list[str]]  # the cells of each line of text before the rows, by its number
    rows: list[list[float]]


def _cells(text: str) -> list[str]:
    """Beside a semicolon, a tab or a space a comma would be a decimal mark, and so stays in its cell."""
    text = text.replace('"', "").strip(",; \t")
    marks = ";" if ";" in text else r"\s+" if re.search(r"[^,\s]\s+[^,\s]", text) else ","
    return [cell.strip() for cell in re.split(marks, text)] if text else []


def read_table(path: Path, kind: str, each_row: str) -> NumericTable:
    """Reads at least two rows of two numbers, and # starts a comment. The texts serve in messages."""
    headers: dict[int, list[str]] = {}
    rows: list[list[float]] = []
    for number, line in enumerate(read_lines(path, kind, _MAX_BYTES), 1):
        if not (cells := _cells(line.partition("#")[0])):
            continue
        if not (rows or re.match(r"\W*(\d|nan$|inf$)", cells[0], re.I)):
            headers[number] = cells
            continue
        try:
            rows.append([float(re.sub("[dD]", "e", cell)) for cell in cells])
        except ValueError:
            raise ValueError(
                f"{path}, line {number}: cannot read {line.strip()[:60]!a}; write plain numbers, with "
                "a point for decimals"
            ) from None
        if len(cells) != max(len(rows[0]), 2):
            raise ValueError(f"{path}, line {number}: each row needs {each_row}")
    if len(rows) < 2:
        raise ValueError(f"{path} needs at least two rows, each with {each_row}")
    return NumericTable(headers, rows)
