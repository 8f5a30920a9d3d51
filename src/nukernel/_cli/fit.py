"""The commands fit, exclusion and compare."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import click

from .._figures.drawing import FIGURE_FORMATS
from .._fit import api, comparison, ranks, result, scanning
from .._fit.exclusion import api as plane
from .._fit.exclusion.bands import POSTERIOR
from .._fit.prefixes import extended, file_of
from .options import with_options
from .output import open_output, progress_bar, require_suffix
from .parsing import REALS, SCAN, whole

_OPTIONS_OF_A_FIT = (
    click.option("-o", "--output", metavar="PREFIX", help="[default: the file's own, or chains/NAME]"),
    click.option("--seed", type=whole("the seed"), default="0"),
    click.option(
        "--max-runs", type=whole("the number of runs"), help="[default: five times the expected number]"
    ),
    click.option(
        "--samples", type=whole("the number of samples"), help="The least effective ones in a mode."
    ),
    click.option(
        "--without", metavar="NAME", multiple=True, help="Leave out this likelihood. It can be repeated."
    ),
    click.option("--runs", metavar="FOLDER", help="Theory runs that fits may share.  [default: PREFIX.runs]"),
    click.option("--workers", type=whole("the number of workers"), help="[default: one for each core]"),
    click.option("--figures", type=click.Choice(FIGURE_FORMATS), default="png", help="Their format."),
    click.option("-f", "--force", is_flag=True, help="Replace a finished result."),
)
_options_of_a_fit = partial(with_options, _OPTIONS_OF_A_FIT)


def _on_all_ranks(run: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Only the leader reports. The others return None."""
    if not ranks.is_leader():
        warnings.simplefilter("ignore")
        with suppress(RuntimeError, FileExistsError):
            run(**options)
        return None
    with progress_bar("fit") as progress:
        return run(progress=progress, log=_log, **options)


@click.command()
@click.argument("source", metavar="[FILE]", type=click.Path(exists=True, dir_okay=False), required=False)
@_options_of_a_fit
@click.option("--write-input", metavar="FILE", help="Only write the default input here, for editing.")
@click.option("--strength", metavar="NAME", help="The sampled parameter to follow, where that is not clear.")
@click.option("--scan", type=SCAN, help="Repeat the fit at these fixed values, and draw the limits.")
def fit(
    source: str | None, write_input: str | None, scan: tuple[str, list[float]] | None, **options: Any
) -> None:
    """The posterior and the evidence for a Cobaya FILE, or else for ACT DR6.

    It keeps each theory run, so the same command goes on after an interruption.
    """
    if write_input is not None:
        if source or options["output"]:
            raise click.UsageError("--write-input runs no fit, so it takes neither a FILE nor -o")
        require_suffix(write_input, "yml" if write_input.endswith(".yml") else "yaml")
        if Path(write_input).is_file() and not options["force"]:
            raise click.UsageError(f"{write_input} exists; name another, or use --force")
        with open_output(write_input) as stream:
            stream.write(api.DEFAULT_INPUT.read_bytes())
        return
    run: Any = partial(scanning.scan, source, *scan) if scan else partial(api.fit, source)
    if (found := _on_all_ranks(run, options)) is None:
        return
    if scan and not found[0].summary.get("test"):
        labels = [scanning.label_of(scan[0], value) for value in scan[1]]
        figure = scanning.figure_of(found[0], scan[0], options["figures"])
        click.echo(f"{comparison.compare(*found, labels=labels)}\n{figure}")
    else:
        click.echo(repr(found[0] if scan else found))


@click.command()
@click.argument("source", metavar="FILE", type=click.Path(exists=True, dir_okay=False))
@click.option("--masses", type=REALS, default=",".join(f"{mass:g}" for mass in plane.MASSES), help="In eV.")
@click.option(
    "--limit",
    "limits",
    metavar="FILE",
    multiple=True,
    help="A further curve: rows of a mass in eV and the largest allowed g. It can be repeated.",
)
@_options_of_a_fit
def exclusion(source: str, **options: Any) -> None:
    """The excluded masses and couplings of a mediator, for a Cobaya FILE.

    It fits each mass, and writes PREFIX.exclusion.png and .csv. The same command takes over finished fits.
    """
    for row in _on_all_ranks(partial(plane.exclusion, source), options) or ():
        if row["source"] == POSTERIOR:
            click.echo(f"m_phi = {row['m_phi']:g} eV: {_in_words(row)}")


def _in_words(band: dict[str, Any]) -> str:
    if band["lower"] is None:
        return "nothing is excluded"
    lower, upper = (
        f"{band[side]:.2f} +- {error:.1g}" if (error := band[f"{side}_error"]) else "the prior's end"
        for side in ("lower", "upper")
    )
    return f"log10_g is excluded from {lower} to {upper} (95 %)"


def _log(line: str) -> None:
    """A terminal has the progress bar, and needs only the lines about what takes time."""
    if sys.stderr is None or not sys.stderr.isatty():
        click.echo(f"fit: {line}", err=True)
    elif line.startswith(("expected", "Cobaya computes", "cannot reuse")):
        click.echo(f"\r\033[Kfit: {line}", err=True)


@click.command()
@click.argument("prefixes", metavar="PREFIX...", nargs=-1, required=True)
@click.option(
    "--label", "labels", metavar="TEXT", multiple=True, help="One for each fit.  [default: its prefix]"
)
@click.option(
    "--format", "chosen", type=click.Choice(["markdown", "latex"]), help="[default: as -o, or markdown]"
)
@click.option("-o", "--output", metavar="FILE", help="Write the table here.")
@click.option(
    "--figure", metavar="FILE", help="A .png, .pdf or .svg.  [default: the first PREFIX.comparison.png]"
)
@click.option("--parameters", metavar="NAME,...", default="", help="Add a table of these parameters.")
@click.option("--chi2", is_flag=True, help="Add a table of each likelihood's chi2 at the best fits.")
@click.option("--triangle", metavar="FILE", help="Draw one triangle plot of all fits, in those parameters.")
def compare(
    prefixes: tuple[str, ...],
    labels: tuple[str, ...],
    chosen: Any,
    output: str | None,
    figure: str | None,
    **further: Any,
) -> None:
    """Tables and figures for finished fits."""
    chosen = chosen or ("latex" if str(output).lower().endswith(".tex") else "markdown")
    require_suffix(output, chosen)
    fits = [result.read(prefix) for prefix in prefixes]
    if figure is None and all(file_of(each.prefix, "1.txt").exists() for each in fits):
        figure = extended(fits[0].prefix, "comparison.png")
    with open_output(output) as stream:
        text = comparison.compare(*fits, labels=labels or None, format=chosen, figure=figure, **further)
        stream.write(text.encode())
    click.echo(f"figure: {figure or 'none, since a chain is missing'}", err=True)
