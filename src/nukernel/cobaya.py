"""Theories and likelihoods for Cobaya, which a YAML file names as nukernel.cobaya.CAMB and so on."""

from ._support.optional import require_module

require_module("cobaya")

from ._boltzmann.abundances import Abundances  # noqa: E402
from ._boltzmann.camb.theory import CAMB  # noqa: E402
from ._boltzmann.classy.theory import CLASS  # noqa: E402
from ._boltzmann.forest import Forest  # noqa: E402
from ._emulator.theory import Emulator  # noqa: E402

__all__ = ["CAMB", "CLASS", "Abundances", "Emulator", "Forest"]

# Cobaya stores these names in a chain's files.
CAMB.__module__ = CLASS.__module__ = Abundances.__module__ = Emulator.__module__ = Forest.__module__ = (
    __name__
)
