"""Reads the table of `spectrum --rates`."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from .._boltzmann.models.tabulated import Tabulated
from .._support.text import read_lines

_MAX_BYTES = 1 << 27


def _cells(text: str) -> list[str]:
    """Beside a semicolon, a tab or a space a comma would be a decimal mark, and so stays in its cell."""
    text = text.replace('"', "").strip(",; \t")
    marks = ";" if ";" in text else r"\s+" if re.search(r"[^,\s]\s+[^,\s]", text) else ","
    return [cell.strip() for cell in re.split(marks, text)] if text else []


def read_rates(path: Path) -> Tabulated:
    """Rows of a and its rates. Lines of text may come before them, and # starts a comment."""
    rows: list[list[float]] = []
    header: list[str] = []
    for number, line in enumerate(read_lines(path, "a table of rates", _MAX_BYTES), 1):
        cells = _cells(line.partition("#")[0])
        if not cells or not (rows or re.match(r"\W*(\d|nan$|inf$)", cells[0], re.I)):
            if cells and cells[0].lower() in ("z", "1+z", "redshift", "tau", "eta"):
                raise ValueError(f"{path}, line {number}: the first column must be a, not {cells[0]}")
            header = cells or header
            continue
        try:
            rows.append([float(re.sub("[dD]", "e", cell)) for cell in cells])
        except ValueError:
            raise ValueError(
                f"{path}, line {number}: cannot read {line.strip()[:60]!a}; write plain numbers, with "
                "a point for decimals"
            ) from None
        if len(cells) != max(len(rows[0]), 2):
            raise ValueError(f"{path}, line {number}: each row needs a and the same number of rates")
    if len(rows) < 2:
        raise ValueError(f"{path} needs at least two rows, each with a scale factor a and its rates")
    if len(header) == len(rows[0]) and "a" in header[1:]:
        raise ValueError(f"{path}: the first column must be a, not {header[0]}")
    table = np.array(rows)
    try:
        return Tabulated(table[:, 0], table[:, 1:])
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
