"""GetDist's view of weighted samples."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from getdist import MCSamples, chains

from ..._support.arrays import Floats


def _is_from_elsewhere(record: logging.LogRecord) -> bool:
    """GetDist logs its choices of bandwidth, and any weight well above the mean, as ours often are."""
    return Path(record.pathname).parent != Path(chains.__file__).parent


@contextmanager
def quiet_getdist() -> Iterator[None]:
    talkative, chains.print_load_details = chains.print_load_details, False  # it prints to stdout
    logging.root.addFilter(own := partial(_is_from_elsewhere))  # a nested call must remove only its own
    try:
        yield
    finally:
        chains.print_load_details = talkative
        logging.root.removeFilter(own)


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
        with quiet_getdist():
            curve = samples.get1DDensity(name)
        yield curve.x, mode["weight"] * curve.P / (curve.P.sum() * (curve.x[1] - curve.x[0]))
