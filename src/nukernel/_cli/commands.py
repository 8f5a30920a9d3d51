"""The commands. They parse and print, in ASCII, and leave the computing to the library."""

from __future__ import annotations

import importlib

import click

from .._version import __version__

_MODULES = {
    "compare": "fit",
    "exact": "exact",
    "exclusion": "fit",
    "export": "boltzmann",
    "figures": "results",
    "fit": "fit",
    "install": "boltzmann",
    "spectrum": "boltzmann",
    "table": "results",
    "verify": "results",
}


class _LoadedOnUse(click.Group):
    """So an exact value does not wait for NumPy."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        command: click.Command = getattr(
            importlib.import_module(f".{_MODULES[cmd_name]}", __package__), cmd_name
        )
        return command


@click.group(cls=_LoadedOnUse, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__)
def cli() -> None:
    """Exact collision integrals I and damping coefficients alpha of self-interacting neutrinos.

    Write a number as 50000, 50_000, 5e4, 10^5 or 10**5, and an inclusive range as 2..17 or 2-17.
    """
