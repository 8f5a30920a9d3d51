"""Upper limits on the coupling from elsewhere: laboratories, and the user's own tables."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._boltzmann.models.mediator import Mediator
from ..._support.arrays import Floats
from ..._support.numeric_table import read_table

_POINTS = 400
_EACH_ROW = "a mass in eV and the largest allowed g"


class Curve(NamedTuple):
    label: str
    masses: Floats
    log10_g: Floats


def from_table(path: Path) -> Curve:
    headers, rows = read_table(path, "a table of limits", _EACH_ROW)
    table, head = np.array(rows), headers[max(headers)] if headers else [""]
    if re.search("[kKMG]eV", " ".join(head)) or re.match(r"(g|coupling)(?![a-z])", head[0]):
        raise ValueError(f"{path}: each row needs {_EACH_ROW}, but the columns are {' and '.join(head)}")
    if len(head) == 2 and re.fullmatch(r"[\d.e+-]*\d", head[1]):
        raise ValueError(f"{path}, line {max(headers)}: {head[0]!a} is no mass")
    if table.shape[1] != 2 or not (np.isfinite(table) & (table > 0)).all():
        raise ValueError(
            f"{path}: each row needs two positive numbers, {_EACH_ROW}, and not their logarithms"
        )
    return Curve(path.stem, table[:, 0], np.log10(table[:, 1]))


def from_laboratories(structure: Mapping[str, Any], lightest: float, heaviest: float) -> list[Curve]:
    """Each ends where it allows a coupling of 1."""
    points: dict[str, list[tuple[float, float]]] = {}
    for mass in np.geomspace(lightest, heaviest, _POINTS):
        for label, limit in Mediator(0, mass, **structure).laboratory_limits().items():
            if limit <= 1:
                points.setdefault(label, []).append((mass, np.log10(limit)))
    return [Curve(label, *np.transpose(found)) for label, found in points.items()]
