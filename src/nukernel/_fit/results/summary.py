"""The summary that docs/fit.md specifies."""

from __future__ import annotations

import platform
from importlib import metadata
from typing import Any

import numpy as np
from scipy.special import logsumexp

from ..._support.arrays import Floats
from ..numerics.checks.accuracy import rms
from ..numerics.checks.optima import Optimum
from ..numerics.density import points_of
from ..numerics.examination import Part
from ..numerics.points import Points
from ..numerics.posterior.modes import Mode
from ..result import FORMAT, VERSION
from ..setting.problem import Problem
from . import bins
from .best_fits import best_fit
from .cautions import cautions, mode_caveats
from .chain import Table, mode_weights, table
from .constraint import constraint
from .densities import as_getdist
from .finished import Finished
from .intervals import profile_likelihood

_PACKAGES = ("nukernel", "cobaya", "getdist", "nautilus-sampler", "numpy", "scipy")
_POINTS_A_MODE = 2
_WEIGHT_MARGIN = 1.0  # in a faint mode's ln weight, since only one real run checks the surrogate there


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


def _accuracy(*parts: Part) -> dict[str, Any]:
    errors = np.concatenate([part.accuracy.errors for part in parts])
    weights = np.concatenate([part.accuracy.weights for part in parts])
    return {"rms": rms(errors, weights), "largest": np.abs(errors).max(), "points": len(errors)}


def _evidence_variance(part: Part) -> float:
    """From the sampling, and from the surrogate: half the mean error of χ² that the fresh runs allow."""
    errors, shares = part.accuracy.errors, part.accuracy.weights / part.accuracy.weights.sum()
    mean = shares @ errors
    variance_of_the_mean = shares**2 @ (errors - mean) ** 2 / (1 - shares @ shares)
    return float(1 / part.sample.effective_size + (mean**2 + variance_of_the_mean) / 4)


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


def _run_spacing(fit: Finished) -> dict[str, float]:
    """The widest gap between runs in each of the theory's parameters, within the prior's bounds."""
    problem, points, span = fit.problem, Points.of(fit.runs.finished), fit.findings.state.profile.span
    strengths = problem.strength.value(np.r_[np.clip(points.levels[~points.is_lcdm], *span), span])
    values = np.vstack([problem.slow_space.values(points.coordinates), problem.slow_space.support]).T
    columns = {problem.strength.name: strengths, **dict(zip(problem.slow_space.names, values, strict=True))}
    return {name: float(np.diff(np.sort(each[np.isfinite(each)])).max()) for name, each in columns.items()}


def _about(fit: Finished, mode: Mode, optimum: Optimum, caveat: str | None) -> dict[str, Any]:
    strength, lcdm = fit.problem.strength, fit.findings.lcdm
    return {
        "range": strength.value(np.array(mode.span)).tolist(),
        "best_delta_chi2": 2 * (lcdm.optimum.logp - optimum.logp) if lcdm else None,
        "best_strength": float(strength.value(optimum.run.level)),
        "best_fit": best_fit(fit.problem, optimum, _all_parameters(fit.problem)),
        "caveat": caveat,
    }


def _bounds(problem: Problem, mode: Mode) -> list[float | None]:
    """Of the strength in this mode, where nothing is allowed beyond."""
    strength = problem.strength
    ends = strength.value(np.array(mode.span))
    # An unbounded prior's last level is no end of it.
    is_open = np.isinf(strength.prior.support()) & (np.array(mode.span) == strength.axis.span)
    return [
        end if cut and not free else None for end, cut, free in zip(ends, mode.is_cut, is_open, strict=True)
    ]


def _all_parameters(problem: Problem) -> list[str]:
    return [problem.strength.name, *problem.space.names, *problem.setup.model.derived_params]


def _lcdm(fit: Finished, part: Part) -> dict[str, Any]:
    """Without the derived parameters that read the strength."""
    problem, run = fit.problem, part.accuracy.fresh[0].run
    values = [
        problem.values_at(each, part.sample.points.coordinates[0])
        for each in problem.strength.value(np.array([0.3, 0.7]))
    ]
    derived = fit.calls.on_products(np.array(values), [run.original] * 2).columns[:, problem.first_derived :]
    names = [
        name
        for name, (a, b) in zip(problem.setup.model.derived_params, derived.T, strict=True)
        if not abs(a - b) > 0
    ]
    return {
        "ln_evidence": part.sample.log_evidence,
        "accuracy": _accuracy(part),
        "parameters": _moments(problem, table(problem, part.sample), [*problem.space.names, *names]),
        "best_fit": best_fit(problem, part.optimum, [*problem.space.names, *names]),
    }


