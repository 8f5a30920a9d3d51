"""Exact collision integrals I_ℓ and damping coefficients α_ℓ of self-interacting neutrinos."""

import lazy_loader as _lazy

# The compiled core loads now, so that a broken installation fails here and no memory limit meets it later.
from ._exact import integrals as _integrals  # noqa: F401
from ._version import __version__ as __version__

# __init__.pyi lists the public names. Each loads on first use, which keeps the import quick.
__getattr__, _names, __all__ = _lazy.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*_names(), "__version__"]
