"""The two figures of a fit."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from getdist import plots
from matplotlib import pyplot, rc_context

from .._figures.drawing import subplots
from .._support.arrays import Floats
from .procedure import Fit
from .summary import as_getdist, profile

_HIGHEST_CHI2 = 25
_MOST_PARAMETERS = 9


def posterior(fit: Fit, chain: dict[str, Floats], summary: dict[str, Any], path: Path) -> None:
    name = fit.problem.strength
    figure, (top, bottom) = subplots((7, 5.5), 2, sharex=True)
    # Each mode has its own smoothing, since a narrow one would vanish under a wide one's.
    for index, mode in enumerate(summary["modes"]):
        inside = (chain[name] >= mode["range"][0]) & (chain[name] <= mode["range"][1])
        samples = as_getdist(
            fit, {key: chain[key][inside] for key in (name, "weight")}, [name], **{name: mode["range"]}
        )
        curve = samples.get1DDensity(name)
        density = mode["weight"] * curve.P / (curve.P.sum() * (curve.x[1] - curve.x[0]))
        top.fill_between(curve.x, density, color=f"C{index}", alpha=0.25, linewidth=0)
        top.plot(curve.x, density, color=f"C{index}", label=f"weight {100 * mode['weight']:.3g} %")
    top.set(ylabel="posterior density", ylim=(0, None))
    factor, error = summary["ln_bayes_factor"], summary["ln_bayes_factor_error"]
    top.set_title(rf"$\ln B = {factor:.2f} \pm {error:.2f}$ against $\Lambda$CDM")
    top.legend()
    levels, delta_chi2 = profile(fit)
    strengths = fit.problem.strength_at(levels)
    bottom.plot(strengths, delta_chi2, "k")
    bottom.axhline(0, color="0.6", linewidth=0.8)
    bottom.set(
        xlabel=f"${fit.problem.model.parameterization.labels()[name]}$",
        ylabel=r"profile $\Delta\chi^2$ against $\Lambda$CDM",
        xlim=strengths[[0, -1]],
        ylim=(delta_chi2.min() - 1, np.minimum(delta_chi2.max() + 1, delta_chi2.min() + _HIGHEST_CHI2)),
    )
    figure.savefig(path, dpi=130)


def triangle(fit: Fit, chain: dict[str, Floats], path: Path) -> None:
    problem = fit.problem
    names = [problem.strength, *(problem.names[column] for column in problem.slow)][:_MOST_PARAMETERS]
    with rc_context(), pyplot.ioff():
        plotter = plots.get_subplot_plotter(subplot_size=1.6)
        try:
            plotter.triangle_plot(as_getdist(fit, chain, names), filled=True)
            plotter.fig.savefig(path, dpi=90, bbox_inches="tight")
        finally:
            pyplot.close(plotter.fig)
