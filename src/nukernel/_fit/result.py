"""A finished fit: its summary, in a few lines or from its file."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._support.files import PathLike
from .._support.text import read_lines
from .prefixes import as_prefix, extended, file_of

FORMAT, VERSION = "nukernel-fit", 1
_SUMMARY = "summary.json"
_ENDINGS = r"summary\.json|1\.txt|(best\.)?minimum|cited\.bib|emulator\.npz|(input|updated)\.yaml|runs/?"
_MOST_NAMED = 5  # parameters in the printed result
_FAINT_SHOWN = 40  # the Δχ² up to which faint modes are listed, beside the best of them


class Refusal(RuntimeError):
    """The fit has not passed its checks, and so gives no result."""


def bounds(limits: Mapping[str, Any]) -> tuple[str | None, str | None]:
    """As text, with enough digits to tell them apart. An open side is None."""
    low, high = limits["lower"], limits["upper"]
    digits = next(
        (count for count in range(3, 9) if high - low > 30 * max(abs(low), abs(high)) / 10**count), 9
    )
    return (
        f"{low:.{digits}g}" if limits["kind"] in ("interval", "lower limit") else None,
        f"{high:.{digits}g}" if limits["kind"] in ("interval", "upper limit") else None,
    )


def _in_words(limits: Mapping[str, Any], name: str) -> str:
    low, high = bounds(limits)
    return {
        "interval": f"{low} < {name} < {high}",
        "upper limit": f"{name} < {high}",
        "lower limit": f"{name} > {low}",
        "unconstrained": f"{name} is unconstrained",
    }[limits["kind"]]


def notable_faint_modes(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    faint = summary.get("faint_modes", [])
    best = max(faint, key=lambda each: each["weight_bound"], default=None)
    return [
        each for each in faint if each is best or (each["best_delta_chi2"] or float("inf")) < _FAINT_SHOWN
    ]


def _best(mode: Mapping[str, Any]) -> str:
    best = "" if mode["best_delta_chi2"] is None else f", best delta chi2 {mode['best_delta_chi2']:+.2f}"
    return best + " (only a guide)" * bool(mode.get("caveat"))


def _marginalised(summary: Mapping[str, Any], others: list[str]) -> str:
    """A limit may change much with another parameter of the interaction, so the line gives its range."""
    curves = summary["modes"][0]["constraint_by"]
    text = f"marginalised over {', '.join(others)}"
    if len(others) > _MOST_NAMED:
        text = f"marginalised over {' and '.join([*curves, f'{len(others) - len(curves)} other parameters'])}"
    for name, bins in curves.items():
        for kind, side in (("upper limit", "upper"), ("lower limit", "lower")):
            limits = [each["constraint"][side] for each in bins if each["constraint"]["kind"] == kind]
            if len(limits) > 1:
                text += f"; at fixed {name}, the {kind} runs from {min(limits):.3g} to {max(limits):.3g}"
    return text


class FitResult(NamedTuple):
    """What `fit` found. It prints in a few lines.

    `summary` is the content of PREFIX.summary.json, and `getdist.loadMCSamples(prefix)` reads the chain.
    """

    prefix: str
    summary: dict[str, Any]

    def __repr__(self) -> str:
        if self.summary.get("test"):
            return "the input is set up without error; remove its option `test` to fit it"
        found, name, lines = self.summary, self.summary["strength"], []
        for mode in found["modes"]:
            where = _in_words(mode["constraint"], name)
            if mode["constraint"]["kind"] != "unconstrained":
                where += f" ({100 * mode['constraint']['confidence']:.0f} %)"
            lines.append(f"{where}: weight {mode['weight']:.3g}{_best(mode)}")
        for mode in notable_faint_modes(found):
            lines.append(
                f"{name} near {mode['best_strength']:.3g}: weight < {mode['weight_bound']:.1e}{_best(mode)}"
            )
        if ranges := [
            each for each in found.get("profile", {}).get("intervals", ()) if each["confidence"] > 0.9
        ]:
            lines.append(
                f"profile likelihood (95 %): {', or '.join(_in_words(each, name) for each in ranges)}"
            )
        if others := found.get("marginalised_over"):
            lines.append(_marginalised(found, others))
        factor, accuracy = found["ln_bayes_factor"], found["accuracy"]
        factor = "none" if factor is None else f"{factor:+.2f} +- {found['ln_bayes_factor_error']:.2f}"
        new = found.get("new_theory_runs", found["theory_runs"])
        details = f", {new} new" if new < found["theory_runs"] else ""
        for kind in ("cheap", "failed"):
            if count := found.get(f"{kind}_runs"):
                details += f", {count} {kind}"
        lines += [
            f"ln Bayes factor against LCDM: {factor}",
            f"{found['theory_runs']} theory runs{details}; chi2 is right to {accuracy['rms']:.2g} (rms) "
            f"at {accuracy['points']} fresh ones",
        ]
        if model := found.get("non_linear"):
            lines.append(
                f"{model['model']} serves the {' and '.join(model['used_for'])}; it is not calibrated "
                f"for this model"
            )
        dot = "" if self.prefix.endswith(os.sep) else "."
        endings = ["1.txt", *(f"{name}.{found.get('figures', 'png')}" for name in ("posterior", "triangle"))]
        if found.get("emulator", {}).get("rms") is not None:
            endings.append("emulator.npz")
        files = ", ".join([extended(self.prefix, _SUMMARY), *(dot + each for each in endings)])
        return "\n".join([*lines, files])


FitResult.__module__ = "nukernel"


def _prefix_of(source: PathLike) -> str:
    given = as_prefix(source)
    of_a_file = re.sub(rf"\.({_ENDINGS})?$|(?<=/)({_ENDINGS})$", "", given)
    candidates = [given, of_a_file, os.path.join(given, "")]
    if re.fullmatch(_ENDINGS, given):
        candidates.append(os.path.join(os.curdir, ""))
    return next((each for each in candidates if file_of(each, _SUMMARY).is_file()), of_a_file)


def read(source: PathLike) -> FitResult:
    """From a prefix, or from any of the files that a shell would complete it to."""
    prefix = _prefix_of(source)
    path = file_of(prefix, _SUMMARY)
    if not path.is_file():
        raise ValueError(f"there is no finished fit at {prefix}: {path} is missing")
    try:
        summary = json.loads("\n".join(read_lines(path, "a fit's summary")))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    if not isinstance(summary, dict) or summary.get("format") != FORMAT:
        raise ValueError(f"{path} is no summary of nukernel fit")
    if summary.get("version") != VERSION:
        raise ValueError(f"{path} has version {summary.get('version')}; it needs a newer nukernel")
    result = FitResult(prefix, summary)
    try:
        repr(result)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{path} is damaged: {error!r}") from None
    return result
