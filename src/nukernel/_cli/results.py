"""The commands for the paper's results: table, verify and figures."""

from __future__ import annotations

from pathlib import Path

import click

from .._figures import drawing
from .._figures.catalogue import DEFAULT_FIGURES, FIGURES, TABLES
from .._support.files import atomic_writer
from .._support.optional import require_module
from .._verify.report import verify as verify_installation
from . import tables
from .output import choose_format, is_stdout, open_output, output_option, progress_bar, stdout_is_terminal
from .parsing import ELL, ELL_ARGUMENTS, RANGE


@click.command(context_settings=ELL_ARGUMENTS)
@click.argument("ranges", metavar="RANGE...", type=RANGE, nargs=-1, required=True)
@click.option(
    "--format", "chosen", type=click.Choice(tables.FORMATS), help="[default: by FILE's suffix, or text]"
)
@click.option("--coefficients", type=click.Choice(tables.COEFFICIENTS), default="exact", help="Which alpha.")
@output_option
def table(ranges: tuple[range, ...], coefficients: str, chosen: str | None, output: str | None) -> None:
    """I and alpha over ranges of ell."""
    table_format = choose_format(chosen, output, tables.FORMATS)
    on_terminal = is_stdout(output) and stdout_is_terminal()
    if table_format == "npy" and on_terminal:
        raise click.UsageError("npy is binary; write it with -o FILE")
    with open_output(output) as stream, progress_bar("table", not on_terminal) as progress:
        tables.write_table(ranges, table_format, coefficients, stream, progress)


@click.command()
@click.option("--ell", type=ELL, default="50000", metavar="ELL", help="How far to check the integer claim.")
def verify(ell: int) -> None:
    """Check the paper's values, the integer claim and both methods."""
    with progress_bar("verify") as progress:
        report = verify_installation(ell, progress=progress)
    click.echo(report)
    if not report.ok:
        failed = [check.name for check in report.checks if check.status == "failed"]
        raise click.ClickException(f"verification failed: {', '.join(failed)}")


@click.command()
@click.argument("names", type=click.Choice(FIGURES), nargs=-1)
@click.option("--format", "file_format", type=click.Choice(drawing.FIGURE_FORMATS), default="png")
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
