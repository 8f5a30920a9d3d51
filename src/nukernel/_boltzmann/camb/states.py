"""Loads the state of a CAMBparams from an earlier nukernel, or from stock CAMB."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import Any

from .packing import upgrade
from .patches import FIELDS


def _in_our_classes(value: Any) -> Any:
    """A stock state holds stock objects, which belong to another Fortran library."""
    if isinstance(value, list):
        return [_in_our_classes(each) for each in value]
    package, _, module = type(value).__module__.partition(".")
    if package != "camb":
        return value
    ours = getattr(importlib.import_module(f"nukernel._camb.{module}"), type(value).__name__)()
    ours.__setstate__({name: _in_our_classes(each) for name, each in value.__getstate__().items()})
    return ours


def loadable(state: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the state as this build's CAMBparams takes it."""
    found = {name: _in_our_classes(value) for name, value in state.items()}
    found["nukernel_data"] = upgrade(state.get("nukernel_data", []))
    found.pop("nukernel_species", None)  # format 4 had this field, and always left it empty
    return {name: [] for name in FIELDS} | found
