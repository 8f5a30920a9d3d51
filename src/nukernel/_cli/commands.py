"""The commands. They parse and print, in ASCII, and leave the computing to the library."""

from __future__ import annotations

import time
from pathlib import Path

import click

from .._exact import json_format
from .._exact.display import pair_text
from .._exact.integrals import COSTS, I_exact, Method, alpha_exact
from .._exact.rounding import MAX_DIGITS
from .._exact.values import ExactAlpha, ExactValue
from .._figures import drawing
from .._figures.catalogue import DEFAULT_FIGURES, FIGURES, TABLES
from .._support.files import atomic_writer
from .._support.optional import require_module
from .._verify.report import verify as verify_installation
from .._version import __version__
from . import boltzmann, fit, options, tables
from .output import choose_format, is_stdout, open_output, progress_bar, stdout_is_terminal
from .parsing import ELL, RANGE, whole

_EXACT_FORMATS = ("text", "json")
_ELL_ARGUMENTS = {"ignore_unknown_options": True}  # so that -5 is refused as negative, not as an option


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__)
def cli() -> None:
    """Exact collision integrals I and damping coefficients alpha of self-interacting neutrinos.

    Write a number as 50000, 50_000, 5e4, 10^5 or 10**5, and an inclusive range as 2..17 or 2-17.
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
@click.option(
    "--digits", type=whole("digits", 1, MAX_DIGITS), default="30", help="Digits of the decimal value."
)
@click.option("--threads", type=whole("threads"), help="[default: the available CPUs]")
@click.option(
    "--format", "chosen", type=click.Choice(_EXACT_FORMATS), help="[default: by FILE's suffix, or text]"
)
@options.output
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
    file_format = choose_format(chosen, output, _EXACT_FORMATS)
    with open_output(output) as stream:
        start = time.perf_counter()
        with progress_bar(f"ell = {ell}") as progress:
            compute = alpha_exact if alpha else I_exact
            value = compute(ell, method, threads=threads, progress=progress)
        note = f"computed by {method} in {time.perf_counter() - start:.3g} s"
        if file_format == "json":
            json_format.write_json(value, stream, ell, digits, threads)
        else:
            stream.write(_summary(ell, value, digits, note).encode())


@cli.command(context_settings=_ELL_ARGUMENTS)
@click.argument("ranges", metavar="RANGE...", type=RANGE, nargs=-1, required=True)
@click.option(
    "--format", "chosen", type=click.Choice(tables.FORMATS), help="[default: by FILE's suffix, or text]"
)
@click.option("--coefficients", type=click.Choice(tables.COEFFICIENTS), default="exact", help="Which alpha.")
@options.output
def table(ranges: tuple[range, ...], coefficients: str, chosen: str | None, output: str | None) -> None:
    """I and alpha over ranges of ell."""
    table_format = choose_format(chosen, output, tables.FORMATS)
    on_terminal = is_stdout(output) and stdout_is_terminal()
    if table_format == "npy" and on_terminal:
        raise click.UsageError("npy is binary; write it with -o FILE")
    with open_output(output) as stream, progress_bar("table", not on_terminal) as progress:
        tables.write_table(ranges, table_format, coefficients, stream, progress)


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
@click.argument("names", type=click.Choice(FIGURES), nargs=-1)
@click.option("--format", "file_format", type=click.Choice(("png", "pdf", "svg")), default="png")
@click.option(
    "-o", "--output", metavar="FOLDER", type=click.Path(file_okay=False, path_type=Path), default="figures"
)
def figures(names: tuple[str, ...], file_format: str, output: Path) -> None:
    """Draw the figures named, or else the paper's."""
    require_module("matplotlib")
    output.mkdir(parents=True, exist_ok=True)
    wanted = names or DEFAULT_FIGURES
    written, missing = [], {}
    with progress_bar("figures") as progress:
        for done, name in enumerate(wanted, 1):
            path = output / f"{name}.{file_format}"
            try:
                with atomic_writer(path) as stream:
                    drawing.save(FIGURES[name](), stream, file_format)
                written.append(path)
            except ImportError as error:
                missing[name] = error
            progress(done / len(wanted))
    for path in written:
        click.echo(path)
        if path.stem in TABLES:
            click.echo(TABLES[path.stem]())
    if missing:
        raise click.ClickException(f"skipped {', '.join(missing)}: {next(iter(missing.values()))}")


for _command in (boltzmann.export, boltzmann.install, boltzmann.spectrum, fit.fit, fit.compare):
    cli.add_command(_command)
