"""What a checked fit found: its chain, and the summary that docs/fit.md specifies."""

from __future__ import annotations

import platform
from collections import Counter
from importlib import metadata
from typing import Any

import numpy as np
from cobaya.collection import BaseCollection
from getdist import MCSamples
from scipy.interpolate import CubicSpline
from scipy.special import logsumexp, softmax

from .._support.arrays import Floats
from .constraint import constraint
from .procedure import TOLERANCE, Checked, Fit

FORMAT, VERSION = "nukernel-fit", 1
_PACKAGES = ("nukernel", "cobaya", "nautilus-sampler", "getdist", "numpy", "scipy")
_DERIVED_TOLERANCE = 0.1  # of a standard deviation


def _table(fit: Fit, part: Checked, weight: float) -> dict[str, Floats]:
    """Cobaya's columns."""
    model, sample = fit.problem.model, part.sample
    names = BaseCollection(model)
    priors, likelihoods, derived = np.split(
        sample.columns.T, np.cumsum([len(model.prior), len(model.likelihood)])
    )
    found = {
        "weight": weight * sample.weights,
        "minuslogpost": -priors.sum(axis=0) - likelihoods.sum(axis=0),
        **dict(zip(fit.problem.sampled, fit.problem.values(sample.levels, sample.points).T, strict=True)),
        **dict(zip(model.derived_params, derived, strict=True)),
        "minuslogprior": -priors.sum(axis=0),
        **dict(zip(names.minuslogprior_names, -priors, strict=True)),
        "chi2": -2 * likelihoods.sum(axis=0),
        **dict(zip(names.chi2_names, -2 * likelihoods, strict=True)),
    }
    return {name: found[name] for name in names.columns}


def _weights(parts: list[Checked]) -> Floats:
    return softmax([part.mode.log_evidence for part in parts])


def chain(fit: Fit, checked: list[Checked]) -> dict[str, Floats]:
    tables = [_table(fit, *pair) for pair in zip(checked, _weights(checked[:-1]), strict=False)]
    joined = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    return joined | {"weight": joined["weight"] / joined["weight"].max()}


def as_getdist(fit: Fit, table: dict[str, Floats], names: list[str], **cut: list[float]) -> Any:
    model = fit.problem.model
    ranges = dict(zip(fit.problem.sampled, model.prior.bounds(), strict=True)) | cut
    labels = model.parameterization.labels()
    return MCSamples(
        samples=np.column_stack([table[name] for name in names]),
        weights=table["weight"] / table["weight"].max(),
        names=names,
        labels=[labels[name] for name in names],
        ranges={name: [end if np.isfinite(end) else None for end in ranges[name]] for name in names},
        sampler="nested",
    )


def profile(fit: Fit) -> tuple[Floats, Floats]:
    """Levels, and the least χ² at each minus ΛCDM's. Priors count as data, except for the strength's."""
    valley = fit.valley
    levels = np.interp(
        np.arange(16 * len(valley.levels) - 15) / 16, np.arange(len(valley.levels)), valley.levels
    )
    return levels, CubicSpline(
        valley.levels, [2 * (valley.lcdm.height - each.height) for each in valley.slices]
    )(levels)


def _moments(fit: Fit, table: dict[str, Floats], names: list[str]) -> dict[str, dict[str, float]]:
    means = {name: np.average(table[name], weights=table["weight"]) for name in names}
    return {
        name: {"mean": mean, "std": np.average((table[name] - mean) ** 2, weights=table["weight"]) ** 0.5}
        for name, mean in means.items()
        if np.isfinite(mean)
    }


def _accuracy(errors: Floats) -> dict[str, Any]:
    return {"rms": np.sqrt(np.mean(errors**2)), "largest": np.abs(errors).max(), "points": len(errors)}


def _evidence_variance(part: Checked) -> float:
    """From the sampling, and from the surrogate: half the mean error of χ² that the fresh runs allow."""
    surrogate = part.errors.mean() ** 2 + part.errors.var(ddof=1) / len(part.errors)
    return float(1 / part.mode.effective_size + surrogate / 4)


def _theory_warnings(fit: Fit, checked: list[Checked]) -> list[str]:
    """With how often each came, since some runs lie far from the posterior."""
    fresh = [run for part in checked[:-1] for run in part.fresh]
    counts = Counter(message for run in fit.runs.finished for message in run.warnings)
    return [
        f"{message} This concerns {count} of the {len(fit.runs)} theory runs, and "
        f"{sum(message in run.warnings for run in fresh)} of the {len(fresh)} at samples of the posterior."
        for message, count in sorted(counts.items())
    ]


def _derived_warnings(fit: Fit, checked: list[Checked]) -> list[str]:
    names, rough = fit.problem.model.derived_params, set()
    for part in checked[:-1]:
        moments = _moments(fit, _table(fit, part, 1), names)
        for name, error in zip(names[::-1], part.column_errors[::-1], strict=False):
            if name in moments and error > _DERIVED_TOLERANCE * moments[name]["std"] + 1e-9 * abs(
                moments[name]["mean"]
            ):
                rough.add(name)
    return [f"the derived {name} is off by more than a tenth of its error" for name in sorted(rough)]


def _versions(fit: Fit) -> dict[str, Any]:
    model, owners = fit.problem.model, metadata.packages_distributions()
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


def summarise(fit: Fit, checked: list[Checked], seed: int) -> dict[str, Any]:
    problem, (*parts, lcdm) = fit.problem, checked
    weights, variances = _weights(parts), np.array([_evidence_variance(part) for part in parts])
    levels, delta_chi2 = profile(fit)
    names = [*problem.names, *problem.model.derived_params]
    found = []
    for index, (part, weight) in enumerate(zip(parts, weights, strict=True)):
        assert part.mode.span
        table, (low, high) = _table(fit, part, 1), part.mode.span
        best = np.where((levels >= low) & (levels <= high), delta_chi2, np.inf).argmin()
        found.append(
            {
                "range": problem.strength_range(low, high),
                "weight": weight,
                "weight_error": weight
                * np.sqrt(((np.arange(len(parts)) == index) - weights) ** 2 @ variances),
                "best_delta_chi2": delta_chi2[best],
                "best_strength": float(problem.strength_at(levels[best])),
                "constraint": constraint(as_getdist(fit, table, [problem.strength]), problem.strength),
                "accuracy": _accuracy(part.errors),
                "effective_samples": round(part.mode.effective_size),
                "parameters": _moments(fit, table, [problem.strength, *names]),
            }
        )
    evidence = float(logsumexp([part.mode.log_evidence for part in parts]))
    return {
        "format": FORMAT,
        "version": VERSION,
        "strength": problem.strength,
        "modes": found,
        "ln_bayes_factor": evidence - lcdm.mode.log_evidence,
        "ln_bayes_factor_error": np.sqrt(weights**2 @ variances + _evidence_variance(lcdm)),
        "ln_evidence": evidence,
        "lcdm": {
            "ln_evidence": lcdm.mode.log_evidence,
            "accuracy": _accuracy(lcdm.errors),
            "parameters": _moments(fit, _table(fit, lcdm, 1), names),
        },
        "theory_runs": len(fit.runs),
        "failed_runs": len(fit.runs.failures),
        "accuracy": _accuracy(np.concatenate([part.errors for part in checked])) | {"tolerance": TOLERANCE},
        "warnings": [*_theory_warnings(fit, checked), *_derived_warnings(fit, checked)],
        "seed": seed,
        "versions": _versions(fit),
    }
