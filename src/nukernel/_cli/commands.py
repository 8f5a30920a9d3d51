"""The commands. They parse and print, in ASCII, and leave the computing to the library."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import __version__
from .._boltzmann import source_export
from .._boltzmann.classy import parameters, runs
from .._collision.rates import N_EFF
from .._exact import json_format
from .._exact.integrals import COSTS, I_exact, Method, alpha_exact
from .._exact.rounding import MAX_DIGITS
from .._exact.values import ExactAlpha, ExactValue, pair_text
from .._figures import paper_figures
from .._support.files import atomic_writer
from .._support.optional import require_module
from .._verify.report import verify as verify_installation
from . import tables
from .output import choose_format, is_stdout, open_output, progress_bar, stdout_is_terminal
from .parsing import ELL, RANGE

_EXACT_FORMATS = ("text", "json")
_ELL_ARGUMENTS = {"ignore_unknown_options": True}  # so that -5 is refused as negative, not as an option

_output_option = click.option(
    "-o", "--output", metavar="FILE", help="Write here, atomically, instead of to stdout."
)


def _neutrino_options(command: Callable[..., None]) -> Callable[..., None]:
    """Options named as class_parameters names its arguments."""
    for option in (
        click.option(
            "--ell-max", default=parameters.DEFAULT_ELL_MAX, help="Last multipole of the neutrino hierarchy."
        ),
        click.option("--n-free-streaming", "N_free_streaming", default=0.0, help="How many do not interact."),
        click.option("--n-eff", "N_eff", default=N_EFF, help="Number of neutrino species."),
        click.option("--coefficients", type=click.Choice(parameters.NAMED_COEFFICIENTS), default="exact"),
        click.option(
            "--log10-geff", "log10_G_eff", type=float, required=True, help="log10 of G_eff in MeV^-2."
        ),
    ):
        command = option(command)
    return command


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__)
def cli() -> None:
    """Exact collision integrals I and damping coefficients alpha of self-interacting neutrinos.

    Write ell as 50000, 50_000, 5e4, 10^5 or 10**5, and an inclusive range as 2..17 or 2-17.
    """


def _summary(ell: int, value: ExactValue | ExactAlpha, digits: int, note: str) -> str:
    name, form, letters = (
        ("alpha", "pi (r + s pi^2)", "rs") if isinstance(value, ExactAlpha) else ("I", "R + S pi^2", "RS")
    )
    lines = [f"{name}_{ell} = {form} = {value.to_decimal(digits):g}"]
    parts = [pair_text(pair) for pair in value]
    lines += [f"  {letter} = {part}" for letter, part in zip(letters, parts, strict=True)]
    lines += [f"  nearest double: {float(value)!r}", f"  {note}"]
    if any("bits" in part for part in parts):
        lines.append("  --format json gives every digit")
    return "\n".join(lines) + "\n"


@cli.command(context_settings=_ELL_ARGUMENTS)
@click.argument("ell", type=ELL)
@click.option("--alpha", is_flag=True, help="Give alpha instead of I.")
@click.option("--method", type=click.Choice(COSTS), default="closed_form")
@click.option("--digits", type=click.IntRange(1, MAX_DIGITS), default=30, help="Digits of the decimal value.")
@click.option("--threads", type=int, help="[default: the available CPUs]")
@click.option(
    "--format", "chosen", type=click.Choice(_EXACT_FORMATS), help="[default: by FILE's suffix, or text]"
)
@_output_option
def exact(
    ell: int,
    alpha: bool,
    method: Method,
    digits: int,
    threads: int | None,
    chosen: str | None,
    output: str | None,
) -> None:
    """One exact value."""
    with open_output(output) as stream:
        start = time.perf_counter()
        with progress_bar(f"ell = {ell}") as progress:
            compute = alpha_exact if alpha else I_exact
            value = compute(ell, method, threads=threads, progress=progress)
        note = f"computed by {method} in {time.perf_counter() - start:.3g} s"
        if choose_format(chosen, output, _EXACT_FORMATS) == "json":
            json_format.write_json(value, stream, ell, digits)
        else:
            stream.write(_summary(ell, value, digits, note).encode())


@cli.command(context_settings=_ELL_ARGUMENTS)
@click.argument("ranges", metavar="RANGE...", type=RANGE, nargs=-1, required=True)
@click.option(
    "--format", "chosen", type=click.Choice(tables.FORMATS), help="[default: by FILE's suffix, or text]"
)
@_output_option
def table(ranges: tuple[range, ...], chosen: str | None, output: str | None) -> None:
    """Correctly rounded I and alpha over ranges of ell."""
    table_format = choose_format(chosen, output, tables.FORMATS)
    on_terminal = is_stdout(output) and stdout_is_terminal()
    if table_format == "npy" and on_terminal:
        raise click.UsageError("npy is binary; write it with -o FILE")
    with open_output(output) as stream, progress_bar("table", not on_terminal) as progress:
        tables.write_table(ranges, table_format, stream, progress)


@cli.group(no_args_is_help=False)
def export() -> None:
    """The coefficients for a Boltzmann code: c, fortran or class."""


def _write_text(text: str, output: str | None) -> None:
    with open_output(output) as stream:
        stream.write(text.encode())


@export.command("c")
@_output_option
def export_c(output: str | None) -> None:
    """A C/C++ header with nukernel_alpha(ell)."""
    _write_text(source_export.c_header(), output)


@export.command("fortran")
@_output_option
def export_fortran(output: str | None) -> None:
    """A Fortran module with nukernel_alpha(ell)."""
    _write_text(source_export.fortran_module(), output)


@export.command("class")
@_neutrino_options
@click.option(
    "--flavor", type=click.Choice(parameters.SOLVERS), help="[default: the installed one, or class]"
)
@_output_option
def export_class(flavor: parameters.Flavor | None, output: str | None, **neutrinos: Any) -> None:
    """A fragment of a CLASS .ini file."""
    try:
        flavor = flavor or parameters.installed_flavor()
    except ImportError:  # CLASS's own executable reads the file, and needs no Python module
        flavor = "class"
    settings = parameters.class_parameters(flavor=flavor, **neutrinos)
    _write_text(
        source_export.class_ini(parameters.SOLVERS[flavor].title, neutrinos["log10_G_eff"], settings), output
    )


@cli.command()
@click.option("--ell", type=ELL, default="50000", metavar="ELL", help="How far to check the integer claim.")
def verify(ell: int) -> None:
    """Check the paper's values, the integer claim and both methods."""
    with progress_bar("verify") as progress:
        report = verify_installation(ell, progress=progress)
    click.echo(report)
    if not report.ok:
        failed = [check.name for check in report.checks if check.status == "failed"]
        raise click.ClickException(f"verification failed: {', '.join(failed)}")


