"""What `compare` gives beside its table of modes: parameters, χ² by likelihood, and a triangle plot."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import IO, Any

from getdist import loadMCSamples

from ..labels import own_label
from ..prefixes import file_of
from ..result import FitResult
from .densities import quiet_getdist
from .plots import drawable, in_a_legend, triangle_figure

_ABSENT = "none"
_MOST_BY_DEFAULT = 6  # parameters in a triangle


def load(fit: FitResult) -> Any:
    try:
        with quiet_getdist():
            return loadMCSamples(
                os.path.join(os.getcwd(), fit.prefix), no_cache=True, settings={"ignore_rows": 0}
            )
    except Exception as error:  # GetDist raises many kinds
        raise ValueError(
            f"this needs the chain {file_of(fit.prefix, '1.txt')} and its .updated.yaml, which are missing "
            f"or damaged ({error})"
        ) from None


def require_known(names: Sequence[str], chains: Sequence[Any]) -> None:
    known = list(dict.fromkeys(name for each in chains for name in each.getParamNames().list()))
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"no fit has a varying parameter {unknown[0]!r}; they have {', '.join(known)}")


def _constraint(chain: Any, name: str) -> str:
    """The mean and the 68 % interval, or a 95 % limit where the posterior reaches an end of the prior."""
    if not chain.getParamNames().hasParam(name):
        return _ABSENT
    outer = chain.getMargeStats().parWithName(name).limits[1]
    if not (outer.twotail or outer.onetail_lower or outer.onetail_upper):
        return "unconstrained"
    (text,) = chain.getLatex([name], limit=1 if outer.twotail else 2)[1]
    return f"${text.strip()}$" if outer.twotail else f"${text.strip()}$ (95 %)"


def parameter_rows(chains: Sequence[Any], labels: Sequence[str], names: Sequence[str]) -> list[list[str]]:
    rows = [["Parameter", *labels]]
    with quiet_getdist():
        for name in names:
            details = next(filter(None, (each.getParamNames().parWithName(name) for each in chains)))
            label = own_label(details.label, details.name)
            rows.append([f"${label}$" if label else name, *(_constraint(each, name) for each in chains)])
    return rows


def chi2_rows(summaries: Sequence[Mapping[str, Any]], labels: Sequence[str]) -> list[list[str]]:
    """A column for ΛCDM's best fit and for each mode's, in each fit."""
    columns: list[tuple[str, Mapping[str, float]]] = []
    priors: list[float | None] = []
    for label, summary in zip(labels, summaries, strict=True):
        if "best_fit" not in summary["modes"][0]:
            raise ValueError(
                f"the summary of {label} is from an older nukernel, and has no χ² by likelihood; repeat that "
                "fit with --force, which reuses its kept runs"
            )
        if lcdm := summary["lcdm"]:
            columns.append((f"{label}, ΛCDM", lcdm["best_fit"]["chi2"]))
            priors.append(0)
        for mode in summary["modes"]:
            columns.append((f"{label}, at {mode['best_strength']:.3g}", own := mode["best_fit"]["chi2"]))
            of_data = sum(own.values()) - sum(lcdm["best_fit"]["chi2"].values()) if lcdm else None
            priors.append(None if of_data is None else mode["best_delta_chi2"] - of_data)
    rows = [[r"$\chi^2$", *(head for head, _ in columns)]]
    for name in dict.fromkeys(name for _, values in columns for name in values):
        rows.append(
            [name, *(f"${values[name]:.1f}$" if name in values else _ABSENT for _, values in columns)]
        )
    rows.append(
        [
            "priors, against ΛCDM",
            *(_ABSENT if each is None else f"${round(each, 1) + 0:.1f}$" for each in priors),
        ]
    )
    totals = [sum(values.values()) + (each or 0) for (_, values), each in zip(columns, priors, strict=True)]
    return [*rows, ["total", *(f"${each:.1f}$" for each in totals)]]


def default_parameters(chains: Sequence[Any], strength: str) -> list[str]:
    """The strength, and the first sampled parameters that all fits have."""
    sampled = [each.getParamNames().getRunningNames() for each in chains]
    shared = [name for name in sampled[0] if name != strength and all(name in each for each in sampled)]
    return [strength, *shared][:_MOST_BY_DEFAULT]


def triangle(
    chains: Sequence[Any], labels: Sequence[str], names: Sequence[str], stream: IO[bytes], kind: str
) -> None:
    for chain in chains:
        for details in chain.getParamNames().names:
            details.label = drawable(own_label(details.label, details.name), details.name)
    legend = [in_a_legend(label) for label in labels]
    with triangle_figure(list(chains), list(names), legend_labels=legend) as figure:
        figure.savefig(stream, format=kind, dpi=130, bbox_inches="tight")
