"""The error from neutrinos that still collide when they are slow, where no collision term here holds."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._collision.population.moments import Moments
from ..._support.arrays import Floats
from ..models.base import Damping
from ..neutrinos import BeyondModelError

_WARNED_FROM, _REFUSED_FROM = 5e-4, 0.01  # of the estimated error of P(k)
_ERROR_BY_EXPOSURE = 0.045  # measured; docs/spectra.md has the cases
_CAUSE = (
    "the neutrinos still collide after they have become slow, where the collision term, which is that of "
    "massless particles, does not hold"
)
_LN_A = np.linspace(-16, 0, 321)
_HUBBLE_LENGTH = 2997.92458  # Mpc at h = 1
# At T_cmb = 2.7255 K: Ω h² of the photons and of one massless species, and that of a massive one over a m / p
_PHOTONS, _NEUTRINO = 2.473e-5, 5.616e-6


def _shear_rate(collisions: Damping | Moments, T_cmb: float, hubble: Callable[[Any], Any]) -> Floats:
    """Returns Γ/H of the quadrupole at each of _LN_A, for the state that collides most."""
    if isinstance(collisions, Moments):
        ln_a, rates = collisions.ln_a, collisions.damping[:, 2]
    else:
        a, matrix = collisions.a * T_cmb**collisions.a_power, collisions.matrices[2]
        unit = T_cmb**collisions.temperature_power * (
            hubble(collisions.hubble_at) if collisions.hubble_at else 1
        )
        factor = matrix.sum(axis=1).max() if collisions.couples_states else matrix[0, 0]
        ln_a, rates = np.log(a), unit * factor * collisions.rates[:, 0]
    found = np.exp(np.interp(_LN_A, ln_a, np.log(np.maximum(rates, 1e-300)), -700, -700))
    return np.asarray(
        found if isinstance(collisions, Moments) else found / (np.exp(_LN_A) * hubble(np.exp(_LN_A)))
    )


def estimated_error(params: Any, collisions: Damping | Moments, streaming: float) -> float:
    """Returns that of P(k). It grows as the square of the e-folds in which slow neutrinos collide."""
    count = params.nu_mass_eigenstates if params.num_nu_massive and params.omnuh2 > 0 else 0
    if not count:
        return 0.0
    matter, heat = params.ombh2 + params.omch2 + params.omnuh2, (params.TCMB / 2.7255) ** 4
    radiation = heat * (_PHOTONS + params.N_eff * _NEUTRINO)

    def hubble(a: Any) -> Any:
        return np.sqrt(radiation / a**4 + matter / a**3 + max(params.h**2 - matter, 0)) / _HUBBLE_LENGTH

    densities = params.omnuh2 * np.array(params.nu_mass_fractions[:count])
    species = np.maximum(params.nu_mass_degeneracies[:count], 1e-9)
    slowness = (np.exp(_LN_A)[:, None] * densities / (species * heat * _NEUTRINO)) ** 2  # m² / p²
    colliding = np.minimum(1, _shear_rate(collisions, params.TCMB, hubble))
    e_folds = (_LN_A[1] - _LN_A[0]) * colliding @ (slowness / (1 + slowness))
    interacting = np.clip((params.N_eff - streaming) / species.sum(), 0, 1)
    return float(_ERROR_BY_EXPOSURE * interacting * e_folds**2 @ densities / matter)


def cautions(params: Any, collisions: Damping | Moments | None, streaming: float) -> list[str]:
    """Raises BeyondModelError if the error is too large for a warning."""
    error = 0 if collisions is None else estimated_error(params, collisions, streaming)
    if error > _REFUSED_FROM:
        raise BeyondModelError(
            f"{_CAUSE}; P(k) would be off by about {100 * error:.2g} %. Lower the coupling or the masses"
        )
    return [f"{_CAUSE}; P(k) may be off by {100 * error:.1g} %"] if error > _WARNED_FROM else []
