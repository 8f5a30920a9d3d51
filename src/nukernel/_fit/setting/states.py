"""A further Theory's results as numbers, and back.

They are what its `calculate` has put into `state`, unless the Theory names them with `emulated_arrays`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._emulator.products import INPUTS, NUMERIC, NotEmulableError
from ..._support.arrays import Floats

_NUMBERS = (bool, int, float, complex, np.bool_, np.number)
_CONSTANTS = (str, bytes, type(None))
_CONTAINERS = (dict, list, tuple)
_NAMED = "emulated_arrays"
LINES_TO_ADD = """\
    def emulated_arrays(self, state):  # returns the arrays that the likelihoods need
        return {"table": state["result"].table}

    def from_emulated(self, state, arrays):  # stands in for calculate
        state["result"] = Result(arrays["table"])"""


@dataclass(frozen=True)
class _Leaf:
    shape: tuple[int, ...] | None  # None for a single number
    kind: str  # NumPy's. A single real number has "f", since it may be an integer in only some runs.
    dtype: np.dtype[Any] = field(compare=False)

    def filled(self, numbers: Floats) -> Any:
        values = numbers[::2] + 1j * numbers[1::2] if self.kind == "c" else numbers
        if self.shape is not None:
            return (values if self.kind in "fc" else np.rint(values)).astype(self.dtype).reshape(self.shape)
        if self.dtype.kind in "biu" and values[0].is_integer():
            return self.dtype.type(values[0]).item()
        return values[0]


class _Container(NamedTuple):
    kind: type
    entries: dict[Any, Any]  # by key or by position


Structure: TypeAlias = dict[Any, Any]  # of each entry of the results: all of it but its numbers


class Results(NamedTuple):
    structure: Structure
    numbers: dict[Any, Floats]  # of each entry


def _split(value: Any, numbers: list[Floats]) -> Any:
    """Returns the structure, and appends the numbers. A subclass may hold more, so it is not plain."""
    if isinstance(value, _CONSTANTS):
        return value
    if type(value) in _CONTAINERS:
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return _Container(type(value), {key: _split(each, numbers) for key, each in items})
    is_array = type(value) is np.ndarray
    if not (is_array or isinstance(value, _NUMBERS)) or np.asarray(value).dtype.kind not in NUMERIC:
        raise NotEmulableError(f"its results hold an object of the type {type(value).__name__}")
    array = np.asarray(value)
    kind = array.dtype.kind
    numbers.append(array.astype(complex).ravel().view(float) if kind == "c" else array.astype(float).ravel())
    if is_array:
        return _Leaf(array.shape, kind, array.dtype)
    return _Leaf(None, "c" if kind == "c" else "f", array.dtype)


class _Reader:
    def __init__(self, numbers: Floats) -> None:
        self._numbers, self._start = numbers, 0

    def joined(self, structure: Any) -> Any:
        if isinstance(structure, _Container):
            entries = {key: self.joined(each) for key, each in structure.entries.items()}
            return entries if structure.kind is dict else structure.kind(entries.values())
        if not isinstance(structure, _Leaf):
            return structure
        start = self._start
        self._start += math.prod(structure.shape or ()) * (2 if structure.kind == "c" else 1)
        return structure.filled(self._numbers[start : self._start])


def names_its_arrays(theory: Any) -> bool:
    return getattr(theory, _NAMED, None) is not None


def _entries(theory: Any) -> Iterator[tuple[Any, Any]]:
    state = theory.current_state
    if not names_its_arrays(theory):
        yield from ((key, value) for key, value in state.items() if key not in INPUTS)
        return
    arrays = theory.emulated_arrays(state)
    if not isinstance(arrays, dict) or not hasattr(theory, "from_emulated"):
        raise NotEmulableError("its emulated_arrays must return a dict, and needs a from_emulated beside it")
    yield "derived", state["derived"]
    yield from (((_NAMED, key), value) for key, value in arrays.items())


def results_of(theory: Any) -> Results:
    """Returns those of its latest computation, or raises NotEmulableError if they are not plain."""
    if getattr(theory, _NAMED, True) is None:
        raise NotEmulableError("it sets emulated_arrays = None")
    found = Results({}, {})
    for key, value in _entries(theory):
        numbers: list[Floats] = []
        found.structure[key] = _split(value, numbers)
        found.numbers[key] = np.concatenate([np.empty(0), *numbers])
    return found


def put_back(theory: Any, state: dict[Any, Any], structure: Structure, numbers: Mapping[Any, Floats]) -> None:
    """Does what the Theory's `calculate` would. The arrays are new, so a likelihood may change them."""
    entries = {key: _Reader(numbers[key]).joined(each) for key, each in structure.items()}
    if not names_its_arrays(theory):
        state.update(entries)
        return
    state["derived"] = entries.pop("derived")
    theory.from_emulated(state, {key: value for (_, key), value in entries.items()})
