"""The options that choose an interaction."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import click

from .._boltzmann.interactions import as_interaction
from .._boltzmann.models.base import Interaction
from .._boltzmann.models.heavy_mediator import HeavyMediator
from .._boltzmann.models.mediator import Mediator
from .._boltzmann.models.power_law import PowerLaw
from .._boltzmann.neutrinos import NAMED_COEFFICIENTS, UNSET
from .._collision.flavours import KINDS
from .parsing import REAL, whole
from .rate_table import read_rates

Command = Callable[..., None]


def _matrix(text: str) -> list[Any]:
    """Commas part the entries, and semicolons the rows."""
    rows = [row.replace(" ", "").split(",") for row in text.split(";")]
    return rows if len(rows) > 1 else rows[0]


def _flavours(text: str) -> Any:
    if "," in text:
        return _matrix(text)
    return text if text[:1].isalpha() else whole("flavours").convert(text, None, None)


_NEUTRINOS = (
    click.option("--log10-geff", "log10_G_eff", type=REAL, help="log10 of G_eff in MeV^-2."),
    click.option("--geff", "G_eff", type=REAL, help="G_eff itself, in MeV^-2."),
    click.option("--z-int", type=REAL, help="For a power law: the redshift at which its rate equals H."),
    click.option("--power", "--n-int", "n", type=REAL, help="Its n: the rate goes as (1+z)^n."),
    click.option("--g", "g", type=REAL, help="For a mediator of any mass: its coupling."),
    click.option("--m-phi", type=REAL, help="Its mass in eV."),
    click.option(
        "--flavours",
        type=_flavours,
        metavar="TEXT",
        help="How many couple to it. A heavy one also takes e, mu, tau, Lmu-Ltau, three couplings of the "
        "mass states, or a matrix as in 1,0,0;0,0,1;0,1,0.  [default: 3]",
    ),
    click.option("--log10-G", "log10_G", type=REAL, help="For a heavy mediator: log10 of g^2/m^2 in MeV^-2."),
    click.option("--G", "G", type=REAL, help="That coupling itself."),
    click.option("--kind", type=click.Choice(KINDS), help="Of the mediator.  [default: scalar]"),
    click.option(
        "--mixing", type=_matrix, metavar="ROWS", help="Its unitary matrix.  [default: the measured one]"
    ),
    click.option("--thermal", is_flag=True, hidden=True),
    click.option(
        "--coefficients",
        type=click.Choice(NAMED_COEFFICIENTS),
        help="[default: exact, or 1 for a power law]",
    ),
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


def with_options(options: Sequence[Callable[[Command], Command]], command: Command) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def neutrinos(command: Command) -> Command:
    """Options that are named as class_parameters names its arguments."""
    return with_options(_NEUTRINOS, command)


def interaction_and_rest(values: dict[str, Any]) -> tuple[Interaction, dict[str, Any]]:
    """The interaction, and the other options that have a value."""
    given = {name: value for name, value in values.items() if value is not None and value is not False}
    if sum(name in given for name in ("log10_G_eff", "G_eff", "z_int", "g", "log10_G", "G", "rates")) != 1:
        others = "--z-int, --g, --log10-G or --rates" if "rates" in values else "--z-int"
        raise click.UsageError(
            f"give the coupling as exactly one of --log10-geff and --geff, or else {others}"
        )
    if ("z_int" in given) != ("n" in given):
        raise click.UsageError("a power law needs both --z-int and --power")
    is_heavy = "G" in given or "log10_G" in given
    of_a_mediator = {"thermal"} if is_heavy else {"flavours", "kind", "mixing", "thermal"}
    if ("g" in given) != ("m_phi" in given) or (of_a_mediator & given.keys() and "g" not in given):
        raise click.UsageError("a mediator needs both --g and --m-phi, or --log10-G if it is heavy")
    strength = given.pop("log10_G_eff", UNSET)
    names: tuple[str, ...]
    if "z_int" in given:
        strength = PowerLaw(given.pop("z_int"), given.pop("n"), given.pop("coefficients", (1.0,)))
    elif "g" in given:
        given.pop("thermal", None)
        names = ("g", "m_phi", *Mediator._optional)
        strength = Mediator._at({name: given.pop(name) for name in names if name in given}, {})
    elif is_heavy:
        names = ("log10_G", "G", *HeavyMediator._optional)
        strength = HeavyMediator._at({name: given.pop(name) for name in names if name in given}, {})
    elif "rates" in given:
        strength = read_rates(given.pop("rates"))
    choices = ("G_eff", "coefficients", "operator", "statistics", "basis_size")
    interaction = as_interaction(strength, **{name: given.pop(name) for name in choices if name in given})
    assert interaction is not None
    return interaction, given
