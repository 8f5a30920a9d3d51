"""A scalar mediator of any mass."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..._collision import mediator, thermalisation
from ..._collision.rates import interaction_rate, neutrino_temperature, opacity
from ..._support.arguments import IntegerLike, as_integer
from .. import collision_terms
from ..neutrinos import within
from .base import Damping, Interaction, Stored

_LAST_ELL = 24  # its rate serves every higher ℓ
_MASSES = 1e-12, 1e12  # eV
_EARLIEST, _LATEST = 1e-17, 10.0  # a, at T_cmb = 1 K
# The table's rows in ln x. They are close around the resonance, and elsewhere the rate is nearly a power law.
_LOG_X = np.r_[-60:-16:1.0, -16:-4:0.2, -4:0:0.1, 0:5.4:0.04, 5.4:8:0.2, 8:42:1.0]
_HARMLESS = 0.01  # a smaller ΔN_eff needs no warning


@dataclass(frozen=True, init=False)
class Mediator(Stored, name="mediator"):
    """Scattering by a scalar with the coupling ½ g φ Σ ν̄ν, and the `mass` in eV or as a quantity.

    Multipole ℓ is damped at mediator_rate(ℓ, mass/T, g, flavours) T. Of the three flavours, those that do not
    couple stream freely. It runs on CAMB only. The background stays as it is, so a run warns if the mediator
    would thermalise.

    >>> Mediator(1e-12, 10)
    Mediator(g=1e-12, mass=10.0, flavours=3)
    """

    g: float
    mass: float
    flavours: int

    _title = "Mediator"
    _parameters = (("log10_g", "g"), ("log10_m_phi", "m_phi"))
    _optional = ("flavours",)
    _example: ClassVar = {"g": 0, "m_phi": 1}

    def __init__(self, g: float, mass: float, flavours: IntegerLike = 3) -> None:
        vars(self).update(
            g=within(g, "g", 0, 1),
            mass=within(mass, "mass", *_MASSES, "eV"),
            flavours=as_integer(flavours, "flavours", 1, 3),
        )

    @classmethod
    def _at(cls, values: Mapping[str, Any], options: Mapping[str, Any]) -> Interaction:
        g = values["g"] if "g" in values else 10 ** within(values["log10_g"], "log10_g", -300, 0)
        mass = (
            values["m_phi"]
            if "m_phi" in values
            else 10 ** within(values["log10_m_phi"], "log10_m_phi", -12, 12)
        )
        return cls(g, mass, values.get("flavours", 3))

    def _damping(self) -> Damping:
        today = neutrino_temperature(1.0)  # MeV
        a = np.exp(_LOG_X) * today / (1e-6 * self.mass)
        first, last = np.searchsorted(a, [_EARLIEST, _LATEST])
        rows = slice(max(first - 1, 0), last + 1)
        in_inverse_mpc = -opacity(1, T_cmb=1) / interaction_rate(1, today)
        rates = mediator.rates(_LAST_ELL, np.exp(_LOG_X[rows]), self.g, self.flavours)[:, 2:]
        return Damping(
            a[rows],
            np.maximum(rates, 0) * today * in_inverse_mpc,
            collision_terms.ansatz((1.0,)),
            temperature_power=1,
            a_power=1,
            free_share=1 - self.flavours / 3,
        )

    def _cautions(self) -> list[str]:
        extra = thermalisation.extra_radiation(self.g, 1e-6 * self.mass, self.flavours)
        text = (
            f"the mediator would thermalise and leave Delta N_eff = {extra:.2f}, which the fixed "
            f"background lacks; "
            "add that to N_eff to see what it does"
        )
        return [text] * (extra > _HARMLESS)

    def __str__(self) -> str:
        return f"a mediator of {self.mass:g} eV with g = {self.g:g}"


Mediator.__module__ = "nukernel"  # the name that pickles store
