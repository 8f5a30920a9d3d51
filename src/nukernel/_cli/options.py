"""The options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

from .._boltzmann.neutrinos import NAMED_COEFFICIENTS, UNSET, as_coupling
from .parsing import REAL, whole

Command = Callable[..., None]

output = click.option("-o", "--output", metavar="FILE", help="Write here, atomically, instead of to stdout.")

_NEUTRINOS = (
    click.option("--log10-geff", "log10_G_eff", type=REAL, help="log10 of G_eff in MeV^-2."),
    click.option("--geff", "G_eff", type=REAL, help="G_eff itself, in MeV^-2."),
    click.option("--coefficients", type=click.Choice(NAMED_COEFFICIENTS), default="exact"),
    click.option("--n-eff", "N_eff", type=REAL, help="Number of neutrino species.  [default: 3.044]"),
    click.option(
        "--n-free-streaming", "N_free_streaming", type=REAL, default="0", help="How many do not interact."
    ),
    click.option(
        "--neutrino-l-max",
        "--ell-max",
        "ell_max",
        type=whole("the neutrinos' last multipole"),
        help="Last multipole of CLASS's neutrino hierarchy.  [default: 17]",
    ),
)


def neutrinos(command: Command) -> Command:
    """Options that are named as class_parameters names its arguments."""
    for option in reversed(_NEUTRINOS):
        command = option(command)
    return command


def coupling_and_rest(values: dict[str, Any]) -> tuple[float, dict[str, Any]]:
    """log10 G_eff, and the other options that have a value."""
    given = {name: value for name, value in values.items() if value is not None}
    if ("log10_G_eff" in given) == ("G_eff" in given):
        raise click.UsageError("give the coupling as exactly one of --log10-geff and --geff")
    return as_coupling(given.pop("log10_G_eff", UNSET), given.pop("G_eff", None)), given
