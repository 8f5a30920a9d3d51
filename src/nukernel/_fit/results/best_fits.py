"""The real run at each mode's optimum: its parameters, its χ² and its spectra."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ..._emulator.layout import power_spectra
from ..._support.arrays import Floats
from ..numerics.checks.optima import Optimum
from ..numerics.points import Points
from ..numerics.posterior.sample import Sample
from ..setting.problem import Problem
from .chain import table
from .finished import Finished


def _row(problem: Problem, optimum: Optimum) -> dict[str, float]:
    """In the chain's columns."""
    sample = Sample(Points.at(optimum.run.level, optimum.point), np.zeros(1), optimum.columns[None])
    return {name: float(column[0]) for name, column in table(problem, sample).items()}


def best_fit(problem: Problem, optimum: Optimum, names: list[str]) -> dict[str, Any]:
    """The summary's entry, with these parameters."""
    row = _row(problem, optimum)
    likelihoods = problem.setup.model.likelihood
    log_values = optimum.columns[problem.first_derived - len(likelihoods) : problem.first_derived]
    return {
        "parameters": {name: row[name] for name in names if np.isfinite(row[name])},
        "chi2": dict(zip(likelihoods, (-2 * log_values).tolist(), strict=True)),
    }


def minimum_text(fit: Finished) -> str:
    """The best of the modes' optima, in the format of CosmoMC's .minimum files, which GetDist reads."""
    findings, model = fit.findings, fit.problem.setup.model
    rows = [_row(fit.problem, each.optimum) for each in findings.modes]
    rows += [_row(fit.problem, each.optimum) for each in findings.faint]
    best = min(rows, key=lambda row: row["minuslogpost"])
    labels, sampled = model.parameterization.labels(), fit.problem.setup.sampled
    constants = model.parameterization.constant_params()
    blocks = [
        {name: best[name] for name in sampled},
        {name: value for name, value in constants.items() if isinstance(value, int | float)},
        {name: value for name, value in best.items() if name not in ("weight", "minuslogpost", *sampled)},
    ]
    lines = [f" -log(Like) = {best['minuslogpost']!r}", f"  chi-sq    = {2 * best['minuslogpost']!r}"]
    number = 0
    for block in blocks:
        lines.append("")
        for name, value in block.items():
            number += 1
            word = "_".join(name.split())  # a likelihood's name may hold spaces
            label = " ".join(labels.get(name, word).split())
            lines.append(f"{number:5d}  {value:.10e}  {word}  {label}")
    return "\n".join(lines) + "\n"


class Ratio(NamedTuple):
    """A best fit's spectrum over ΛCDM's."""

    abscissa: Floats
    ratio: Floats


def _spectra(problem: Problem, optimum: Optimum) -> dict[str, tuple[Floats, Floats]]:
    """By their names: "tt", "ee", "pp", and "P" for the first power spectrum at its lowest redshift."""
    values = problem.values(Points.at(optimum.run.level, optimum.point))[0]
    angular = problem.setup.spectra(values, optimum.run.original)
    found: dict[str, tuple[Floats, Floats]] = {
        name: (angular["ell"][2:], angular[name][2:]) for name in ("tt", "ee", "pp") if name in angular
    }
    for k, z, power in power_spectra(optimum.run.original)[:1]:
        found["P"] = k, power[z.argmin()]
    return {name: each for name, each in found.items() if np.any(each[1] > 0)}


def ratios_to_lcdm(fit: Finished) -> list[dict[str, Ratio]]:
    """For each mode. There are none without ΛCDM's best fit, or if no likelihood asks for a spectrum."""
    if fit.findings.lcdm is None or not (standard := _spectra(fit.problem, fit.findings.lcdm.optimum)):
        return []
    found = []
    for part in fit.findings.modes:
        ratios = {}
        for name, (abscissa, spectrum) in _spectra(fit.problem, part.optimum).items():
            with np.errstate(all="ignore"):
                grid, reference = np.log(standard[name])
                ratios[name] = Ratio(abscissa, spectrum / _moved(grid, reference, np.log(abscissa)))
        found.append(ratios)
    return found


def _moved(log_grid: Floats, log_values: Floats, new_log_grid: Floats) -> Floats:
    """Each run has wavenumbers of its own."""
    known = np.isfinite(log_values)
    return np.asarray(
        np.exp(CubicSpline(log_grid[known], log_values[known], extrapolate=False)(new_log_grid))
    )
