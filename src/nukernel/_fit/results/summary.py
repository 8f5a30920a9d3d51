"""The summary that docs/fit.md specifies."""

from __future__ import annotations

import platform
from importlib import metadata
from typing import Any

import numpy as np
from scipy.special import logsumexp

from ..._support.arrays import Floats
from ..checks.accuracy import TOLERANCE
from ..checks.optima import Optimum
from ..knowledge import Knowledge
from ..posterior.modes import Mode
from ..procedure import Findings, Sampled
from ..result import FORMAT, VERSION
from ..setting.problem import Problem
from ..setting.strength import LCDM
from ..theory.records import places
from .cautions import cautions, mode_caveats
from .chain import Table, mode_weights, table
from .constraint import constraint
from .densities import as_getdist

_PACKAGES = ("nukernel", "cobaya", "getdist", "numpy", "scipy")
_WEIGHT_MARGIN = 1.0  # in a faint mode's ln weight, beside the surrogate's error there, for its rough volume


def _moments(problem: Problem, columns: Table, names: list[str]) -> dict[str, dict[str, Any]]:
    """A periodic parameter's are taken in the period around its mean direction."""
    space, found, weights = problem.space, {}, columns["weight"]
    periods = {space.names[index]: space.support[:, index] for index in space.periodic}
    for name in (each for each in names if np.isfinite(columns[each]).all()):
        mean = np.average(columns[name], weights=weights)
        offsets = columns[name] - mean
        if name in periods:
            start, period = periods[name][0], np.ptp(periods[name])
            turns = np.angle(weights @ np.exp(2j * np.pi * (columns[name] - start) / period)) / (2 * np.pi)
            mean = start + period * (turns % 1)
            offsets = (columns[name] - mean + period / 2) % period - period / 2
        found[name] = {"mean": mean, "std": np.average(offsets**2, weights=weights) ** 0.5}
    return found


def _accuracy(errors: Floats) -> dict[str, Any]:
    return {"rms": np.sqrt(np.mean(errors**2)), "largest": np.abs(errors).max(), "points": len(errors)}


def _evidence_variance(part: Sampled) -> float:
    """From the sampling, and from the surrogate: half the mean error of χ² that the fresh runs allow."""
    errors = part.accuracy.errors
    return float(1 / part.sample.effective_size + (errors.mean() ** 2 + errors.var(ddof=1) / len(errors)) / 4)


def _versions(problem: Problem) -> dict[str, Any]:
    model, owners = problem.setup.model, metadata.packages_distributions()
    modules = {type(each).__module__.partition(".")[0] for each in model.components}
    packages = {*_PACKAGES, *(name for module in modules for name in owners.get(module, ()))}
    own = {
        name: str(version)
        for kind in model.get_versions().values()
        for name, version in kind.items()
        if version
    }
    return {
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in sorted(packages)},
        **own,
    }


def _run_spacing(known: Knowledge) -> dict[str, float]:
    """The widest gap between runs in each of the theory's parameters, within the prior's bounds."""
    problem, (levels, points) = known.problem, places(known.runs.finished)
    strengths = problem.strength.value(
        np.r_[np.clip(levels[levels != LCDM], *known.landscape.span), known.landscape.span]
    )
    values = np.vstack([problem.slow_space.values(points), problem.slow_space.support]).T
    columns = {problem.strength.name: strengths, **dict(zip(problem.slow_space.names, values, strict=True))}
    return {name: float(np.diff(np.sort(each[np.isfinite(each)])).max()) for name, each in columns.items()}


def _profile(findings: Findings) -> dict[str, Any]:
    """The least χ² at each level on the surrogate, from ΛCDM's or else from the least of all."""
    landscape, problem = findings.known.landscape, findings.known.problem

    def height(level: float) -> float:
        points = np.array([peak.point for peak in landscape.peaks[level]])
        values, log_prior = problem.space.values(points), problem.space.log_prior
        change = log_prior(points, values, of_values=True) - log_prior(points, values)
        return float((change + [peak.height for peak in landscape.peaks[level]]).max())

    levels = np.array([level for level in landscape.levels if landscape.peaks[level]])
    heights = np.array([height(level) for level in levels])
    zero = heights.max() if isinstance(findings.lcdm, str) else height(LCDM)
    return {
        "strength": problem.strength.value(levels).tolist(),
        "delta_chi2": (2 * (zero - heights)).round(3).tolist(),
    }


def _about(findings: Findings, mode: Mode, optimum: Optimum, caveat: str | None) -> dict[str, Any]:
    strength, lcdm = findings.known.problem.strength, findings.lcdm
    return {
        "range": strength.value(np.array(mode.span)).tolist(),
        "best_delta_chi2": None if isinstance(lcdm, str) else 2 * (lcdm.optimum.height - optimum.height),
        "best_strength": float(strength.value(optimum.level)),
        "caveat": caveat,
    }


