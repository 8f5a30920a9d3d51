"""Loads optional dependencies on use."""

from __future__ import annotations

import importlib
from typing import Any

_HINTS = {
    "matplotlib": "pip install matplotlib",
    "mpmath": "pip install mpmath",
    "sympy": "pip install sympy",
    **{
        name: f"pip install {name}"
        for name in ("cobaya", "getdist", "loky", "cloudpickle", "threadpoolctl", "filelock")
    },
    "nautilus": "pip install nautilus-sampler",
    "primat": "pip install primat",
    "mpi4py": "pip install mpi4py",
    "classy": "pip install classy (mainline CLASS) or pip install classy-community (CLASS++)",
}


def require_module(name: str) -> Any:
    package = name.partition(".")[0]
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(f"this needs {package} ({error}); install it with: {_HINTS[package]}") from error