@cli.command()
@_neutrino_options
@click.option(
    "--l-max", type=click.IntRange(10, 10_000), default=runs.DEFAULT_L_MAX, help="Last CMB multipole."
)
@click.option(
    "-o", "--output", metavar="FILE", default="spectrum.csv", help="The plot goes beside it, as .png."
)
def spectrum(l_max: int, output: str, **neutrinos: Any) -> None:
    """Run CLASS, and write the lensed C_l and a plot against LCDM."""
    if is_stdout(output) or not Path(output).name or Path(output).suffix.lower() == ".png":
        raise click.UsageError(f"-o must name the CSV file, beside which the plot goes, got {output!r}")
    plot = Path(output).with_suffix(".png")
    settings = parameters.class_parameters(**neutrinos)
    require_module("matplotlib")
    with atomic_writer(plot) as picture, atomic_writer(output) as stream:
        with progress_bar("CLASS") as progress:
            standard = runs.lensed_spectra(runs.free_streaming(neutrinos["N_eff"]), l_max)
            progress(0.4)
            interacting = runs.lensed_spectra(settings, l_max)
            progress(1)
        names = ["ell", *runs.SPECTRA, *(f"{name}_lcdm" for name in runs.SPECTRA)]
        rows = np.column_stack([*interacting.values(), *(standard[name] for name in runs.SPECTRA)])
        np.savetxt(stream, rows, "%.17g", ",", header=",".join(names), comments="")
        paper_figures.save(
            paper_figures.spectrum_against_standard(neutrinos["log10_G_eff"], interacting, standard), picture
        )
    click.echo(f"{output}\n{plot}")


@cli.command()
@click.argument("names", type=click.Choice(paper_figures.FIGURES), nargs=-1)
@click.option("--format", "file_format", type=click.Choice(("png", "pdf", "svg")), default="png")
@click.option(
    "-o", "--output", metavar="FOLDER", type=click.Path(file_okay=False, path_type=Path), default="figures"
)
def figures(names: tuple[str, ...], file_format: str, output: Path) -> None:
    """Draw the paper's figures: all, or those named."""
    require_module("matplotlib")
    output.mkdir(parents=True, exist_ok=True)
    wanted = names or tuple(paper_figures.FIGURES)
    written, missing = [], {}
    with progress_bar("figures") as progress:
        for done, name in enumerate(wanted, 1):
            path = output / f"{name}.{file_format}"
            try:
                with atomic_writer(path) as stream:
                    paper_figures.save(paper_figures.FIGURES[name](), stream, file_format)
                written.append(path)
            except ImportError as error:
                missing[name] = error
            progress(done / len(wanted))
    for path in written:
        click.echo(path)
    if missing:
        raise click.ClickException(f"skipped {', '.join(missing)}: {next(iter(missing.values()))}")
