"""exclusion: checks its arguments, fits each mass, and writes the table and the figure."""

from __future__ import annotations

import csv
import io
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..._boltzmann.models.base import MODELS
from ..._boltzmann.models.mediator import Mediator
from ..._figures.drawing import FIGURE_FORMATS, save
from ..._support.arguments import as_choice, describe
from ..._support.files import PathLike, atomic_writer
from ..api import require_packages
from ..comparison import read_chain
from ..prefixes import file_of, output_prefix
from ..ranks import is_leader
from ..result import FitResult
from ..scanning import as_values, fit_each
from . import bands, curves
from .bands import Band

MASSES = (0.3, 3.0, 30.0, 300.0, 1e4, 1e6, 5e6, 1e7, 3e7, 1e9)  # eV
_SAMPLES = 25_000  # they give an edge to 0.05, even in a long tail of the posterior
_STRENGTH = "log10_g"
_COLUMNS = ("source", "m_phi", "lower", "upper", "lower_error", "upper_error")
_HEAD = "# nukernel-exclusion 1: at the mass m_phi in eV, log10 g is excluded from lower to upper\n"


def _structure(info: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the Mediator's flavours, kind and mixing, as far as the input gives them."""
    blocks = [each for each in info["theory"].values() if isinstance(each, Mapping)]
    own = [each for each in blocks if MODELS.get(str(each.get("model"))) is Mediator]
    if not own:
        raise ValueError("an exclusion needs a theory with the option model: mediator")
    found = {}
    for place in (own[0], own[0].get("extra_args") or {}, info["params"]):
        for name in Mediator._optional:
            given = place.get(name)
            if isinstance(given, Mapping):
                given = given.get("value", given)
            if given is not None:
                found[name] = given
    return found


def _tables(given: PathLike | Iterable[PathLike]) -> list[curves.Curve]:
    paths = [given] if isinstance(given, str | os.PathLike) else given
    if not isinstance(paths, list | tuple) or not all(isinstance(each, str | os.PathLike) for each in paths):
        raise TypeError(f"limits must list files, got {describe(given)}")
    return [curves.from_table(Path(each)) for each in paths]


def _mass_parameter(params: Mapping[str, Any], masses: Sequence[float]) -> tuple[str, list[float]]:
    details = params.get(_STRENGTH)
    if not (isinstance(details, list | tuple) or (isinstance(details, Mapping) and "prior" in details)):
        raise ValueError(f"an exclusion needs a prior on {_STRENGTH} under params")
    if "log10_m_phi" in params:
        return "log10_m_phi", [math.log10(mass) for mass in masses]
    return "m_phi", list(masses)


def _bands(fits: Mapping[float, FitResult]) -> dict[str, dict[float, list[Band]]]:
    found: dict[str, dict[float, list[Band]]] = {bands.POSTERIOR: {}, bands.PROFILE: {}}
    for mass, fit in sorted(fits.items()):
        chain = read_chain(fit)
        found[bands.POSTERIOR][mass] = bands.by_the_posterior(fit.summary, chain[_STRENGTH], chain["weight"])
        found[bands.PROFILE][mass] = bands.by_the_profile(fit.summary)
    return found


def _rows(
    found: Mapping[str, Mapping[float, Sequence[Band]]], others: Sequence[curves.Curve]
) -> list[dict[str, Any]]:
    rows: list[tuple[Any, ...]] = []
    for method, by_mass in found.items():
        for mass, own in by_mass.items():
            rows += [(method, mass, *band) for band in own] or [(method, mass, None, None, None, None)]
    for curve in others:
        for mass, limit in zip(curve.masses.tolist(), curve.log10_g.tolist(), strict=True):
            rows.append((curve.label, mass, *Band(limit, math.inf)))
    return [dict(zip(_COLUMNS, row, strict=True)) for row in rows]


def _as_csv(rows: Sequence[Mapping[str, Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for row in rows:
        writer.writerow(f"{cell:.5g}" if isinstance(cell, float) else cell for cell in row.values())
    return (_HEAD + text.getvalue()).encode()


def exclusion(
    source: PathLike | Mapping[str, Any],
    output: PathLike | None = None,
    *,
    masses: Iterable[float] = MASSES,
    limits: PathLike | Sequence[PathLike] = (),
    **options: Any,
) -> list[dict[str, Any]]:
    """The excluded couplings of a Mediator at each of `masses`, in eV, from a Cobaya file or dict.

    It repeats `fit`, whose `options` it takes, at each mass, and takes over the fits that are finished. It
    writes PREFIX.exclusion.png, with the laboratories' limits, and returns the rows of PREFIX.exclusion.csv.
    `limits` are further curves: files with rows of a mass in eV and the largest allowed g.
    """
    numbers = as_values(masses, "masses")
    if len(numbers) < 2 or min(numbers) <= 0:
        raise ValueError(f"an exclusion needs two or more positive masses, got {describe(numbers)}")
    kind = as_choice(options.get("figures", "png"), "figures", FIGURE_FORMATS)
    others = _tables(limits)
    require_packages()
    from ..setting import inputs
    from .figure import plane

    info = inputs.read(source)
    others = [*curves.from_laboratories(_structure(info), min(numbers), max(numbers)), *others]
    name, values = _mass_parameter(info["params"], numbers)
    info["params"].setdefault(name, None)
    prefix = output_prefix(source, info, output)
    fits = fit_each(info, name, values, prefix, options | {"samples": options.get("samples") or _SAMPLES})
    if info.get("test") or not is_leader():
        return []
    found = _bands(dict(zip(numbers, fits, strict=True)))
    rows = _rows(found, others)
    with atomic_writer(file_of(prefix, "exclusion.csv")) as stream:
        stream.write(_as_csv(rows))
    with atomic_writer(file_of(prefix, f"exclusion.{kind}")) as stream:
        save(plane(found, bands.prior_ends(fits[0].summary), others), stream, kind)
    return rows
