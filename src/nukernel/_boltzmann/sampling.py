"""What the two Cobaya theory classes share."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from cobaya.log import LoggedError

from .neutrinos import COUPLING_NAMES, OutOfRangeError

INTERACTION_PARAMS = (*COUPLING_NAMES, "N_free_streaming")


def split_off(values: Mapping[str, Any], names: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values with these names, and the rest."""
    chosen = {name: value for name, value in values.items() if name in names}
    return chosen, {name: value for name, value in values.items() if name not in chosen}


def require_one_coupling(theory: Any, given: Collection[str]) -> None:
    if sum(name in given for name in COUPLING_NAMES) != 1:
        raise LoggedError(
            theory.log, "give exactly one of log10_G_eff and G_eff under params, sampled or fixed"
        )


def reject(theory: Any, error: OutOfRangeError) -> bool:
    """Says so once, since a prior that reaches beyond the range is cut there."""
    if not getattr(theory, "_has_rejected", False):
        theory.log.warning("%s. Such points are rejected.", error)
        theory._has_rejected = True
    return False
