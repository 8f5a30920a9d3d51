"""compare: several fits in one table and one figure."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .._figures.drawing import FIGURE_FORMATS
from .._support.arguments import as_choice, describe
from .._support.arrays import Floats
from .._support.files import PathLike, atomic_writer
from .._support.optional import require_module
from . import tables
from .labels import as_latex, as_markdown, own_label
from .prefixes import file_of
from .result import FitResult, bounds, notable_faint_modes, read

_NOTE = "This mode's running lies far from LCDM's, so the forest's chi2 is only a guide."


def _where(limits: Mapping[str, Any]) -> str:
    low, high = bounds(limits)
    if low and high:
        return f"{low} to {high} (68 %)"
    return f"< {high} (95 %)" if high else f"> {low} (95 %)" if low else "unconstrained"


def _rows(label: str, summary: Mapping[str, Any]) -> Iterator[list[str]]:
    factor = summary["ln_bayes_factor"]
    first = [label, "none" if factor is None else f"{factor:+.2f} ± {summary['ln_bayes_factor_error']:.2f}"]
    for mode in sorted([*summary["modes"], *notable_faint_modes(summary)], key=lambda each: each["range"]):
        if "weight" in mode:
            where, weight = _where(mode["constraint"]), f"{100 * mode['weight']:.3g} %"
        else:
            where, weight = f"near {mode['best_strength']:.3g}", f"< {mode['weight_bound']:.1e}"
        best = "none" if mode["best_delta_chi2"] is None else f"{round(mode['best_delta_chi2'], 1) + 0:+.1f}"
        yield [first[0], where, weight, best + " †" * bool(mode.get("caveat")), first[1]]
        first = ["", ""]


def _markdown(strength: str, label: str | None, rows: list[list[str]]) -> list[str]:
    every = [
        ["Data", as_markdown(f"${label}$") if label else f"`{strength}`", "Weight", "Best Δχ²", "ln B"],
        *([as_markdown(row[0]), *row[1:]] for row in rows),
    ]
    note = ["", f"† {_NOTE.replace('LCDM', 'ΛCDM').replace('chi2', 'χ²')}"] * any(
        "†" in row[3] for row in rows
    )
    return [*tables.markdown_lines(every), *note]


def _latex_cell(cell: str) -> str:
    cell = re.sub(r"e([-+])0*(\d+)", lambda m: rf"\times10^{{{m[1].strip('+')}{m[2]}}}", cell)
    cell = cell.replace("±", r"\pm").replace(" %", r"\,\%").replace(" †", r"^\dagger").replace(" (", r"\ (")
    return f"${re.sub(r'(near | to |none|unconstrained)', lambda m: _boxed(m[0]), cell)}$" if cell else ""


def _boxed(words: str) -> str:
    return rf"\mbox{{{words}}}{{}}"


def _latex(strength: str, label: str | None, rows: list[list[str]]) -> list[str]:
    name = f"${label}$" if label else rf"\texttt{{{as_latex(strength)}}}"
    head = ["Data", name, "Weight", r"Best $\Delta\chi^2$", r"$\ln B$"]
    body = [[as_latex(row[0]), *map(_latex_cell, row[1:])] for row in rows]
    words = _NOTE.replace("LCDM", r"$\Lambda$CDM").replace("chi2", r"$\chi^2$")
    note = [rf"\multicolumn{{5}}{{l}}{{$^\dagger$ {words}}} \\"] * any("†" in row[3] for row in rows)
    return tables.latex_lines([head, *body], note)


def read_chain(fit: FitResult) -> dict[str, Floats]:
    path, wanted = file_of(fit.prefix, "1.txt"), ("weight", fit.summary["strength"])
    try:
        with open(path) as stream:
            names = stream.readline().lstrip("#").split()
            columns = np.loadtxt(stream, usecols=[names.index(name) for name in wanted], ndmin=2)
    except (FileNotFoundError, ValueError) as error:
        raise ValueError(
            f"the figure needs the chain {path}, which is missing or damaged ({error})"
        ) from None
    return dict(zip(wanted, columns.T, strict=True))


def _figure_format(path: PathLike) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in FIGURE_FORMATS:
        raise ValueError(f"the figure's name must end in .png, .pdf or .svg, got {os.fspath(path)!r}")
    return kind


def _require_packages() -> None:
    for name in ("getdist", "matplotlib"):
        require_module(name)


def _parameter_names(parameters: object) -> list[str]:
    names = parameters.replace(",", " ").split() if isinstance(parameters, str) else parameters
    if not isinstance(names, list | tuple) or not all(isinstance(each, str) for each in names):
        raise TypeError(f"parameters must list names, got {describe(parameters)}")
    return list(dict.fromkeys(names))


def _for_papers(
    fits: Sequence[FitResult], labels: Sequence[str], names: list[str], chi2: bool, triangle: PathLike | None
) -> list[list[list[str]]]:
    """The rows of each further table. It also draws the triangle."""
    _require_packages()
    from .results import for_papers

    chains = [for_papers.load(each) for each in fits] if names or triangle else []
    for_papers.require_known(names, chains)
    found = [for_papers.parameter_rows(chains, labels, names)] if names else []
    if chi2:
        found.append(for_papers.chi2_rows([each.summary for each in fits], labels))
    if triangle:
        kind = _figure_format(triangle)
        shown = names or for_papers.default_parameters(chains, fits[0].summary["strength"])
        with atomic_writer(triangle) as stream:
            for_papers.triangle(chains, labels, shown, stream, kind)
    return found


def draw(fits: Sequence[FitResult], labels: Sequence[str], path: PathLike) -> None:
    kind = _figure_format(path)
    _require_packages()
    from .results.plots import posteriors

    figure = posteriors(
        [(label, read_chain(fit), fit.summary) for label, fit in zip(labels, fits, strict=True)]
    )
    with atomic_writer(path) as stream:
        figure.savefig(stream, format=kind, dpi=130)


def compare(
    *fits: PathLike | FitResult,
    labels: Sequence[str] | None = None,
    format: Literal["markdown", "latex"] = "markdown",
    figure: PathLike | None = None,
    parameters: str | Sequence[str] = (),
    chi2: bool = False,
    triangle: PathLike | None = None,
) -> str:
    """One table of finished fits, with a row for each mode. Each fit is a prefix, or what `fit` returned.

    `labels` name them, by default after their prefixes. Given a `figure`, which ends in .png, .pdf or .svg,
    this also draws their posteriors and profiles there.

    `parameters` adds a table of their constraints, and `chi2` a table of each likelihood's χ² at the best
    fits. `triangle` names a file for one triangle plot of all fits, in those parameters.
    """
    write = {"markdown": _markdown, "latex": _latex}[as_choice(format, "format", ("markdown", "latex"))]
    if len(fits) == 1 and isinstance(fits[0], list | tuple) and not isinstance(fits[0], FitResult):
        fits = tuple(fits[0])
    if wrong := [each for each in fits if not isinstance(each, str | os.PathLike | FitResult)]:
        raise TypeError(f"a fit is given by its prefix or its result, got {describe(wrong[0])}")
    if not (found := [each if isinstance(each, FitResult) else read(each) for each in fits]):
        raise ValueError("compare needs at least one fit")
    if len(strengths := {each.summary["strength"] for each in found}) > 1:
        raise ValueError(
            "these fits sample the interaction in different parameters, and so have different strengths: "
            f"{' and '.join(sorted(strengths))}"
        )
    if labels is None:
        labels = [Path(each.prefix).name for each in found]
        labels = labels if len(set(labels)) == len(labels) else [each.prefix for each in found]
    if (
        isinstance(labels, str)
        or len(labels) != len(found)
        or not all(isinstance(each, str) for each in labels)
    ):
        raise ValueError(f"give one label for each of the {len(found)} fits, got {describe(labels)}")
    labels = [" ".join(label.split()) for label in labels]
    names, further = _parameter_names(parameters), []
    if names or chi2 or triangle:
        further = _for_papers(found, labels, names, chi2, triangle)
    if figure is not None:
        draw(found, labels, figure)
    rows = [row for label, fit in zip(labels, found, strict=True) for row in _rows(label, fit.summary)]
    strength = strengths.pop()
    modes = (
        "\n".join(write(strength, own_label(found[0].summary.get("strength_label"), strength), rows)) + "\n"
    )
    return "\n".join([modes, *(tables.as_text(each, format) for each in further)])
