"""Theory classes for Cobaya, which a YAML file names as nukernel.cobaya.CAMB and nukernel.cobaya.CLASS."""

from ._support.optional import require_module

require_module("cobaya")

from ._boltzmann.camb.theory import CAMB  # noqa: E402
from ._boltzmann.classy.theory import CLASS  # noqa: E402

__all__ = ["CAMB", "CLASS"]

# Cobaya stores these names in a chain's files.
CAMB.__module__ = CLASS.__module__ = __name__