def _constraint(problem: Problem, mode: Mode, columns: Table) -> dict[str, Any]:
    strength = problem.strength
    ends = strength.value(np.array(mode.span))
    # An unbounded prior's last level is no end of it.
    is_open = np.isinf(strength.prior.support()) & (np.array(mode.span) == strength.span)
    bounds = [
        end if cut and not free else None for end, cut, free in zip(ends, mode.is_cut, is_open, strict=True)
    ]
    return constraint(as_getdist(columns, {strength.name: bounds}), strength.name)


def _lcdm(findings: Findings, part: Sampled) -> dict[str, Any]:
    """Without the derived parameters that read the strength."""
    problem, run = findings.known.problem, part.accuracy.fresh[0]
    values = [
        problem.values_at(each, part.sample.points[0])
        for each in problem.strength.value(np.array([0.3, 0.7]))
    ]
    derived = findings.known.calls.on_products(np.array(values), [run.products] * 2).columns[
        :, problem.first_derived :
    ]
    names = [
        name
        for name, (a, b) in zip(problem.setup.model.derived_params, derived.T, strict=True)
        if not abs(a - b) > 0
    ]
    return {
        "ln_evidence": part.sample.log_evidence,
        "accuracy": _accuracy(part.accuracy.errors),
        "parameters": _moments(problem, table(problem, part.sample), [*problem.space.names, *names]),
    }


def _modes(findings: Findings, variances: Floats, caveats: list[str | None]) -> list[dict[str, Any]]:
    problem, weights, found = findings.known.problem, mode_weights(findings), []
    names = [problem.strength.name, *problem.space.names, *problem.setup.model.derived_params]
    for index, (part, weight) in enumerate(zip(findings.modes, weights, strict=True)):
        assert part.mode
        columns = table(problem, part.sample)
        found.append(
            {
                **_about(findings, part.mode, part.optimum, caveats[index]),
                "weight": weight,
                "weight_error": weight
                * np.sqrt(((np.arange(len(weights)) == index) - weights) ** 2 @ variances),
                "constraint": _constraint(problem, part.mode, columns),
                "accuracy": _accuracy(part.accuracy.errors),
                "effective_samples": round(part.sample.effective_size),
                "parameters": _moments(problem, columns, names),
            }
        )
    return found


def summarise(findings: Findings, seed: int) -> dict[str, Any]:
    known, lcdm, problem = findings.known, findings.lcdm, findings.known.problem
    variances, caveats = (
        np.array([_evidence_variance(part) for part in findings.modes]),
        mode_caveats(findings),
    )
    evidence = float(logsumexp([part.sample.log_evidence for part in findings.modes]))
    faint = [
        _about(findings, mode, optimum, caveat)
        | {"weight_bound": np.exp(mode.log_weight + 2 * abs(optimum.error) + _WEIGHT_MARGIN)}
        for (mode, optimum), caveat in zip(findings.faint, caveats[len(findings.modes) :], strict=True)
    ]
    compared: dict[str, Any] = dict.fromkeys(
        ("ln_bayes_factor", "ln_bayes_factor_error", "lcdm", "no_bayes_factor")
    )
    parts = list(findings.modes)
    if isinstance(lcdm, str):
        compared["no_bayes_factor"] = lcdm
    else:
        parts.append(lcdm)
        compared["ln_bayes_factor"] = evidence - lcdm.sample.log_evidence
        compared["ln_bayes_factor_error"] = np.sqrt(
            mode_weights(findings) ** 2 @ variances + _evidence_variance(lcdm)
        )
        compared["lcdm"] = _lcdm(findings, lcdm)
    non_linear = problem.setup.controls.non_linear_model()
    return {
        "format": FORMAT,
        "version": VERSION,
        "strength": problem.strength.name,
        "strength_label": problem.setup.model.parameterization.labels()[problem.strength.name],
        "modes": _modes(findings, variances, caveats),
        "faint_modes": faint,
        "ln_evidence": evidence,
        **compared,
        "theory_runs": len(known.runs) + known.runs.adopted,
        "new_theory_runs": known.runs.new,
        "failed_runs": known.runs.failed,
        "likelihood_calls": known.calls.count,
        "run_spacing": _run_spacing(known),
        "accuracy": _accuracy(np.concatenate([part.accuracy.errors for part in parts]))
        | {"tolerance": TOLERANCE},
        "non_linear": non_linear and {"model": non_linear[0], "used_for": non_linear[1]},
        "warnings": cautions(findings),
        "seed": seed,
        "versions": _versions(problem),
        "profile": _profile(findings),
    }
