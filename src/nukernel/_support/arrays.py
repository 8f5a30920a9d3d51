"""Array arguments in the manner of scipy.special, with errors that name the offending element."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import memory
from .arguments import MAX_INT64, as_integer, as_real, describe
from .units import magnitude

Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]


def _element_name(name: str, index: tuple[int, ...]) -> str:
    return f"{name}[{', '.join(map(str, index))}]" if index else name


def _first(mask: NDArray[np.bool_]) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(mask.argmax(), mask.shape)))


def as_array(values: Any, name: str) -> NDArray[Any]:
    """A numeric array where that changes no element, and otherwise an array of the original objects."""
    values = magnitude(values, name)
    if isinstance(values, range):
        memory.require(32 * max((values.stop - values.start) // values.step, 1), describe(values))
        if values and max(abs(values[0]), abs(values[-1]), abs(values.step)) < 2**62:
            return values[0] + values.step * np.arange(len(values), dtype=np.int64)
        values = list(values)
    if hasattr(values, "mask") and np.ma.is_masked(values):  # hasattr spares the import of numpy.ma
        raise ValueError(f"{_element_name(name, _first(np.ma.getmaskarray(values)))} is masked")
    if not isinstance(values, list | tuple):
        array = np.asarray(values)
        if array.size > 1 << 22:  # a broadcast view can be far larger than its memory
            memory.require(16 * array.size, f"an array of shape {array.shape}")
        return array
    # NumPy would turn True into 1, and round a large integer that stands beside a float.
    objects = np.array(values, dtype=object)
    if set(map(type, objects.flat)) in ({int}, {float}):
        numeric = np.array(values)
        if numeric.dtype.kind == "i" or type(objects.flat[0]) is float:
            return numeric
    return objects


def _convert_each(array: NDArray[Any], name: str, convert: Callable[[Any, str], Any], dtype: type) -> Any:
    converted = [convert(item, _element_name(name, index)) for index, item in np.ndenumerate(array)]
    return np.array(converted, dtype=dtype).reshape(array.shape)


def as_orders(values: ArrayLike, maximum: int = MAX_INT64, *, check_sign: bool = True) -> Integers:
    """Whole numbers from 0 to `maximum`. A caller that finds negative int64 values itself can skip a pass."""
    array = as_array(values, "ell")
    if array.dtype.kind not in "iuf":
        orders: Integers = _convert_each(
            array, "ell", lambda x, name: as_integer(x, name, 0, maximum), np.int64
        )
        return orders
    if check_sign or array.dtype != np.int64:
        if array.dtype.kind == "f":
            wrong = ~((array >= 0) & (array < np.longdouble(maximum + 1)) & (array == np.floor(array)))
        else:
            wrong = (array < 0) | (array.astype(np.uint64, copy=False) > np.uint64(maximum))
        if wrong.any():
            index = _first(wrong)
            as_integer(array[index], _element_name("ell", index), 0, maximum)
    return array.astype(np.int64, copy=False)


def as_reals(values: ArrayLike, name: str, minimum: float = -np.inf, maximum: float = np.inf) -> Floats:
    """Finite real numbers within the bounds."""
    array = as_array(values, name)
    reals: Floats = (
        array.astype(np.float64, copy=False)
        if array.dtype.kind in "iuf"
        else _convert_each(array, name, as_real, np.float64)
    )
    refuse(~np.isfinite(reals), reals, name, "finite")
    refuse(reals < minimum, reals, name, f"at least {minimum:g}")
    refuse(reals > maximum, reals, name, f"at most {maximum:g}")
    return reals


def refuse(wrong: NDArray[np.bool_], values: NDArray[Any], name: str, requirement: str) -> None:
    if wrong.any():
        index = _first(wrong)
        raise ValueError(f"{_element_name(name, index)} must be {requirement}, got {describe(values[index])}")


def scalar_or_array(result: Floats) -> float | Floats:
    return float(result) if result.ndim == 0 else result
