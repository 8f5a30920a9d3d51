"""Laboratory limits on a scalar's couplings in the flavour basis, at 90 % confidence. Masses are in eV.

The masses and branching ratios are the Particle Data Group's, Int. J. Mod. Phys. A 41, 2630011 (2026).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad

from .flavours import Matrix
from .population.universe import ELECTRON_MASS

_LEPTONS = ELECTRON_MASS, 105.6583755e6
# A lighter scalar gets the limit at this mass. Its further rate comes from a small missing mass, which no
# experiment tells from an ordinary decay, and loops cancel that.
_LIGHTEST = 10e6
# EXO-200 (arXiv:2109.01327), with the weakest of its nuclear matrix elements, for a mass far below Q
_DOUBLE_BETA, _DOUBLE_BETA_BELOW = 0.9e-5, 0.1e6


class _Meson(NamedTuple):
    mass: float
    to_muon: float  # the branching ratio into μν


class _Decay(NamedTuple):
    meson: _Meson
    flavour: int
    most: float  # the limit on the branching ratio into the lepton and three neutrinos


_PION, _KAON = _Meson(139.57039e6, 0.999877), _Meson(493.677e6, 0.6356)
_DECAYS = {
    "pi -> e": _Decay(_PION, 0, 1.6e-7),
    "K -> e": _Decay(_KAON, 0, 6e-5),
    "K -> mu": _Decay(_KAON, 1, 1.0e-6),
}


def _two_body(lepton: float, neutrino: float) -> float:
    """Returns the width in an arbitrary unit. The arguments are squared masses, over the meson's."""
    kallen = (1 - lepton - neutrino) ** 2 - 4 * lepton * neutrino
    return (lepton + neutrino - (lepton - neutrino) ** 2) * math.sqrt(max(kallen, 0))


def _branching_ratio(decay: _Decay, mass: float) -> float:
    """Returns it for a unit coupling. The neutrino is virtual, and splits into the scalar and another."""
    lepton, muon, scalar = (
        (each / decay.meson.mass) ** 2 for each in (_LEPTONS[decay.flavour], _LEPTONS[1], mass)
    )
    heaviest = (1 - math.sqrt(lepton)) ** 2
    if scalar >= heaviest:
        return 0.0
    width = quad(lambda x: (1 - scalar / x) ** 2 * _two_body(lepton, x) / x, scalar, heaviest)[0]
    return float(decay.meson.to_muon * width / _two_body(muon, 0) / (32 * math.pi**2))


def scalar_limits(couplings: Matrix, mass: float) -> dict[str, float]:
    """Returns the largest g that each experiment allows, if it is sensitive to these couplings."""
    sizes = np.abs(couplings).round(12)  # a change of basis leaves rounding in place of zeros
    found = {}
    if sizes[0, 0] and mass <= _DOUBLE_BETA_BELOW:
        found["double beta decay"] = float(_DOUBLE_BETA / sizes[0, 0])
    for name, decay in _DECAYS.items():
        if rate := (sizes[decay.flavour] ** 2).sum() * _branching_ratio(decay, max(mass, _LIGHTEST)):
            found[name] = math.sqrt(decay.most / rate)
    return found
