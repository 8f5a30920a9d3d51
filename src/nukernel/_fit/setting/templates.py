"""Any result of another Theory as a vector of numbers, and back.

The result may hold objects, such as splines or tables of loop integrals. Pickle takes it apart: the arrays
and the floats are its `leaves`, and the rest is its `skeleton`, which must be the same at every point.
"""

from __future__ import annotations

import io
import math
import pickle
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from ..._support.arrays import Floats

_NUMBERS = (float, complex, np.inexact)
_SHARED = (type, CodeType, ModuleType)  # the same at every point, so their constants are no leaves
_DISTURBANCE = 0.01  # beyond the tolerance of any cache


class NotServableError(Exception):
    """The numbers of a Theory's state do not stand for the whole of it."""


class Parts(NamedTuple):
    skeleton: bytes
    leaves: list[Any]
    shared: list[Any]

    def has_leaves_of(self, other: Parts, indices: Iterable[int]) -> bool:
        if len(self.leaves) != len(other.leaves):
            return False
        return all(np.array_equal(self.leaves[i], other.leaves[i], equal_nan=True) for i in indices)

    def is_like(self, other: Parts | None) -> bool:
        if other is None or self.skeleton != other.skeleton:
            return False
        return self.has_leaves_of(other, range(len(self.leaves)))

    def disturbed(self, indices: Iterable[int]) -> Parts:
        """With other numbers in these leaves."""
        leaves = list(self.leaves)
        for index in indices:
            leaves[index] = leaves[index] + _DISTURBANCE * (abs(leaves[index]) + (leaves[index] == 0))
        return self._replace(leaves=leaves)

    def joined(self, of_the_model: Mapping[str, Any]) -> Any:
        known = {"leaf": list(map(_copied, self.leaves)), "shared": self.shared, "model": of_the_model}
        return _Joiner(self.skeleton, known).load()


def _copied(leaf: Any) -> Any:
    return leaf.copy() if isinstance(leaf, np.ndarray) else leaf


def _with_attributes(kind: type, attributes: Mapping[str, Any]) -> Any:
    value: Any = object.__new__(kind)
    vars(value).update(attributes)
    return value


def _is_only_its_attributes(value: Any) -> bool:
    """A copy of an object that frees something when it dies would free that twice."""
    kind: Any = type(value)
    return hasattr(value, "__dict__") and kind.__new__ is object.__new__ and not hasattr(kind, "__del__")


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
            if _is_only_its_attributes(value):
                return _with_attributes, (type(value), vars(value))
            return object, ()


class _Joiner(pickle.Unpickler):
    def __init__(self, skeleton: bytes, known: Mapping[str, Any]) -> None:
        super().__init__(io.BytesIO(skeleton))
        self._known = known

    def persistent_load(self, reference: tuple[str, Any]) -> Any:
        kind, key = reference
        return self._known[kind][key]


def take_apart(result: Any, of_the_model: Mapping[str, Any]) -> Parts:
    """`of_the_model` names the components and the provider, to which a result may refer."""
    stream = io.BytesIO()
    splitter = _Splitter(stream, of_the_model)
    try:
        splitter.dump(result)
    except Exception as error:  # an object's own pickling may raise anything
        raise NotServableError(f"its results cannot be pickled ({error})") from error
    return Parts(stream.getvalue(), list(map(_copied, splitter.leaves)), splitter.shared)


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
    """Only the `used` leaves are served. Any others but the `constants` are NaN, so that a use shows."""

    skeleton: bytes
    shared: Sequence[Any]
    forms: Sequence[_Form]
    used: Sequence[int]
    constants: Mapping[int, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, parts: Parts) -> Template:
        forms = [_Form.of(leaf) for leaf in parts.leaves]
        return cls(parts.skeleton, parts.shared, forms, range(len(forms)))

    @cached_property
    def _blanks(self) -> dict[int, Any]:
        return {index: form.blank() for index, form in enumerate(self.forms)}

    @cached_property
    def size(self) -> int:
        return sum(self.forms[index].size for index in self.used)

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the blanks, which pickle would write out in full."""
        return Template, (self.skeleton, self.shared, self.forms, self.used, self.constants)

    def numbers(self, leaves: Sequence[Any]) -> Floats:
        if not self.used:  # such as a list of timings, which may grow
            return np.empty(0)
        if len(leaves) != len(self.forms) or any(_Form.of(leaves[i]) != self.forms[i] for i in self.used):
            raise NotServableError("its results change their shape from point to point")
        return np.concatenate([_real_numbers(leaves[index]) for index in self.used])

    def rebuilt(self, numbers: Floats, of_the_model: Mapping[str, Any]) -> Any:
        """A new one at each call, since a likelihood may change it in place."""
        leaves = {index: _copied(leaf) for index, leaf in self.constants.items()}
        start = 0
        for index in self.used:
            form = self.forms[index]
            leaves[index] = form.filled(numbers[start : start + form.size])
            start += form.size

        known = {"leaf": self._blanks | leaves, "shared": self.shared, "model": of_the_model}
        return _Joiner(self.skeleton, known).load()
