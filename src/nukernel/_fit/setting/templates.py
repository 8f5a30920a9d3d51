"""Any other Theory's state as a vector of numbers, and back.

The state may hold objects, such as splines or tables of loop integrals. Pickle takes it apart: the arrays
and the floats are its `leaves`, and the rest is its `skeleton`, which must be the same at every point.
"""

from __future__ import annotations

import io
import math
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from ..._support.arrays import Floats
from .products import INPUTS

_NUMBERS = (float, complex, np.inexact)
_SHARED = (type, CodeType, ModuleType)  # the same at every point, so their constants are no leaves


class NotServableError(Exception):
    """The numbers of a Theory's state do not stand for the whole of it."""


class Parts(NamedTuple):
    skeleton: bytes
    leaves: list[Any]
    shared: list[Any]


class _Splitter(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, stream: io.BytesIO, of_the_model: Mapping[str, Any]) -> None:
        super().__init__(stream)
        self.leaves: list[Any] = []
        self.shared: list[Any] = []
        self._known: dict[int, tuple[str, Any]] = {
            id(each): ("model", name) for name, each in of_the_model.items()
        }

    def persistent_id(self, value: Any) -> tuple[str, Any] | None:
        if id(value) in self._known:
            return self._known[id(value)]
        if isinstance(value, _NUMBERS):
            self.leaves.append(value)
            return "leaf", len(self.leaves) - 1
        if type(value) is np.ndarray and value.dtype.kind in "fc":
            kind, kept = "leaf", self.leaves
        elif isinstance(value, _SHARED):
            kind, kept = "shared", self.shared
        else:
            return None
        self._known[id(value)] = kind, len(kept)
        kept.append(value)
        return self._known[id(value)]

    def reducer_override(self, value: Any) -> Any:
        """An object that cannot be pickled, such as a plan of FFTW's, gives way to an empty one."""
        if isinstance(value, FunctionType) or type(value) in self.dispatch_table:
            return super().reducer_override(value)
        try:
            return value.__reduce_ex__(self.proto)
        except Exception:  # its own pickling may raise anything
            return object, ()


class _Joiner(pickle.Unpickler):
    def __init__(self, skeleton: bytes, known: Mapping[str, Any]) -> None:
        super().__init__(io.BytesIO(skeleton))
        self._known = known

    def persistent_load(self, reference: tuple[str, Any]) -> Any:
        kind, key = reference
        return self._known[kind][key]


def take_apart(state: Mapping[Any, Any], of_the_model: Mapping[str, Any]) -> Parts:
    """`of_the_model` names the components and the provider, to which a state may refer."""
    stream = io.BytesIO()
    splitter = _Splitter(stream, of_the_model)
    try:
        splitter.dump({key: value for key, value in state.items() if key not in INPUTS})
    except Exception as error:  # an object's own pickling may raise anything
        raise NotServableError(f"its results cannot be pickled ({error})") from error
    leaves = [each.copy() if isinstance(each, np.ndarray) else each for each in splitter.leaves]
    return Parts(stream.getvalue(), leaves, splitter.shared)


class _Form(NamedTuple):
    """Of one leaf."""

    dtype: np.dtype[Any]
    shape: tuple[int, ...] | None  # None for a number

    @classmethod
    def of(cls, leaf: Any) -> _Form:
        return cls(np.asarray(leaf).dtype, leaf.shape if isinstance(leaf, np.ndarray) else None)

    @property
    def size(self) -> int:
        """In real numbers."""
        count = math.prod(self.shape or ())
        return 2 * count if self.dtype.kind == "c" else count

    def filled(self, numbers: Floats) -> Any:
        values = numbers[::2] + 1j * numbers[1::2] if self.dtype.kind == "c" else numbers
        return (
            self.dtype.type(values[0])
            if self.shape is None
            else values.astype(self.dtype).reshape(self.shape)
        )

    def blank(self) -> Any:
        nan = self.dtype.type(complex(np.nan, np.nan) if self.dtype.kind == "c" else np.nan)
        return nan if self.shape is None else np.broadcast_to(nan, self.shape)


def _real_numbers(leaf: Any) -> Floats:
    values = np.ravel(leaf)
    return values.astype(complex).view(float) if values.dtype.kind == "c" else values.astype(float)


@dataclass(frozen=True)
class Template:
    """Only the leaves that are `used` are served. The others are NaN, so that a use of one shows."""

    skeleton: bytes
    shared: Sequence[Any]
    forms: Sequence[_Form]
    used: Sequence[int]

    @classmethod
    def of(cls, parts: Parts) -> Template:
        forms = [_Form.of(leaf) for leaf in parts.leaves]
        return cls(parts.skeleton, parts.shared, forms, range(len(forms)))

    @cached_property
    def _blanks(self) -> dict[int, Any]:
        return {index: form.blank() for index, form in enumerate(self.forms)}

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the blanks, which pickle would write out in full."""
        return Template, (self.skeleton, self.shared, self.forms, self.used)

    def numbers(self, leaves: Sequence[Any]) -> Floats:
        if len(leaves) != len(self.forms) or any(_Form.of(leaves[i]) != self.forms[i] for i in self.used):
            raise NotServableError("its results change their shape from point to point")
        return np.concatenate([np.empty(0), *(_real_numbers(leaves[index]) for index in self.used)])

    def state(self, numbers: Floats, of_the_model: Mapping[str, Any]) -> dict[Any, Any]:
        """A new one at each call, since a likelihood may change it in place."""
        leaves, start = {}, 0
        for index in self.used:
            form = self.forms[index]
            leaves[index] = form.filled(numbers[start : start + form.size])
            start += form.size

        known = {"leaf": self._blanks | leaves, "shared": self.shared, "model": of_the_model}
        state: dict[Any, Any] = _Joiner(self.skeleton, known).load()
        return state
