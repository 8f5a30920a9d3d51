"""GetDist's view of weighted samples."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from getdist import MCSamples, chains

from ..._support.arrays import Floats


def _is_no_count_of_outliers(record: logging.LogRecord) -> bool:
    """GetDist warns of any weight well above the mean, which importance samples always have."""
    return not str(record.msg).startswith("outlier fraction")


@contextmanager
def quiet_getdist() -> Iterator[None]:
    talkative, chains.print_load_details = chains.print_load_details, False  # it prints to stdout
    logging.root.addFilter(_is_no_count_of_outliers)
    try:
        yield
    finally:
        chains.print_load_details = talkative
        logging.root.removeFilter(_is_no_count_of_outliers)


def as_getdist(
    table: Mapping[str, Floats], ranges: Mapping[str, Any], labels: Sequence[str] | None = None
) -> Any:
    """Of the parameters that have a range."""
    with quiet_getdist():
        return MCSamples(
            samples=np.column_stack([table[name] for name in ranges]),
            weights=table["weight"] / table["weight"].max(),
            names=list(ranges),
            labels=labels,
            ranges=dict(ranges),
            sampler="nested",
        )


def mode_densities(
    table: Mapping[str, Floats], summary: Mapping[str, Any]
) -> Iterator[tuple[Floats, Floats]]:
    """Strengths, and the posterior there.

    Each mode has its own smoothing, or a wide one would hide a narrow one.
    """
    name = summary["strength"]
    for mode in summary["modes"]:
        inside = (table[name] >= mode["range"][0]) & (table[name] <= mode["range"][1])
        samples = as_getdist({key: table[key][inside] for key in (name, "weight")}, {name: mode["range"]})
        curve = samples.get1DDensity(name)
        yield curve.x, mode["weight"] * curve.P / (curve.P.sum() * (curve.x[1] - curve.x[0]))
