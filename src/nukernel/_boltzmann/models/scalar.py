"""The arguments that both models of a scalar mediator take."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ..._support.arguments import IntegerLike, as_integer
from ..neutrinos import within
from .base import Interaction, Stored

_MASSES = 1e-12, 1e12  # eV


@dataclass(frozen=True, init=False)
class Scalar(Stored):
    g: float
    mass: float
    flavours: int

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

    def _too_near_the_threshold(self, neutrino: float) -> str:
        return (
            f"the mediator's mass is too near the threshold of its decay: {self.mass:g} eV, with a neutrino "
            f"of {neutrino:.2g} eV. The decay is closed below twice that, and the rates of massless "
            "neutrinos need four times that"
        )

    def __str__(self) -> str:
        return f"a mediator of {self.mass:g} eV with g = {self.g:g}"