def _modes(fit: Finished, variances: Floats, caveats: list[str | None]) -> list[dict[str, Any]]:
    findings = fit.findings
    problem, weights, found = fit.problem, mode_weights(findings), []
    names, strength = _all_parameters(problem), problem.strength.name
    for index, (part, weight) in enumerate(zip(findings.modes, weights, strict=True)):
        assert part.mode
        columns, bounds = table(problem, part.sample), _bounds(problem, part.mode)
        found.append(
            {
                **_about(fit, part.mode, part.optimum, caveats[index]),
                "weight": weight,
                "weight_error": weight
                * np.sqrt(((np.arange(len(weights)) == index) - weights) ** 2 @ variances),
                "constraint": constraint(as_getdist(columns, {strength: bounds}), strength),
                "constraint_by": {
                    name: bins.curve(problem, columns, name, bounds)
                    for name in bins.other_parameters(problem)
                },
                "accuracy": _accuracy(part),
                "effective_samples": round(part.sample.effective_size),
                "parameters": _moments(problem, columns, names),
            }
        )
    return found


def _checked_points(fit: Finished) -> list[dict[str, Any]]:
    """Returns a few samples with Cobaya's own posterior there, by which `resume` notices new data."""
    problem, found = fit.problem, []
    for part in fit.findings.modes:
        truths = [each for each in part.accuracy.fresh if np.isfinite(each.log_value)][:_POINTS_A_MODE]
        for truth, values in zip(truths, problem.values(points_of(truths)), strict=True):
            parameters = dict(zip(problem.setup.sampled, values.tolist(), strict=True))
            found.append(
                {"parameters": parameters, "ln_terms": truth.columns[: problem.first_derived].tolist()}
            )
    return found


def summarise(fit: Finished, seed: int) -> dict[str, Any]:
    findings, lcdm, problem = fit.findings, fit.findings.lcdm, fit.problem
    variances, caveats = (
        np.array([_evidence_variance(part) for part in findings.modes]),
        mode_caveats(fit),
    )
    evidence = float(logsumexp([part.sample.log_evidence for part in findings.modes]))
    faint = [
        _about(fit, each.mode, each.optimum, caveat)
        | {
            "weight_bound": np.exp(
                each.log_evidence - evidence + 2 * abs(each.optimum.error) + _WEIGHT_MARGIN
            )
        }
        for each, caveat in zip(findings.faint, caveats[len(findings.modes) :], strict=True)
    ]
    compared: dict[str, Any] = dict.fromkeys(
        ("ln_bayes_factor", "ln_bayes_factor_error", "lcdm", "no_bayes_factor")
    )
    parts = list(findings.modes)
    if lcdm is None:
        compared["no_bayes_factor"] = fit.why_no_lcdm
    else:
        parts.append(lcdm)
        compared["ln_bayes_factor"] = evidence - lcdm.sample.log_evidence
        compared["ln_bayes_factor_error"] = np.sqrt(
            mode_weights(findings) ** 2 @ variances + _evidence_variance(lcdm)
        )
        compared["lcdm"] = _lcdm(fit, lcdm)
    non_linear = problem.setup.controls.non_linear_model()
    return {
        "format": FORMAT,
        "version": VERSION,
        "strength": problem.strength.name,
        "strength_label": problem.setup.model.parameterization.labels()[problem.strength.name],
        "marginalised_over": problem.space.names,
        "served_theories": list(problem.setup.served),
        "modes": _modes(fit, variances, caveats),
        "faint_modes": faint,
        "ln_evidence": evidence,
        **compared,
        "theory_runs": len(fit.runs) + fit.runs.adopted,
        "new_theory_runs": fit.runs.new,
        "cheap_runs": sum(run.is_cheap for run in fit.runs.finished),
        "failed_runs": fit.runs.failed,
        "likelihood_calls": fit.calls.count,
        "run_spacing": _run_spacing(fit),
        "accuracy": _accuracy(*parts) | {"tolerance": findings.context.allowed_error(findings.state.profile)},
        "non_linear": non_linear and {"model": non_linear[0], "used_for": non_linear[1]},
        "warnings": cautions(fit),
        "seed": seed,
        "checked_points": _checked_points(fit),
        "versions": _versions(problem),
        "profile": profile_likelihood(fit),
    }
