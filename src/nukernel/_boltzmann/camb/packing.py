"""The interaction as CAMBparams.nukernel_data, one array that copies and pickles carry along.

Format 3 holds a Damping:

    -3, basis size, free species, rate cap, temperature power, hubble_at, rows, columns, a_power, free share,
    for each row: ln a, the last corner, the next corner, and the rates of ℓ = 2, 3, ...,
    M_0, M_1, ...

Format 5 is format 3 with the mark -5, and with matrices between the three mass states.

Format 6 is for a model with its own background, whose kinetics depend on the cosmology:

    -6, free species, the ASCII codes of the JSON list of its name and its arguments

Format 4 had -4, free species, the number of the model's arguments, those, and the ASCII codes of its name.
Format 2 lacked a_power and the free share. Format 1 began with the basis size: then came the rate today at
T_cmb = 1 K, the free species, the cap on that rate, and the matrices.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._floats.doubles import alpha
from ..._support.arrays import Floats
from ..models.base import MODELS, Damping, Populated
from ..models.contact import Contact

_MARK_OF_RATES, _MARK_OF_A_MODEL, _MARK_OF_STATES = -3, -6, -5
_HEAD, _HEAD_OF_FORMAT_2, _ROW_HEAD = 10, 8, 3
# In units of k + aH; CAMB's AccuracyBoost multiplies it. It caps G_eff² T⁵ at 100 of those.
RATE_CAP = 100 * float(alpha(2))

_BEYOND_ANY_RUN = (-60.0, 5.0)  # ln a
_JUMP = 1e-9  # the width in ln a of the table's edges
_CORNER_TOLERANCE = 0.05  # in ln r
_IRRELEVANT_RATE = 1e-8  # per Mpc, far below any aH
_CAREFUL_PASSES = 12


def _corners(ln_a: Floats, rates: Floats) -> Floats:
    """The ln a of rows between which every rate is nearly one power law (Douglas and Peucker's method)."""
    logs, chosen = np.log(rates + _IRRELEVANT_RATE), np.zeros(ln_a.size, bool)
    chosen[[0, -1]] = True
    for done in range(ln_a.size):
        lines = np.transpose([np.interp(ln_a, ln_a[chosen], column[chosen]) for column in logs.T])
        misses = np.abs(logs - lines).max(axis=1) * ~chosen
        if misses.max() <= _CORNER_TOLERANCE:
            break
        worst = np.maximum.reduceat(misses, np.flatnonzero(chosen))[np.cumsum(chosen) - 1]
        chosen |= (misses > _CORNER_TOLERANCE) & ((misses == worst) | (done >= _CAREFUL_PASSES))
    return np.unique(ln_a[chosen])


def rows_of(damping: Damping) -> Floats:
    ln_a = np.log(damping.a)
    ln_a = np.r_[_BEYOND_ANY_RUN[0], ln_a[0] - _JUMP, ln_a, ln_a[-1] + _JUMP, _BEYOND_ANY_RUN[1]]
    rates = np.pad(damping.rates, ((2, 2), (0, 0)))
    corners = np.r_[ln_a[:2], _corners(ln_a[2:-2], damping.rates), ln_a[-2:]]
    # Each corner is moved out a little, so that a step can reach it and the time since it is never zero.
    gaps = np.diff(corners)
    margins = np.clip(0.02 * np.minimum(np.r_[gaps, 1], np.r_[1, gaps]), 1e-6, 1e-4)
    last = np.minimum(np.searchsorted(corners, ln_a, "right") - 1, corners.size - 2)
    return np.column_stack([ln_a, (corners - margins)[last], (corners + margins)[last + 1], rates])


def _pack_model(name: str, arguments: Sequence[Any], free_species: float) -> Floats:
    text = json.dumps([name, *arguments], default=str)  # complex numbers become texts, which models read
    return np.array([_MARK_OF_A_MODEL, free_species, *text.encode()])


def pack(model: Populated | Damping, free_species: float) -> Floats:
    if isinstance(model, Populated):
        return _pack_model(model._name, model._arguments(), free_species)
    damping, rows = model, rows_of(model)
    mark = _MARK_OF_STATES if damping.couples_states else _MARK_OF_RATES
    head = [mark, damping.matrices.shape[1], free_species, RATE_CAP]
    head += [damping.temperature_power, damping.hubble_at, len(rows), damping.rates.shape[1]]
    head += [damping.a_power, damping.free_share]
    return np.concatenate([head, rows.ravel(), damping.matrices.ravel()])


def has_a_background(stored: Sequence[float]) -> bool:
    return bool(len(stored) and stored[0] == _MARK_OF_A_MODEL)


def unpack(stored: Sequence[float]) -> tuple[Populated | Damping, float]:
    """Returns the model, and the species that the user lets stream freely."""
    if has_a_background(stored):
        return _unpack_model(stored)
    if stored[0] not in (_MARK_OF_RATES, _MARK_OF_STATES) or len(stored) <= _HEAD:
        raise ValueError("nukernel_data must come from add_interaction")
    head, body = np.split(np.array(stored), [_HEAD])
    mark, size, free_species, _, power, hubble_at, count, columns, a_power, free_share = head.tolist()
    rows, matrices = np.split(body, [int(count * (_ROW_HEAD + columns))])
    rows, matrices = rows.reshape(int(count), -1)[2:-2], matrices.reshape(-1, int(size), int(size))
    units = power, hubble_at, a_power
    damping = Damping(
        np.exp(rows[:, 0]), rows[:, _ROW_HEAD:], matrices, *units, free_share, mark == _MARK_OF_STATES
    )
    return damping, free_species


def _unpack_model(stored: Sequence[float]) -> tuple[Populated, float]:
    _, free_species, *text = map(float, stored)
    name, *arguments = json.loads(bytes(map(int, text)))
    kind: Any = MODELS.get(name)
    if kind is None:
        raise ValueError(f"this CAMBparams has the model {name}; upgrade nukernel to run it")
    return kind(*arguments), free_species


def upgrade(stored: Sequence[float]) -> Sequence[float] | Floats:
    """A pickle's array, in today's format."""
    if not len(stored) or stored[0] in (_MARK_OF_RATES, _MARK_OF_A_MODEL, _MARK_OF_STATES):
        return stored
    if stored[0] == -4:
        _, free_species, count, *rest = map(float, stored)
        arguments = [int(each) if each.is_integer() else each for each in rest[: int(count)]]
        return _pack_model(bytes(map(int, rest[int(count) :])).decode(), arguments, free_species)
    if stored[0] == -2:
        return [_MARK_OF_RATES, *stored[1:_HEAD_OF_FORMAT_2], 0, 0, *stored[_HEAD_OF_FORMAT_2:]]
    if stored[0] < 0:
        raise ValueError(f"this CAMBparams was pickled in format {-stored[0]:g}; upgrade nukernel to read it")
    size, rate_today, free_species, _, *matrices = stored
    unit = Contact(0)._damping()
    damping = unit._replace(
        rates=rate_today / unit.a[:, None] ** 4, matrices=np.reshape(matrices, (-1, int(size), int(size)))
    )
    return pack(damping, free_species)
