"""A model's kinetics, as our Fortran reads them.

CAMBparams.nukernel_data holds only the model (see packing.py). Each calculation takes a copy of the
parameters with two arrays for their present cosmology, so none can go stale. Matrices run by columns.

nukernel_background, which is empty if the model leaves the background alone:

    the coupled N_eff before and after its heating, the first scale factor with collisions, the number of
    rows, the heating of the massless species and of five massive ones, the coupled share of each, ln a, the
    excess energy, and its slope in ln a

nukernel_collisions begins with the number of its solver, and is only 0 if nothing collides. For a Damping:

    1, the temperature power, hubble_at, a_power, the cap, whether some neutrinos stream while others collide,
    the sizes of a row, of the table, of the basis, of the list of matrices, of the species and of the parts,
    the rows of packing.py, the matrices, each species' free share, each part's species and share of it,
    the fields of `Coupling` in their order

For Moments:

    2, the numbers of the times and of the functions, the last multipole, ln a,
    for each of those and each multipole: the other fields of `Moments` in their order
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._collision import rates
from ..._collision.population.moments import Moments
from ..._collision.population.universe import LN_A, Surroundings
from ..._support.arrays import Floats
from ..models.base import Background, Damping, Kinetics, Populated
from ..neutrinos import OutOfRangeError
from . import mass_states, packing, standard
from .loading import load_camb
from .mass_states import ROUNDING, Neutrinos, Parts

# The expansion is taken at this H0, so that a search for the H0 of an acoustic scale needs one solution only.
# Dark energy and curvature could matter only to a mediator that decays so late that it is very rare.
_ANY_H0 = 67.4
_SPECIES = 6  # the most that CAMB has
_LEAST_K = 10  # per Mpc; the tables hold up to here, or to the largest k of the parameters
_NO_SOLVER, _EXPLICIT, _IMPLICIT = 0, 1, 2
_UNLIKE = 0.2  # a state whose rate is below this share of another's streams while that one collides
_UNIT_RATE = np.array([0.0, 0, 1]).reshape(-1, 1, 1)


class Tables(NamedTuple):
    kinetics: Kinetics
    background: Floats
    collisions: Floats
    streaming: float  # the part of N_eff that never collides
    numbers: Floats  # the factor of each species' number


def _free_background(params: Any) -> Any:
    free, results = params.copy(), load_camb().CAMBdata()
    free.nukernel_data, free.nukernel_background, free.nukernel_collisions = [], [], []
    standard.restore(free)
    free.H0, free.omk = _ANY_H0, 0
    results.calc_background_no_thermo(free)
    return results


def neutrinos_in(params: Any) -> Neutrinos:
    """They do not depend on the dark energy, whose own background may be slow to solve."""
    plain = params.copy()
    plain.DarkEnergy = load_camb().dark_energy.DarkEnergyFluid()
    return mass_states.neutrinos_of(_free_background(plain))


def _of_background(background: Background, neutrinos: Neutrinos, parts: Parts, first_active: float) -> Floats:
    heatings = mass_states.mean_factors(neutrinos, parts, background.heating)
    coupled = parts.N_eff * np.take(background.is_coupled, parts.states)
    heated = np.bincount(parts.species, coupled * np.take(background.heating, parts.states), len(heatings))
    shares = heated / np.maximum(heatings * neutrinos.N_eff, ROUNDING)
    if neutrinos.N_eff[0] < ROUNDING:  # CAMB still evolves this species, and shows it
        shares[0] = shares[1:].max()
    head = [coupled.sum(), heated.sum(), first_active, len(background.ln_a)]
    of_species = np.pad([heatings, shares], ((0, 0), (0, _SPECIES - len(shares))))
    excess = coupled.sum() * background.energy - heated.sum()
    slopes = coupled.sum() * (background.energy - 3 * background.pressure)
    return np.concatenate([head, of_species.ravel(), background.ln_a, excess, slopes])


def _of_moments(moments: Moments) -> Floats:
    rows, multipoles, functions = moments.thermal.shape
    matrices = [moments.mass, moments.collisions, moments.streaming]
    entries = [each.swapaxes(2, 3).reshape(rows, multipoles, -1) for each in matrices]
    entries += [
        moments.thermal,
        np.repeat(moments.stress[:, None], multipoles, axis=1),
        moments.damping[..., None],
    ]
    head = [_IMPLICIT, rows, functions, multipoles - 1]
    return np.concatenate([head, moments.ln_a, np.concatenate(entries, axis=2).ravel()])


def _of_damping(damping: Damping, neutrinos: Neutrinos, free: Floats, heating: Sequence[float]) -> Floats:
    rows, matrices, some_stream = packing.rows_of(damping), damping.matrices, bool(free.any())
    of_parts: list[Any] = [[]]
    if damping.couples_states:
        parts = mass_states.parts_of(neutrinos, free)
        heated = neutrinos.N_eff * mass_states.mean_factors(neutrinos, parts, heating)
        parts = parts._replace(N_eff=parts.N_eff * np.take(heating, parts.states))
        coupling, matrices = mass_states.coupling_of(damping.matrices, parts), _UNIT_RATE
        of_parts = [parts.species, parts.N_eff / heated[parts.species]]
        of_parts += [each.ravel("F") for each in coupling]
        some_stream |= coupling.eigenvalues[2].min() < _UNLIKE * coupling.eigenvalues[2].max()
        held = np.bincount(parts.species, of_parts[1], len(free))
        free = np.where(held > 1 - ROUNDING, 0, 1 - held)
    else:
        free = free / (free + (1 - free) * heating[0])
    head = [
        _EXPLICIT,
        damping.temperature_power,
        damping.hubble_at,
        damping.a_power,
        packing.RATE_CAP,
        some_stream,
    ]
    head += [*rows.shape[::-1], matrices.shape[1], len(matrices), len(free), len(of_parts[0])]
    return np.concatenate([head, rows.ravel(), matrices.ravel(), free, *of_parts])


def _packed(kinetics: Kinetics, neutrinos: Neutrinos, streaming: float) -> Tables:
    background, collisions, total = *kinetics, sum(neutrinos.N_eff)
    if isinstance(collisions, Damping):
        streaming += collisions.free_share * total
    if streaming > total + ROUNDING:
        raise OutOfRangeError(f"the number of free species, {streaming:g}, exceeds N_eff = {total:g}")
    free, first_active = mass_states.free_shares(neutrinos, streaming), 1.0
    if collisions is None or streaming > total - ROUNDING:
        of_collisions = np.array([_NO_SOLVER], float)
    elif isinstance(collisions, Damping):
        of_collisions = _of_damping(
            collisions, neutrinos, free, background.heating if background else (1, 1, 1)
        )
    else:
        of_collisions, first_active = _of_moments(collisions), math.exp(collisions.ln_a[0])
    if background is None:
        return Tables(kinetics, np.empty(0), of_collisions, streaming, np.ones(len(free)))
    parts = mass_states.parts_for(neutrinos, free, background)
    of_background = _of_background(background, neutrinos, parts, first_active)
    numbers = mass_states.mean_factors(neutrinos, parts, background.numbers)
    return Tables(kinetics, of_background, of_collisions, total - of_background[0], numbers)


@lru_cache(maxsize=2)
def _solved(model: Populated, surroundings: Surroundings, neutrinos: Neutrinos) -> Tables:
    is_idle = surroundings.N_eff < ROUNDING
    kinetics = Kinetics(None, None) if is_idle else model._kinetics(surroundings)
    return _packed(kinetics, neutrinos, surroundings.N_free)


def surroundings_of(params: Any, streaming: float) -> tuple[Surroundings, Neutrinos]:
    results = _free_background(params)
    neutrinos = mass_states.neutrinos_of(results)
    surroundings = Surroundings(
        tuple(results.h_of_z(np.expm1(-np.array(LN_A))) * rates.inverse_mpc()),
        params.TCMB,
        sum(neutrinos.N_eff) - streaming,
        streaming,
        mass_states.masses_of_the_states(neutrinos),
        max(params.Accuracy.AccuracyBoost, 1),
        max(params.Transfer.kmax, _LEAST_K),
    )
    return surroundings, neutrinos


def tables_for(params: Any, model: Populated | Damping, streaming: float) -> Tables:
    """`streaming` is the user's N_free_streaming."""
    if isinstance(model, Damping):
        return _packed(Kinetics(None, model), neutrinos_in(params), streaming)
    return _solved(model, *surroundings_of(params, streaming))


def prepared(params: Any) -> Any:
    """Returns what CAMB's Fortran gets in place of the user's parameters."""
    if not len(params.nukernel_data) and not len(params.nukernel_collisions):  # a result's have its tables
        return params
    copy = params.copy()
    copy.nukernel_background, copy.nukernel_collisions = [], []
    if len(params.nukernel_data):
        tables = tables_for(params, *packing.unpack(params.nukernel_data))
        copy.nukernel_background, copy.nukernel_collisions = tables.background, tables.collisions
    return copy


def extra_radiation(params: Any) -> float:
    """Returns what the model has added to N_eff by today."""
    if not packing.has_a_background(params.nukernel_data):
        return 0.0
    background = tables_for(params, *packing.unpack(params.nukernel_data)).kinetics.background
    return background.extra_radiation if background else 0.0
