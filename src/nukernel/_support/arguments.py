"""Argument checks whose errors name the offending value."""

from __future__ import annotations

import math
import numbers
import operator
import reprlib
from collections.abc import Collection
from typing import Any, SupportsIndex, TypeAlias

from .units import magnitude

IntegerLike: TypeAlias = SupportsIndex | float
MAX_INT64 = 2**63 - 1


def describe(value: object) -> str:
    """Show a value briefly. Python refuses to print an int of more than 4300 digits."""
    if isinstance(value, numbers.Integral):
        whole = int(value)
        if whole.bit_length() > 128:
            return f"a {'negative ' * (whole < 0)}{whole.bit_length()}-bit integer"
        return str(value)
    return reprlib.repr(_scalar(value))


def _scalar(value: Any) -> Any:
    """Returns Python's own number for one of NumPy's, without importing NumPy."""
    if type(value).__module__ != "numpy" or getattr(value, "shape", None) != ():
        return value
    if value.dtype.kind == "f":
        return float(value)
    return value.item() if value.dtype.kind in "bciuOSU" else value[()]


def as_integer(value: Any, name: str, minimum: int = 0, maximum: int | None = None) -> int:
    """Accept any integer type, or a float with an exact integer value, within the bounds."""
    if type(value) is not int:
        value = _scalar(magnitude(value, name))
    if type(value) is int:
        whole = value
    elif isinstance(value, float):
        if not math.isfinite(value) or value != int(value):
            raise ValueError(f"{name} must be a whole number, got {describe(value)}")
        whole = int(value)
    else:
        try:
            if isinstance(value, bool):
                raise TypeError
            whole = operator.index(value)
        except TypeError:
            raise TypeError(
                f"{name} must be an integer, got {describe(value)} ({type(value).__name__})"
            ) from None
    if whole < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {describe(value)}")
    if maximum is not None and whole > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, got {describe(value)}")
    return whole


def as_real(value: Any, name: str, unit: str = "") -> float:
    """Accept one finite real number, or a quantity that converts to the unit."""
    value = _scalar(magnitude(value, name, unit))
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {describe(value)} ({type(value).__name__})")
    try:
        real = float(value)
    except OverflowError:
        real = math.inf
    if not math.isfinite(real):
        raise ValueError(f"{name} must be finite, got {describe(value)}")
    return real


def as_choice(value: object, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {describe(value)}")
    return value


def check_executor(executor: object) -> None:
    if executor is not None and not (hasattr(executor, "map") and hasattr(executor, "shutdown")):
        raise TypeError(f"executor must be a concurrent.futures.Executor, got {describe(executor)}")
    if hasattr(executor, "get_executor"):  # a Dask client's map() returns futures, which are all true
        raise TypeError("executor is a Dask client; pass client.get_executor()")
