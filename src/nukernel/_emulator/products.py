"""A theory's state as named arrays, and back.

A name is the path to a leaf, as in `Cl/total`. A key that is a tuple stands as its repr, and the entries of a
tuple as #0, #1, ...
"""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Products: TypeAlias = dict[str, NDArray[Any]]

SERVED = (
    *("Cl", "unlensed_Cl", "lensed_scal_Cl", "Pk_grid", "Pk_interpolator", "sigma_R", "sigma8_z", "fsigma8"),
    *("Hubble", "angular_diameter_distance", "comoving_radial_distance", "angular_diameter_distance_2"),
    *("Omega_b", "Omega_cdm", "Omega_nu_massive"),
)
SPECTRA = SERVED[:3]
DERIVED = "derived/"  # begins the name of a derived parameter
OF_ANOTHER_THEORY = "@"  # begins the name of a further Theory's numbers
CAMBS_RESULTS = "CAMBdata"  # no run keeps that object, so only a Theory within the run can use it
INPUTS = ("params", "dependency_params")
NUMERIC = "biufc"  # NumPy's kinds


class NotEmulableError(ValueError):
    """Numbers do not stand for the whole of a Theory's results."""


def name_of_entry(theory: str, key: Any) -> str:
    """Returns the name of the product for one entry of a further Theory's results."""
    return f"{OF_ANOTHER_THEORY}{theory}/{key!r}"


def _leaves(value: Any, path: tuple[str, ...]) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, tuple):
        value = {f"#{index}": each for index, each in enumerate(value)}
    if isinstance(value, Mapping):
        for key, each in value.items():
            yield from _leaves(each, (*path, key if isinstance(key, str) else repr(key)))
    elif value is not None:
        array = np.array(value)
        if array.dtype.kind not in "biufU":
            raise NotEmulableError(
                f"the fit cannot emulate {'/'.join(path)} in the Boltzmann code's state, which is no real "
                "array; compute it in a further Theory"
            )
        yield "/".join(path), array


def flatten(state: Mapping[Any, Any]) -> Products:
    kept = {key: value for key, value in state.items() if key not in (*INPUTS, CAMBS_RESULTS)}
    return dict(sorted(_leaves(kept, ())))


def cropped(products: Products, last_multipole: int | None) -> Products:
    """CAMB returns more multipoles than it was asked for, and their number varies from point to point."""
    if last_multipole is None:
        return products
    return {
        name: array[: last_multipole + 1] if array.ndim and name.partition("/")[0] in SPECTRA else array
        for name, array in products.items()
    }


def plain(value: Any) -> Any:
    """An input parameter as JSON can hold it. It may be a number, a text or a list."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    try:
        return float(value)
    except (TypeError, ValueError):
        return value if isinstance(value, str | None) else repr(value)


@cache
def _keys(name: str) -> list[Any]:
    return [ast.literal_eval(key) if key.startswith("(") else key for key in name.split("/")]


def restore(products: Products, state: dict[Any, Any]) -> None:
    for name, array in products.items():
        if name.startswith(OF_ANOTHER_THEORY):
            continue
        *folders, last = _keys(name)
        value = array.copy() if array.ndim else array.item()  # a likelihood may change it in place
        place = state
        index = None
        if isinstance(last, str) and last.startswith("#"):
            index, last = int(last[1:]), folders.pop()
        for folder in folders:
            place[folder] = place.get(folder) or {}
            place = place[folder]
        if index is None:
            place[last] = value
        else:  # the names are sorted as text, in which #10 comes before #2
            entries = [*place.get(last, ())]
            entries += [None] * (index + 1 - len(entries))
            entries[index] = value
            place[last] = tuple(entries)
