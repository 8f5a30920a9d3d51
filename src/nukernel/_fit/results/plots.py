"""The figures of a fit, and of several."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from getdist import plots
from matplotlib import mathtext, pyplot, rc_context
from matplotlib.colors import to_hex
from scipy.interpolate import PchipInterpolator

from ..._figures.drawing import subplots
from ..._support.arrays import Floats
from ..labels import bare, escaped, is_logarithm
from .densities import as_getdist, mode_densities, quiet_getdist

_SPECTRA = {"tt": "TT", "ee": "EE", "pp": r"$\phi\phi$", "P": "$P(k)$"}
_HIGHEST_CHI2 = 40
_DECADES = 300  # a positive strength that spans more than this factor gets a logarithmic axis


def _parses(mathematics: str) -> bool:
    try:
        mathtext.MathTextParser("path").parse(mathematics)
    except (ValueError, RecursionError):
        return False
    return True


def drawable(label: object, name: str) -> str:
    """The label, if Matplotlib can draw it as mathematics. Otherwise the name."""
    if isinstance(label, str) and bare(label) and _parses(f"${bare(label)}$"):
        return bare(label)
    return r"\mathrm{" + "".join(each if each.isalnum() else r"\_" for each in name) + "}"


def in_a_legend(label: str) -> str:
    """What stands between dollar signs is mathematics, if Matplotlib can draw it."""

    def literal(text: str) -> str:
        return text.replace("$", r"\$")

    return escaped(label, literal, lambda each: each if _parses(each) else literal(each))


def _axes(summaries: Sequence[Mapping[str, Any]], with_profile: bool) -> tuple[Any, Any]:
    first = summaries[0]
    figure, axes = subplots((7, 5.5 if with_profile else 3.5), 1 + with_profile, sharex=True, squeeze=False)
    ranges = np.array(
        [mode["range"] for each in summaries for mode in (*each["modes"], *each.get("faint_modes", ()))]
    )
    label = drawable(first.get("strength_label"), first["strength"])
    axes[-1, 0].set(xlabel=f"${label}$", xlim=(ranges.min(), ranges.max()))
    if 0 < _DECADES * ranges.min() < ranges.max() and not is_logarithm(first["strength"], label):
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
    axes[0].legend(lines, [in_a_legend(label) for label, *_ in fits])
    return figure


def spectra(
    ratios: Sequence[Mapping[str, tuple[Floats, Floats]]], summary: Mapping[str, Any], path: Path
) -> None:
    """For each mode, its best fit's spectra over those of ΛCDM's best fit."""
    names, strength = list(ratios[0]), drawable(summary["strength_label"], summary["strength"])
    figure, axes = subplots((7, 0.6 + 1.9 * len(names)), len(names), squeeze=False)
    for axis, name in zip(axes[:, 0], names, strict=True):
        for mode, own in zip(summary["modes"], ratios, strict=True):
            abscissa, ratio = own[name]
            axis.plot(abscissa, 100 * (ratio - 1), label=f"${strength} = {mode['best_strength']:.3g}$")
        axis.axhline(0, color="0.6", linewidth=0.8)
        axis.set(xlabel=r"$k$ [1/Mpc]" if name == "P" else r"$\ell$", ylabel=f"{_SPECTRA[name]} [%]")
        axis.set_xscale("log" if name in ("P", "pp") else "linear")
    axes[0, 0].set_title(r"Each mode's best fit against $\Lambda$CDM's")
    axes[0, 0].legend()
    figure.savefig(path, dpi=130)


@contextmanager
def triangle_figure(chains: list[Any], *arguments: Any, **options: Any) -> Iterator[Any]:
    """GetDist's triangle plot, which leaves Matplotlib's state as it was.

    Each fit has the colour that it has in `posteriors`. Of several, none is filled, so none can hide another.
    """
    colours = [to_hex(f"C{index}") for index in range(len(chains))]
    options |= {"contour_colors": colours, "filled": len(chains) == 1}
    with rc_context(), pyplot.ioff(), quiet_getdist():
        plotter = plots.get_subplot_plotter(subplot_size=1.6)
        try:
            plotter.triangle_plot(chains, *arguments, **options)
            yield plotter.fig
        finally:
            pyplot.close(plotter.fig)


def triangle(
    chain: Mapping[str, Floats], ranges: Mapping[str, Any], labels: Mapping[str, Any], path: Path
) -> None:
    samples = as_getdist(chain, ranges, [drawable(labels[name], name) for name in ranges])
    with triangle_figure([samples]) as figure:
        figure.savefig(path, dpi=90, bbox_inches="tight")
