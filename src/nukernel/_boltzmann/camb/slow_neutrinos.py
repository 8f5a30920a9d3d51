"""Whether neutrinos still collide after they have become slow, where no collision term here holds."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._support.arrays import Floats
from ..models.base import Damping

WARNING = (
    "the neutrinos still collide after they have become slow, where the collision term, which is that of "
    "massless particles, does not hold; P(k) and lensing may be off by 0.1 % or more"
)
LIMIT = 0.004  # measured: below it, what collisions do to slow neutrinos moves P(k) by under 4·10⁻⁴

_HUBBLE_LENGTH = 2997.92458  # Mpc at h = 1
# At T_cmb = 2.7255 K: Ω h² of the photons and of one massless species, and that of a massive one over a m / p
_PHOTONS, _NEUTRINO = 2.473e-5, 5.616e-6


def exposure(params: Any, damping: Damping, free_species: float) -> float:
    """The interacting share of the matter, times the largest (1 - v²) min(1, Γ/H) that it meets."""
    count = params.nu_mass_eigenstates if params.num_nu_massive and params.omnuh2 > 0 else 0
    if not count:
        return 0.0
    matter, heat = params.ombh2 + params.omch2 + params.omnuh2, (params.TCMB / 2.7255) ** 4
    radiation = heat * (_PHOTONS + params.N_eff * _NEUTRINO)

    def hubble(a: Any) -> Any:
        return np.sqrt(radiation / a**4 + matter / a**3 + max(params.h**2 - matter, 0)) / _HUBBLE_LENGTH

    rows = np.log(damping.a * params.TCMB**damping.a_power)
    ln_a = np.union1d(np.linspace(-16, 0, 161), rows[rows < 0])
    with np.errstate(divide="ignore"):
        logs = np.maximum(np.log(damping.rates[:, 0] * damping.matrices[2, 0, 0]), -700)
    a, rates = np.exp(ln_a), np.exp(np.interp(ln_a, rows, logs, -700, -700))
    rates *= params.TCMB**damping.temperature_power * (hubble(damping.hubble_at) if damping.hubble_at else 1)
    colliding: Floats = np.minimum(1, rates / (a * hubble(a)))

    densities = params.omnuh2 * np.array(params.nu_mass_fractions[:count])
    species = np.maximum(params.nu_mass_degeneracies[:count], 1e-9)
    slowness = (a[:, None] * densities / (species * heat * _NEUTRINO)) ** 2  # m² / p²
    interacting = np.clip((params.N_eff - free_species) / species.sum(), 0, 1)
    return float(interacting * (colliding * (slowness / (1 + slowness) @ densities)).max() / matter)
