"""Draws the plane of mass and coupling."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.patches import Patch

from ..._figures.drawing import subplots
from ..results.plots import in_a_legend
from .bands import POSTERIOR, PROFILE, Band
from .curves import Curve

_EDGE = "#08306b"
_STYLES: dict[str, dict[str, Any]] = {
    POSTERIOR: {"color": "#9ecae1", "linewidth": 0.3},
    PROFILE: {"facecolor": "none", "edgecolor": "#2171b5", "hatch": "////", "linewidth": 0},
}
_CURVE_COLOURS = ("C3", "C1", "C2", "C4", "C5", "C6")
_DECAYS = {"pi -> e": r"$\pi \to e\nu\phi$", "K -> e": r"$K \to e\nu\phi$", "K -> mu": r"$K \to \mu\nu\phi$"}


def _overlap(one: Band, other: Band) -> Band | None:
    common = Band(max(one.lower, other.lower), min(one.upper, other.upper))
    return common if common.lower < common.upper else None


def joined(left: Sequence[Band], right: Sequence[Band]) -> list[tuple[Band, Band]]:
    """Pairs the bands of two neighbouring masses. If those differ in kind, only what both exclude counts."""
    if len(left) == len(right) and all(map(_overlap, left, right)):
        return list(zip(left, right, strict=True))
    overlaps = (_overlap(one, other) for one in left for other in right)
    return [(each, each) for each in overlaps if each]


def plane(
    bands: Mapping[str, Mapping[float, Sequence[Band]]], ends: tuple[float, float], curves: Sequence[Curve]
) -> Any:
    """`bands` has those of each mass, for each method."""
    figure, axis = subplots((7, 4.8))
    masses, handles = sorted(bands[POSTERIOR]), list[Any]()
    for method, style in _STYLES.items():
        for pair in itertools.pairwise(masses):
            for left, right in joined(*(bands[method][mass] for mass in pair)):
                axis.fill_between(pair, (left.lower, right.lower), (left.upper, right.upper), **style)
        handles.append(Patch(**style, label=f"excluded by the {method} (95 %)"))
    for mass in masses:
        for band in bands[POSTERIOR][mass]:
            axis.plot([mass] * 2, band[:2], color=_EDGE, linewidth=0.6)
            for edge, error in ((band.lower, band.lower_error), (band.upper, band.upper_error)):
                if ends[0] < edge < ends[1]:
                    axis.errorbar(mass, edge, error, fmt="o", color=_EDGE, markersize=3, clip_on=False)
    for index, curve in enumerate(curves):
        colour = _CURVE_COLOURS[index % len(_CURVE_COLOURS)]
        label = _DECAYS.get(curve.label) or in_a_legend(curve.label)
        handles += axis.plot(curve.masses, curve.log10_g, "--", color=colour, label=label, zorder=4)
    axis.set(xscale="log", xlim=(masses[0], masses[-1]), ylim=ends)
    axis.set(xlabel=r"$m_\phi$ [eV]", ylabel=r"$\log_{10} g$")
    axis.legend(handles, [each.get_label() for each in handles], loc="lower right", fontsize="small")
    return figure
