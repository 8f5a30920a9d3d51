"""The paper's interaction, through a very heavy mediator."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..._collision.rates import opacity
from ..._collision.statistics import Statistics
from ..._support.arguments import IntegerLike
from .. import collision_terms
from ..collision_terms import Operator
from ..neutrinos import UNSET, Coefficients, as_coupling, describe_coupling
from .base import ALL_TIMES, Damping, Interaction, frozen_coefficients


@dataclass(frozen=True)
class Contact(Interaction, name="contact"):
    """Γ = G_eff² T⁵. `coefficients` is None for the full operator."""

    log10_G_eff: float
    coefficients: str | tuple[float, ...] | None = "exact"
    statistics: Statistics = "maxwell-boltzmann"
    basis_size: int = 1

    n = 5

    _title = "full operator"
    _parameters = (("log10_G_eff", "G_eff"),)
    _example: ClassVar = {"log10_G_eff": -5}

    @classmethod
    def _at(cls, values: Mapping[str, Any], options: Mapping[str, Any]) -> Interaction:
        return cls.checked(as_coupling(values.get("log10_G_eff", UNSET), values.get("G_eff")), **options)

    def _refusal(self, code: str) -> str | None:
        return self._title if code == "class" and self.coefficients is None else None

    @classmethod
    def checked(
        cls,
        log10_G_eff: float,
        coefficients: Coefficients = "exact",
        operator: Operator = "ansatz",
        statistics: Statistics = "maxwell-boltzmann",
        basis_size: IntegerLike | None = None,
    ) -> Contact:
        chosen = collision_terms.ansatz_coefficients(coefficients, operator, statistics, basis_size)
        if chosen is None:
            return cls(log10_G_eff, None, statistics, collision_terms.as_basis_size(basis_size))
        return cls(log10_G_eff, frozen_coefficients(chosen), statistics)

    def _damping(self) -> Damping:
        a = np.array(ALL_TIMES)
        if self.coefficients is None:
            matrices = collision_terms.full_operator(self.basis_size, self.statistics)
        else:
            matrices = collision_terms.ansatz(self.coefficients)
        rates = -np.asarray(opacity(10**self.log10_G_eff, a, T_cmb=1))
        return Damping(a, rates[:, None], matrices, temperature_power=self.n)

    def _contact_coupling(self) -> float:
        return float(10 ** min(self.log10_G_eff, 300))

    def __str__(self) -> str:
        return describe_coupling(self.log10_G_eff)
