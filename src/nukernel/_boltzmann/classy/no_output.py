"""With no `output`, mainline frees our two lists as it reads them, and aborts when it frees them again.

3.4.1 does that in a search, such as for θ_s, and 3.4.5 in every cleanup.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import wraps
from typing import Any

from .flavors import Parameters

LISTS = ("beta_idr", "alpha_idm_dr")


def has_output(parameters: Mapping[str, Any]) -> bool:
    return bool(re.search("cl|pk|tk|sd", str(parameters.get("output", "")).lower()))


def with_output(parameters: Parameters, flavor: str) -> Parameters:
    return {**parameters, "output": "mPk"} if flavor == "class" and not has_output(parameters) else parameters


def guard_dicts_merged_by_hand() -> None:
    """A dict without a base can hold no `output`, which would replace the user's. So Class.compute adds it.

    That touches only runs that would abort. Older releases' compiled class allows no such change, and needs
    none outside a search.
    """
    with suppress(ImportError, TypeError, AttributeError):
        from classy import Class

        if hasattr(original := Class.compute, "guards_output"):
            return

        @wraps(original)
        def compute(self: Any, *arguments: Any, **options: Any) -> Any:
            if all(key in self.pars for key in LISTS) and not has_output(self.pars):
                self.set({"output": "mPk"})
            return original(self, *arguments, **options)

        compute.guards_output = True  # type: ignore[attr-defined]
        Class.compute = compute
