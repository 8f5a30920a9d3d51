"""The figures of a fit, and of several."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from getdist import plots
from matplotlib import mathtext, pyplot, rc_context
from scipy.interpolate import PchipInterpolator

from ..._figures.drawing import subplots
from ..._support.arrays import Floats
from .densities import as_getdist, mode_densities

_HIGHEST_CHI2 = 40
_DECADES = 300  # a positive strength that spans more than this factor gets a logarithmic axis


def drawable(label: object, name: str) -> str:
    """The label, if Matplotlib can draw it as mathematics. Otherwise the name."""
    try:
        if isinstance(label, str) and label.strip():
            mathtext.MathTextParser("path").parse(f"${label}$")
            return label
    except (ValueError, RecursionError):
        pass
    return r"\mathrm{" + "".join(each if each.isalnum() else r"\_" for each in name) + "}"


def _axes(summaries: Sequence[Mapping[str, Any]], with_profile: bool) -> tuple[Any, Any]:
    first = summaries[0]
    figure, axes = subplots((7, 5.5 if with_profile else 3.5), 1 + with_profile, sharex=True, squeeze=False)
    ranges = np.array(
        [mode["range"] for each in summaries for mode in (*each["modes"], *each.get("faint_modes", ()))]
    )
    label = drawable(first.get("strength_label"), first["strength"])
    axes[-1, 0].set(xlabel=f"${label}$", xlim=(ranges.min(), ranges.max()))
    if 0 < _DECADES * ranges.min() < ranges.max():
        axes[-1, 0].set_xscale("log")
    axes[0, 0].set_ylabel("posterior density")
    if with_profile:
        curves = [each["profile"]["delta_chi2"] for each in summaries if "profile" in each]
        least, most = min(map(min, curves)), max(map(max, curves))
        zero = r"against $\Lambda$CDM" if first["lcdm"] else "from the best fit"
        axes[1, 0].set(
            ylabel=rf"profile $\Delta\chi^2$ {zero}", ylim=(least - 1, min(most + 1, _HIGHEST_CHI2))
        )
        axes[1, 0].axhline(0, color="0.6", linewidth=0.8)
    return figure, axes[:, 0]


def _draw_profile(axis: Any, summary: Mapping[str, Any], colour: str) -> None:
    strengths, first = np.unique(summary["profile"]["strength"], return_index=True)
    if len(strengths) > 1:
        fine = np.interp(np.arange(8 * len(strengths) - 7) / 8, np.arange(len(strengths)), strengths)
        axis.plot(
            fine,
            PchipInterpolator(strengths, np.array(summary["profile"]["delta_chi2"])[first])(fine),
            colour,
        )


def _draw_mode(axis: Any, curve: tuple[Floats, Floats], colour: str, label: str | None) -> None:
    axis.fill_between(*curve, color=colour, alpha=0.2, linewidth=0)
    axis.plot(*curve, color=colour, label=label)


def posterior(chain: Mapping[str, Floats], summary: Mapping[str, Any], path: Path) -> None:
    figure, (top, bottom) = _axes([summary], True)
    for index, (mode, curve) in enumerate(zip(summary["modes"], mode_densities(chain, summary), strict=True)):
        _draw_mode(top, curve, f"C{index}", f"weight {100 * mode['weight']:.3g} %")
    if (factor := summary["ln_bayes_factor"]) is not None:
        top.set_title(
            rf"$\ln B = {factor:.2f} \pm {summary['ln_bayes_factor_error']:.2f}$ against $\Lambda$CDM"
        )
    top.set_ylim(0)
    top.legend()
    _draw_profile(bottom, summary, "k")
    figure.savefig(path, dpi=130)


def posteriors(fits: Sequence[tuple[str, Mapping[str, Floats], Mapping[str, Any]]]) -> Any:
    """For each fit's label, chain and summary."""
    summaries = [summary for *_, summary in fits]
    figure, axes = _axes(summaries, any("profile" in each for each in summaries))
    for index, (_, chain, summary) in enumerate(fits):
        for curve in mode_densities(chain, summary):
            _draw_mode(axes[0], curve, f"C{index}", None)
        if "profile" in summary:
            _draw_profile(axes[1], summary, f"C{index}")
    axes[0].set_ylim(0)
    lines = [axes[0].plot([], [], color=f"C{index}")[0] for index in range(len(fits))]
    axes[0].legend(lines, [label.replace("$", r"\$") for label, *_ in fits])
    return figure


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
                f"{100 * mode['weight']:.2g} %",
                (value, np.mean(ends)),
                (-6, -3),
                textcoords="offset points",
                ha="right",
            )
    for coordinate, numbers in (
        ("x", values),
        ("y", [mode["constraint"]["upper"] for each in summaries for mode in each["modes"]]),
    ):
        if 0 < 20 * min(numbers) < max(numbers):
            axis.set(**{f"{coordinate}scale": "log"})
    first = summaries[0]
    axis.set(
        xlabel=f"${drawable(label, name)}$",
        ylabel=f"${drawable(first['strength_label'], first['strength'])}$",
    )
    entries = dict(zip(*axis.get_legend_handles_labels()[::-1], strict=True))
    axis.legend(entries.values(), entries)
    axis.grid(alpha=0.3)
    return figure


def triangle(
    chain: Mapping[str, Floats], ranges: Mapping[str, Any], labels: Mapping[str, Any], path: Path
) -> None:
    with rc_context(), pyplot.ioff():
        plotter = plots.get_subplot_plotter(subplot_size=1.6)
        try:
            samples = as_getdist(chain, ranges, [drawable(labels[name], name) for name in ranges])
            plotter.triangle_plot(samples, filled=True)
            plotter.fig.savefig(path, dpi=90, bbox_inches="tight")
        finally:
            pyplot.close(plotter.fig)
