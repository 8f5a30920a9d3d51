"""How a mediator changes helium and deuterium, from two runs of PRIMAT (Pitrou, Coc, Uzan and Vangioni)."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats
from ..._support.optional import require_module
from .background import Background
from .grid import Grid, Occupation
from .history import REFERENCE_MASS, History, comoving_photons, interpolated
from .universe import ELECTRON_MASS, FROZEN, Universe

_UNCHANGED = 3e-4  # in N_eff; it would move Y_p by 4·10⁻⁶
_TEMPERATURES = np.geomspace(4e7, FROZEN, 300)  # of the photons, in eV
_MOMENTA = np.geomspace(0.1, 30, 40)
# The plasma is ideal, as ours is, and a ratio needs no fine grid. PRIMAT's cache of weak rates goes by the
# name of a table, and not by its content.
_SETTINGS = {
    "external_scale_factor": True,
    "QED_corrections": False,
    "thermal_corrections": False,
    "sampling_nTOp_per_decade": 10,
    "weak_rate_cache": False,
    "save_nTOp": False,
    "show_progress": False,
    "strict_params": True,
}


class Ratios(NamedTuple):
    """Each is over its value without the mediator."""

    Y_p: float = 1.0
    DH: float = 1.0


def _table(
    solved: Background, mass: float, universe: Universe, grid: Grid, counts: Floats, electron: Floats
) -> Floats:
    """Returns PRIMAT's columns: m_e a, aT of the photons and of each flavour, a heating, and ν_e's spectrum.

    Only ν_e meets the nucleons, so the other flavours' temperature stands for all remaining energy.
    """
    surroundings = universe.surroundings
    total = universe.hotness**4 * (
        solved.energies @ counts + solved.mediator_energy + 3 * surroundings.N_free / surroundings.N_eff
    )
    own = solved.energies @ electron
    functions = grid.functions(_MOMENTA, solved.coefficients.shape[-1])
    spectrum = electron @ Occupation.of(functions, solved.coefficients).values * (np.exp(_MOMENTA) + 1) - 1
    columns = np.c_[universe.hotness * comoving_photons(solved, mass), own**0.25, total - own, spectrum]
    photons, of_electron, rest, *distortions = interpolated(
        -np.log(solved.photons), columns, -np.log(_TEMPERATURES)
    ).T
    others = (np.maximum(rest, 0) / 2) ** 0.25
    return np.array(
        [
            ELECTRON_MASS * photons / _TEMPERATURES,
            photons,
            of_electron,
            others,
            others,
            0 * rest,
            *distortions,
        ]
    ).T


def _abundances(table: Floats, ombh2: float) -> Floats:
    backend = require_module("primat.backend")
    with tempfile.TemporaryDirectory() as folder:
        tables = {"nevo_file": table[:, :6], "nevo_spectral_file": table, "nevo_grid_file": _MOMENTA}
        files = {name: str(Path(folder, name)) for name in tables}
        for name, each in tables.items():
            np.savetxt(files[name], each, "%.10g", ",")
        found = backend.run_bbn(_SETTINGS | files | {"Omegabh2": ombh2})
    return np.array([found["YPBBN"], found["DoH"]])


def abundance_ratios(history: History, electron: Floats, ombh2: float) -> Ratios:
    """`electron` has the share of ν_e in each mass state. `ombh2` is for the standard CMB temperature."""
    particle, universe, grid = history.particle, history.universe, history.grid
    in_time = (history.background.photons < _TEMPERATURES[0]) & (history.background.photons > FROZEN)
    presence = np.abs(history.extra_radiation) + history.mediator_energy
    if history.reference is None or presence[in_time].max() < _UNCHANGED:
        return Ratios()
    of_groups = np.bincount(particle.group_of, electron).astype(float)
    ours = _table(history.background, particle.mass, universe, grid, particle.counts, of_groups)
    standard = _table(history.reference, REFERENCE_MASS, universe, grid, np.array([3.0]), np.ones(1))
    return Ratios(*(_abundances(ours, ombh2) / _abundances(standard, ombh2)).tolist())
