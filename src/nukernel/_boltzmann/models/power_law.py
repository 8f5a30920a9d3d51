"""A rate that goes as a power of 1 + z."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .. import collision_terms
from ..neutrinos import Coefficients, within
from .base import ALL_TIMES, Damping, Interaction, Stored, frozen_coefficients

POWER_RANGE = (-5, 7)
MAX_Z_INT = 1e12


@dataclass(frozen=True, init=False)
class PowerLaw(Stored, name="power-law"):
    """An interaction with the rate Γ = H(z_int) [(1+z)/(1+z_int)]ⁿ, where H is that of the cosmology.

    Multipole ℓ is damped at α_ℓ Γ. `coefficients` lists α_2, α_3, ..., whose last value repeats, or names a
    set as in `spectra`. `n` runs from -5 to 7: the contact interaction has 5, and a light mediator 1.

    >>> PowerLaw(1000, 1)
    PowerLaw(z_int=1000.0, n=1.0, coefficients=(1.0,))
    """

    z_int: float
    n: float
    coefficients: str | tuple[float, ...]

    _title = "power law"
    _is_physical = False
    _codes = ("camb", "class")
    _parameters = (("log10_z_int", "z_int"), ("n_int",))
    _example: ClassVar = {"z_int": 1e4, "n_int": 5}
    _defaults: ClassVar = {"coefficients": [1.0]}

    def __init__(self, z_int: float, n: float, coefficients: Coefficients = (1.0,)) -> None:
        vars(self).update(
            z_int=within(z_int, "z_int", 0, MAX_Z_INT),
            n=within(n, "n", *POWER_RANGE),
            coefficients=frozen_coefficients(coefficients),
        )

    def _damping(self) -> Damping:
        a, a_int = np.array(ALL_TIMES), 1 / (1 + self.z_int)
        rates = a * (a_int / a) ** self.n
        return Damping(a, rates[:, None], collision_terms.ansatz(self.coefficients), hubble_at=a_int)

    @classmethod
    def _at(cls, values: Mapping[str, Any], options: Mapping[str, Any]) -> Interaction:
        z_int = values.get("z_int")
        if z_int is None:
            z_int = min(10 ** within(values["log10_z_int"], "log10_z_int", -12, 12), MAX_Z_INT)
        return cls(z_int, values["n_int"], options["coefficients"])

    def __str__(self) -> str:
        return f"a power law with z_int = {self.z_int:.6g} and n = {self.n:g}"


PowerLaw.__module__ = "nukernel"  # the name that pickles store
