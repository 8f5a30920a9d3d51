"""The commands for Boltzmann codes: export, install and spectrum."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import click
import numpy as np

from .._boltzmann import source_export, spectra
from .._boltzmann.camb import build, make
from .._boltzmann.classy import flavors, ini
from .._boltzmann.classy.parameters import merged_parameters
from .._boltzmann.collision_terms import OPERATORS
from .._collision.rates import N_EFF
from .._collision.statistics import STATISTICS
from .._figures import drawing, spectrum_figures
from .._support.arrays import Floats
from .._support.files import atomic_writer
from .._support.optional import require_module
from . import options
from .output import is_stdout, open_output, output_option, progress_bar, require_suffix
from .parsing import ASSIGNMENT, REAL, whole

_COLUMNS, _FURTHER_COLUMNS = ("tt", "ee", "te"), ("bb", "pp")


@click.group(no_args_is_help=False)
def export() -> None:
    """The coefficients for a Boltzmann code: c, fortran or class."""


def _write_text(text: str, output: str | None, kind: str) -> None:
    require_suffix(output, kind)
    with open_output(output) as stream:
        stream.write(text.encode())


_SERIES_OPTION = click.option("--coefficients", type=click.Choice(source_export.SERIES), default="exact")


@export.command("c")
@_SERIES_OPTION
@output_option
def export_c(coefficients: str, output: str | None) -> None:
    """A C/C++ header with nukernel_alpha(ell)."""
    _write_text(source_export.c_header(coefficients), output, "c")


@export.command("fortran")
@_SERIES_OPTION
@output_option
def export_fortran(coefficients: str, output: str | None) -> None:
    """A Fortran module with nukernel_alpha(ell)."""
    _write_text(source_export.fortran_module(coefficients), output, "fortran")


@export.command("class")
@options.neutrinos
@click.option("--base", type=click.Path(exists=True, dir_okay=False, path_type=Path), help="Your .ini file.")
@click.option("--flavor", type=click.Choice(flavors.SOLVERS), help="[default: the installed one, or class]")
@output_option
def export_class(base: Path | None, flavor: flavors.Flavor | None, output: str | None, **values: Any) -> None:
    """Your CLASS .ini file with the interaction, or without --base a fragment of one."""
    interaction, neutrinos = options.interaction_and_rest(values)
    if base and output and Path(output).exists() and base.samefile(output):
        raise click.UsageError(
            "-o would replace the --base file, and lose its comments; name another output file"
        )
    try:
        flavor = flavor or flavors.installed_flavor()
    except ImportError:  # CLASS's own executable reads the file, and needs no Python module
        flavor = "class"
    settings = merged_parameters(interaction, ini.read(base) if base else None, flavor=flavor, **neutrinos)
    _write_text(ini.text(flavor, interaction, settings, base is not None), output, "ini")


@click.command()
@click.argument("code", type=click.Choice(["camb"]))
@click.option(
    "--source",
    metavar="FILE_OR_FOLDER",
    type=Path,
    help="CAMB's archive or its source, where there is no network.",
)
@click.option(
    "--option",
    "settings",
    metavar="NAME=VALUE",
    multiple=True,
    help=f"For CosmoRec or HyRec, one of CAMB's {', '.join(make.OPTIONS)}.",
)
@click.option("--reset", is_flag=True, help="Drop the source and the options of the present build.")
def install(code: str, source: Path | None, settings: tuple[str, ...], reset: bool) -> None:
    """Build or repair CAMB with the collision term, in your cache folder. It needs gfortran and make."""
    if unreadable := [setting for setting in settings if "=" not in setting]:
        raise click.UsageError(f"cannot read --option {unreadable[0]}; write it like HYREC_PATH=FOLDER")
    chosen = dict(setting.split("=", 1) for setting in settings)
    click.echo(build.install(source, lambda message: click.echo(message, err=True), chosen, reset=reset))


def _write_csv(stream: IO[bytes], columns: dict[str, Floats]) -> None:
    np.savetxt(
        stream, np.column_stack(list(columns.values())), "%.17g", ",", header=",".join(columns), comments=""
    )


@click.command()
@options.neutrinos
@click.option(
    "--code", type=click.Choice(spectra.CODES), default="class", help="Masses and tensors need camb."
)
@click.option(
    "--rates",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="In place of a coupling: a table of a, and damping rates in 1/Mpc. Needs camb.",
)
@click.option("--m-nu", type=REAL, default="0", help="Sum of three equal masses, in eV.")
@click.option("--r", "r", type=REAL, default="0", help="Tensor-to-scalar ratio.")
@click.option("--operator", type=click.Choice(OPERATORS), default="ansatz")
@click.option("--statistics", type=click.Choice(STATISTICS), default="maxwell-boltzmann")
@click.option("--basis-size", type=whole("the basis size"), help="Of the full operator.  [default: 3]")
@click.option(
    "--cosmology", type=ASSIGNMENT, multiple=True, help=f"For each of {', '.join(spectra.COSMOLOGY)}."
)
@click.option(
    "--cmb-l-max",
    "--l-max",
    "l_max",
    type=whole("the CMB's last multipole", *spectra.L_MAX_RANGE),
    default=str(spectra.DEFAULT_L_MAX),
    help="Last multipole of the CMB spectra.",
)
@click.option("--all-columns", is_flag=True, help="Add BB and the lensing potential.")
@click.option("--pk", "matter", metavar="FILE", help="Also write the linear P(k) to this CSV file.")
@click.option("-o", "--output", metavar="FILE", default="spectrum.csv", help="The plot goes beside it.")
@click.option(
    "--figures", type=click.Choice(drawing.FIGURE_FORMATS), default="png", help="The plot's format."
)
def spectrum(
    code: str,
    m_nu: float,
    r: float,
    cosmology: tuple[tuple[str, float], ...],
    l_max: int,
    all_columns: bool,
    matter: str | None,
    output: str,
    figures: str,
    **values: Any,
) -> None:
    """Run CLASS or CAMB, and write the lensed C_l and a plot against LCDM."""
    interaction, hierarchy = options.interaction_and_rest(values)
    if code == "camb" and "ell_max" in hierarchy:
        raise click.UsageError("--neutrino-l-max (--ell-max) is for CLASS; CAMB sizes its own hierarchies")
    if len(dict(cosmology)) < len(cosmology):
        raise click.UsageError("--cosmology sets the same key twice")
    paths = [output] if matter is None else [output, matter]
    for path in paths:
        if is_stdout(path):
            raise click.UsageError(f"-o and --pk must each name a CSV file, got {path!r}")
        require_suffix(path, "csv")
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise click.UsageError("-o and --pk name the same file")
    N_eff = hierarchy.pop("N_eff", N_EFF)
    universe = spectra.make_universe(dict(cosmology), m_nu, N_eff, r, l_max, with_matter=matter is not None)
    require_module("matplotlib")

    with ExitStack() as stack:
        tables = [stack.enter_context(atomic_writer(path)) for path in paths]
        plot = Path(output).with_suffix(f".{figures}")
        picture = stack.enter_context(atomic_writer(plot))
        with progress_bar(code.upper()) as progress:
            interacting = spectra.run(code, universe, interaction, **hierarchy)
            progress(0.6)
            standard = spectra.run(code, universe, None)
            progress(1)
        columns = {"ell": standard["ell"][2:]}
        for names in (_COLUMNS, _FURTHER_COLUMNS)[: 1 + all_columns]:
            columns |= {name: interacting[name][2:] for name in names}
            columns |= {f"{name}_lcdm": standard[name][2:] for name in names}
        _write_csv(tables[0], columns)
        if matter is not None:
            _write_csv(tables[1], {"k": standard["k"], "pk": interacting["pk"], "pk_lcdm": standard["pk"]})
        figure = spectrum_figures.against_standard(
            interaction, interacting, standard, universe.cosmology["T_cmb"]
        )
        drawing.save(figure, picture, figures)
    click.echo("\n".join([output, str(plot), *paths[1:], f"{code.upper()} ran {interaction}"]))
