"""A scalar mediator of any mass."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._collision import mediator, thermalisation
from ..._collision.rates import interaction_rate, neutrino_temperature, opacity
from ..._support.arguments import IntegerLike
from .. import collision_terms
from .base import Damping
from .scalar import Scalar

_LAST_ELL = 24  # its rate serves every higher ℓ
_EARLIEST, _LATEST = 1e-17, 10.0  # a, at T_cmb = 1 K
# The table's rows in ln x. They are close around the resonance, and elsewhere the rate is nearly a power law.
_LOG_X = np.r_[-60:-16:1.0, -16:-4:0.2, -4:0:0.1, 0:5.4:0.04, 5.4:8:0.2, 8:42:1.0]
_HARMLESS = 0.01  # a smaller ΔN_eff needs no warning


@dataclass(frozen=True, init=False)
class Mediator(Scalar, name="mediator"):
    """Scattering by a scalar with the coupling ½ g φ Σ ν̄ν, and the `mass` in eV or as a quantity.

    Multipole ℓ is damped at mediator_rate(ℓ, mass/T, g, flavours) T. Of the three flavours, those that do not
    couple stream freely. It runs on CAMB only. The background stays as it is, so a run warns if the mediator
    would thermalise. ThermalMediator is the model for that case.

    >>> Mediator(1e-12, 10)
    Mediator(g=1e-12, mass=10.0, flavours=3)
    """

    _title = "Mediator"

    def __init__(self, g: float, mass: float, flavours: IntegerLike = 3) -> None:
        super().__init__(g, mass, flavours)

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

    def _cautions(self, heaviest_neutrino: Callable[[], float]) -> list[str]:
        found, mass = [], 1e-6 * self.mass
        if (extra := thermalisation.extra_radiation(self.g, mass, self.flavours)) > _HARMLESS:
            remedy = "ThermalMediator follows it, unless scattering matters too"
            if thermalisation.is_early(self.g, mass, self.flavours):
                remedy = "add that to N_eff to see what it does"
            found.append(
                f"the mediator would thermalise and leave Delta N_eff = {extra:.2f}, which the fixed "
                f"background lacks; {remedy}"
            )
        if self.mass < thermalisation.LEAST_MASS_RATIO * (neutrino := heaviest_neutrino()):
            found.append(self._too_near_the_threshold(neutrino))
        return found


Mediator.__module__ = "nukernel"  # the name that pickles store
