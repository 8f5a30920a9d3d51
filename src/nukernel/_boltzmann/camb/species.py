"""A model with its own background, as CAMB gets it.

CAMBparams.nukernel_data holds only the model's name and arguments (see packing.py). Each calculation takes a
copy of the parameters with the tables for their present cosmology, so none can go stale. They are in
CAMBparams.nukernel_species, which nukernel_species.f90 reads:

    the coupled N_eff, its heating, the coupled shares of the massless and the massive neutrinos,
    the counts of the background's rows, of the active rows and of the functions, the last multipole,
    the background's ln a, excess energy and its slope in ln a,
    the active ln a,
    for each of those and each multipole: the fields of `Moments` in their order, with matrices by columns
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._collision import rates
from ..._support.arrays import Floats
from ..models.base import LN_A, Damping, Populated, Species, Surroundings
from ..neutrinos import OutOfRangeError
from . import packing
from .loading import load_camb

# The expansion is taken at this H0, so that a search for the H0 of an acoustic scale needs one solution only.
# Dark energy and curvature could matter only to a mediator that decays so late that it is very rare.
_ANY_H0 = 67.4
_SLOW_BELOW = 0.02  # eV; at this temperature the usual neutrino of 0.06 eV becomes slow
_ROUNDING = 1e-9


class Tables(NamedTuple):
    packed: Floats
    species: Species
    Delta_N_eff: float  # today
    damping: Damping | None  # of the shear


class _Neutrinos(NamedTuple):
    massless: float  # in N_eff
    massive: float
    heaviest: float  # in eV


def _neutrinos_of(results: Any) -> _Neutrinos:
    """From CAMB's background without any species of ours."""
    params = results.Params
    count = params.nu_mass_eigenstates
    degeneracies = np.array(results.grhormass[:count]) / results.grhor
    today = (
        1e6
        * rates.neutrino_temperature(params.TCMB)
        * (degeneracies / params.nu_mass_numbers[:count]) ** 0.25
    )
    masses = np.array(results.nu_masses[:count]) * today
    return _Neutrinos(
        results.grhornomass / results.grhor, float(degeneracies.sum()), float(masses.max(initial=0))
    )


def _free_background(params: Any) -> Any:
    free, results = params.copy(), load_camb().CAMBdata()
    free.nukernel_data, free.nukernel_species = [], []
    free.H0, free.omk = _ANY_H0, 0
    results.calc_background_no_thermo(free)
    return results


def heaviest_neutrino(params: Any) -> float:
    """Its mass in eV."""
    return _neutrinos_of(_free_background(params)).heaviest if params.omnuh2 > 0 else 0.0


def _coupled_shares(neutrinos: _Neutrinos, coupled: float) -> list[float]:
    """As for damping rates, the massless neutrinos are the first to stream freely."""
    streaming = neutrinos.massless + neutrinos.massive - coupled
    if streaming < _ROUNDING:
        return [1, 1]
    massless = 1 - streaming / max(neutrinos.massless, streaming)
    return [massless, coupled / max(neutrinos.massive, coupled)]


def _entries(species: Species) -> Floats:
    if (moments := species.moments) is None:
        return np.zeros((0, 1, 0))
    rows, multipoles = moments.thermal.shape[:2]
    matrices = [each.swapaxes(2, 3).reshape(rows, multipoles, -1) for each in moments[:3]]
    stress = np.repeat(moments.stress[:, None], multipoles, axis=1)
    return np.concatenate([*matrices, moments.thermal, stress, moments.damping[..., None]], axis=2)


def pack(species: Species, surroundings: Surroundings, neutrinos: _Neutrinos) -> Tables:
    # What is added after the neutrinos have become slow does not make them faster, and stays radiation.
    slow = math.log(1e6 * rates.neutrino_temperature(surroundings.T_cmb) / _SLOW_BELOW)
    heated, today = np.interp([slow, 0], species.ln_a, species.energy)
    moments, entries = species.moments, _entries(species)
    head = [species.N_eff, heated - 1, *_coupled_shares(neutrinos, species.N_eff)]
    head += [
        len(species.ln_a),
        len(entries),
        moments.thermal.shape[2] if moments else 0,
        entries.shape[1] - 1,
    ]
    excess = species.N_eff * np.array([species.energy - heated, species.energy - 3 * species.pressure])
    shear_rate, damping = moments.damping[:, 2] if moments else np.zeros(0), None
    if moments:
        a = np.exp(species.active_ln_a)
        hubble = (
            np.exp(np.interp(species.active_ln_a, LN_A, np.log(surroundings.hubble))) / rates.inverse_mpc()
        )
        damping = Damping(a, (shear_rate * a * hubble)[:, None], np.ones((3, 1, 1)))
    parts = [np.array(head, float), species.ln_a, excess.ravel(), species.active_ln_a, entries.ravel()]
    return Tables(np.concatenate(parts), species, species.N_eff * (today - 1), damping)


@lru_cache(maxsize=4)
def _tables(model: Populated, surroundings: Surroundings, neutrinos: _Neutrinos) -> Tables:
    return pack(model._species(surroundings), surroundings, neutrinos)


def tables_for(params: Any, model: Populated, free_species: float) -> Tables | None:
    """None if no neutrino is left to interact."""
    results = _free_background(params)
    neutrinos = _neutrinos_of(results)
    interacting = neutrinos.massless + neutrinos.massive - free_species
    if interacting < -_ROUNDING:
        raise OutOfRangeError(f"N_free_streaming = {free_species:g} exceeds N_eff")
    if interacting < _ROUNDING:
        return None
    hubble = results.h_of_z(np.expm1(-np.array(LN_A))) * rates.inverse_mpc()
    boost = max(params.Accuracy.AccuracyBoost, 1)
    surroundings = Surroundings(tuple(hubble), params.TCMB, interacting, neutrinos.heaviest, boost)
    return _tables(model, surroundings, neutrinos)


def _tables_of(params: Any) -> Tables | None:
    described = packing.described(params.nukernel_data)
    return tables_for(params, *described) if described else None


def prepared(params: Any) -> Any:
    """What CAMB's Fortran gets in place of the user's parameters."""
    tables = _tables_of(params)
    is_described = packing.described(params.nukernel_data) is not None
    if not is_described and not len(params.nukernel_species):  # those of a result carry its tables
        return params
    copy = params.copy()
    copy.nukernel_species = tables.packed if tables else []
    if is_described and tables is None:
        copy.nukernel_data = []
    return copy


def extra_radiation(params: Any) -> float:
    tables = _tables_of(params)
    return tables.Delta_N_eff if tables else 0.0
