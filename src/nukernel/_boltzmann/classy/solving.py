"""One run of the installed CLASS."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..._support.optional import require_module
from .flavors import Parameters


@contextmanager
def solved(parameters: Parameters, *, background_only: bool = False) -> Iterator[Any]:
    classy = require_module("classy")
    cosmology = classy.Class()
    try:
        cosmology.set(parameters)
        cosmology.compute(*[["background"]] * background_only)
        yield cosmology
    except (classy.CosmoSevereError, classy.CosmoComputationError) as error:
        cause = str(error).strip().splitlines()[-1].lstrip("=>")  # the rest is the call stack
        raise RuntimeError(f"CLASS failed: {cause}") from error
    finally:
        cosmology.struct_cleanup()
