"""PREFIX.emulator.npz, and the emulator that it holds.

The file has the runs and no trained state, so any later release can train on it. In format 1:

    about        the JSON of `About`, with "format" and "version"
    strengths    rows of the strength, its level and its warped level, in the order of the strength
    inputs       a row for each run, with the strength first, which is NaN for ΛCDM
    checked      the same for the points at which real runs have checked the emulator
    product:NAME that product of each run, along the first axis
"""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from .._support.arrays import Floats
from .frame import Coordinates, Frame, Inputs
from .products import Products
from .regression import ProductKinds, Regression

FORMAT, VERSION, ENDING = "nukernel-emulator", 1, "emulator.npz"
_PRODUCT = "product:"


class About(NamedTuple):
    varying: list[str]  # the Boltzmann code's inputs, with the strength first
    in_logs: list[str]  # those of them in whose logarithm the products are smoother
    own: list[str]  # those that only the interaction reads, beside the strength
    fixed: dict[str, Any]  # all its other inputs
    lcdm_place: float  # the warped level that stands for ΛCDM
    best_fits: list[dict[str, float]]  # the sampled parameters at the best fit of each mode


class Design(NamedTuple):
    """Where the runs lie."""

    about: About
    strengths: Floats
    inputs: Floats
    checked: Floats


class Trained:
    """It predicts a table with a row for each run. A row of inputs is one as in the `Design`."""

    def __init__(self, design: Design, table: Floats, kinds: ProductKinds) -> None:
        self.design, about = design, design.about
        self._in_logs, self._is_own = (np.isin(about.varying, each) for each in (about.in_logs, about.own))
        strengths = np.log(design.strengths[:, 0]) if self._in_logs[0] else design.strengths[:, 0]
        self._along = PchipInterpolator(strengths, design.strengths[:, 1:])
        self._frame = Frame(self._coordinates(design.inputs))
        self.regression = Regression(self.inputs(design.inputs), table, kinds)
        self._checked_variances = self.regression.variances(self.inputs(design.checked)).max(axis=0)

    def _coordinates(self, rows: Floats) -> Coordinates:
        rows, lcdm = rows.copy(), self.design.about.lcdm_place
        rows[:, self._in_logs] = np.log(rows[:, self._in_logs])
        levels, warped = self._along(rows[:, 0]).T
        warped, features = np.where(np.isnan(warped), lcdm, warped), rows[:, 1:][:, ~self._is_own[1:]]
        return Coordinates(features, rows[:, self._is_own], np.nan_to_num(levels), warped, lcdm)

    def inputs(self, rows: Floats) -> Inputs:
        return self._frame.inputs(self._coordinates(rows))

    def doubt(self, inputs: Inputs) -> float:
        """Returns its expected error at one point, over the largest one that real runs have checked."""
        return float(np.sqrt((self.regression.variances(inputs) / self._checked_variances).max(initial=0)))


def save(path: Path, design: Design, runs: list[Products]) -> None:
    about = json.dumps({"format": FORMAT, "version": VERSION, **design.about._asdict()})
    arrays: dict[str, Any] = {_PRODUCT + name: np.array([run[name] for run in runs]) for name in runs[0]}
    np.savez(path, allow_pickle=False, **design._asdict() | {"about": about}, **arrays)


def _read(stored: Mapping[str, Any]) -> tuple[Design, list[Products]]:
    about = json.loads(str(stored["about"]))
    if (about.pop("format"), version := about.pop("version")) != (FORMAT, VERSION):
        raise NotImplementedError(version)
    design = Design(About(**about), *(stored[name] for name in Design._fields[1:]))
    tables = {name.removeprefix(_PRODUCT): stored[name] for name in stored if name.startswith(_PRODUCT)}
    rows = range(len(design.inputs))
    return design, [{name: np.asarray(each[row]) for name, each in tables.items()} for row in rows]


def load(path: Path) -> tuple[Design, list[Products]]:
    """Raises ValueError if the file is damaged, or of a later format."""
    try:
        with path.open("rb") as stream, np.load(stream) as stored:
            return _read(stored)
    except NotImplementedError as error:
        raise ValueError(f"{path} has version {error}; it needs a newer nukernel") from None
    except (ValueError, KeyError, TypeError, IndexError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is damaged, or is no emulator of nukernel fit ({error!r})") from None
