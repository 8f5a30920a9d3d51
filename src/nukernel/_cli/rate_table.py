"""Reads the table of `spectrum --rates`."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .._boltzmann.models.tabulated import Tabulated
from .._support.numeric_table import read_table


def read_rates(path: Path) -> Tabulated:
    """Rows of a and its rates. Lines of text may come before them, and # starts a comment."""
    headers, rows = read_table(path, "a table of rates", "a and the same number of rates")
    for number, cells in headers.items():
        is_misplaced = len(cells) == len(rows[0]) and "a" in cells[1:] and number == max(headers)
        if is_misplaced or cells[0].lower() in ("z", "1+z", "redshift", "tau", "eta"):
            raise ValueError(f"{path}, line {number}: the first column must be a, not {cells[0]}")
    table = np.array(rows)
    try:
        return Tabulated(table[:, 0], table[:, 1:])
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
