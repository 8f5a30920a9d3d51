"""The strength's limits against another parameter: from a scan, or from one fit that samples both."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._figures.drawing import subplots
from ..labels import is_logarithm
from .plots import drawable


def limits(name: str, label: object, values: Sequence[float], summaries: Sequence[Mapping[str, Any]]) -> Any:
    """Each mode's limit or interval, against the value at which the parameter was fixed."""
    figure, axis = subplots((7, 4.5))
    for kind, key, marker in (("upper limit", "upper", "v:"), ("lower limit", "lower", "^:")):
        found = [
            (value, mode["constraint"][key])
            for value, summary in zip(values, summaries, strict=True)
            for mode in summary["modes"]
            if mode["constraint"]["kind"] == kind
        ]
        if found:
            axis.plot(*np.transpose(sorted(found)), marker, label=f"95 % {kind}")
    for value, summary in zip(values, summaries, strict=True):
        for mode in (each for each in summary["modes"] if "limit" not in each["constraint"]["kind"]):
            ends = [mode["constraint"]["lower"], mode["constraint"]["upper"]]
            is_interval = mode["constraint"]["kind"] == "interval"
            axis.plot(
                [value] * 2,
                ends,
                "k_-" if is_interval else "k:",
                label="68 % of a mode, and its weight" if is_interval else "unconstrained",
            )
            axis.annotate(
                f"{100 * mode['weight']:.3g} %",
                (value, np.mean(ends)),
                (-6, -3),
                textcoords="offset points",
                ha="right",
            )
    first = summaries[0]
    if 0 < 20 * min(values) < max(values) and not is_logarithm(name, label):
        axis.set_xscale("log")
    uppers = [mode["constraint"]["upper"] for each in summaries for mode in each["modes"]]
    if 0 < 20 * min(uppers) < max(uppers) and not is_logarithm(first["strength"], first["strength_label"]):
        axis.set_yscale("log")
    axis.set(
        xlabel=f"${drawable(label, name)}$",
        ylabel=f"${drawable(first['strength_label'], first['strength'])}$",
    )
    entries = dict(zip(*axis.get_legend_handles_labels()[::-1], strict=True))
    axis.legend(entries.values(), entries)
    axis.grid(alpha=0.3)
    return figure


def of_one_fit(summary: Mapping[str, Any], name: str, label: object, path: Path) -> None:
    """Each bin of each mode is drawn as if it were a fit of a scan."""
    bins = [(each, mode["weight"]) for mode in summary["modes"] for each in mode["constraint_by"][name]]
    if bins:
        fits = [{**summary, "modes": [{**each, "weight": weight}]} for each, weight in bins]
        limits(name, label, [each["value"] for each, _ in bins], fits).savefig(path, dpi=130)
