"""Makes a function of arrays behave as a ufunc of scipy.special does.

It gains `out` and `where`, keeps masks, and gives pandas, xarray and Dask inputs back as their own type.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, Protocol, TypeAlias, cast, overload

import numpy as np

from .arrays import Floats, as_array, scalar_or_array
from .units import magnitude

Arguments = ParamSpec("Arguments")
Scalar: TypeAlias = float | np.integer[Any] | np.floating[Any]

_PLAIN = frozenset((int, float, str, range, np.ndarray, np.int64, np.float64))
_CONTAINER_PACKAGES = ("pandas", "xarray", "dask")


class Elementwise(Protocol[Arguments]):
    """How a type checker sees such a function."""

    __name__: str

    @overload
    def __call__(self, *args: Scalar, **kwargs: Scalar) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, ell: Scalar, *, statistics: str) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Floats: ...
    @overload
    def __call__(self, *args: Any, out: Any, **kwargs: Any) -> Floats: ...
    @overload
    def __call__(self, *args: Any, where: Any, **kwargs: Any) -> Floats: ...


def typed(function: Callable[Arguments, Any]) -> Elementwise[Arguments]:
    """For a function that has its own quick path, and calls `apply` itself."""
    return cast("Elementwise[Arguments]", function)


class _AsUfunc:
    """What a container's __array_ufunc__ needs. It calls this again with the arrays that it holds."""

    nout, signature = 1, None

    def __init__(self, function: Callable[..., Any], names: tuple[str, ...], options: dict[str, Any]) -> None:
        self.function, self.names, self.options = function, names, options
        self.nin, self.__name__ = len(names), function.__name__

    def __call__(self, *inputs: Any, dtype: object = None) -> Any:
        return self.function(**dict(zip(self.names, inputs, strict=True)), **self.options)


def _package(value: object) -> str | None:
    if not hasattr(type(value), "__array_ufunc__"):
        return None
    packages = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    return next((package for package in packages if package in _CONTAINER_PACKAGES), None)


def _through_container(ufunc: _AsUfunc, inputs: list[Any]) -> Any:
    inputs = [np.asarray(value) if isinstance(value, list | tuple | range) else value for value in inputs]
    for value in inputs:
        if package := _package(value):
            # Without a dtype, Dask would try the function on made-up values, which it may refuse.
            hint = {"dtype": np.float64} if package == "dask" and hasattr(value, "chunks") else {}
            result = value.__array_ufunc__(ufunc, "__call__", *inputs, **hint)
            if result is not NotImplemented:
                return result
    raise TypeError(f"{ufunc.__name__} cannot combine {', '.join(type(x).__name__ for x in inputs)}")


def _without_mask(value: Any) -> tuple[Any, Any]:
    """The data, and the mask or None."""
    if not (isinstance(value, np.ndarray) and hasattr(value, "mask")):
        return value, None
    data = value.unmasked if hasattr(value, "unmasked") else np.ma.getdata(value)  # astropy's, or NumPy's
    if (unit := getattr(value, "unit", None)) is not None and not hasattr(
        data, "to_value"
    ):  # a table's column
        data = np.asarray(data) << unit
    return data, np.broadcast_to(value.mask, value.shape)


def _only_where(compute: Callable[..., Any], inputs: dict[str, Any], wanted: Any) -> Floats:
    """NaN elsewhere. A wanted element stands in for each of the others, so errors name the right index."""
    wanted, *arrays = np.broadcast_arrays(wanted, *(as_array(value, name) for name, value in inputs.items()))
    if not wanted.any():
        return np.full(wanted.shape, np.nan)
    first = np.unravel_index(wanted.argmax(), wanted.shape)
    filled = (np.where(wanted, array, array[(*first, ...)]) for array in arrays)
    return np.where(wanted, compute(**dict(zip(inputs, filled, strict=True))), np.nan)


def _as_out(out: Any) -> Any:
    target = out[0] if isinstance(out, tuple) and len(out) == 1 else out
    if not isinstance(target, np.ndarray) or not np.can_cast(np.float64, target.dtype, "same_kind"):
        kind = getattr(target, "dtype", type(target).__name__)
        raise TypeError(f"out must be a NumPy array of floats, got {kind}")
    if hasattr(target, "unit") or hasattr(target, "units"):
        raise TypeError("out must have no unit, since the results are plain numbers")
    return target


def apply(
    public: Callable[..., Any],
    compute: Callable[..., Any],
    inputs: dict[str, Any],
    out: Any,
    where: Any,
    units: dict[str, str] | None = None,
    options: dict[str, Any] | None = None,
) -> Any:
    """compute(**inputs, **options), where `public` is the function that the user called."""
    compute = functools.partial(compute, **options or {})
    if out is None and where is True and _PLAIN.issuperset(map(type, inputs.values())):
        return compute(**inputs)
    units = units or {}
    split = {name: _without_mask(value) for name, value in inputs.items()}
    data = {name: magnitude(value, name, units.get(name, "")) for name, (value, _) in split.items()}
    masks = [mask for _, mask in split.values() if mask is not None]

    if out is None and any(map(_package, [*inputs.values(), where])):
        given = {
            name: data[name] if mask is None else np.ma.array(data[name], mask=mask)
            for name, (_, mask) in split.items()
        }
        given |= {} if where is True else {"where": where}
        return _through_container(_AsUfunc(public, tuple(given), options or {}), list(given.values()))

    target, chosen = None if out is None else _as_out(out), np.asarray(where)
    if chosen.dtype != bool:
        raise TypeError(f"where must be True, False or an array of them, got {chosen.dtype}")
    hidden = functools.reduce(np.logical_or, masks, np.False_)
    everywhere = where is True and not masks
    result = np.asarray(compute(**data) if everywhere else _only_where(compute, data, chosen & ~hidden))
    if target is not None:
        if np.broadcast_shapes(result.shape, target.shape) != target.shape:
            raise ValueError(f"out has shape {target.shape}, but the result has shape {result.shape}")
        np.copyto(target, result, where=chosen & ~hidden)
        result = target
    if masks or hasattr(target, "mask"):
        result = result if hasattr(result, "mask") else np.ma.array(result)
        result.mask = np.where(chosen, hidden, np.ma.getmaskarray(result))
        return result if result.ndim or target is not None else result[()]
    return scalar_or_array(result) if target is None else target


def elementwise(*plain: str, **units: str) -> Callable[[Callable[Arguments, Any]], Elementwise[Arguments]]:
    """Takes the names of the arguments that broadcast, as keywords with a unit where they have one."""

    def decorate(function: Callable[Arguments, Any]) -> Elementwise[Arguments]:
        signature = inspect.signature(function)
        run: Callable[..., Any] = function

        @functools.wraps(function)
        def wrapper(*args: Any, out: Any = None, where: Any = True, **kwargs: Any) -> Any:
            if out is None and where is True and _PLAIN.issuperset(map(type, (*args, *kwargs.values()))):
                return run(*args, **kwargs)
            options = dict(signature.bind(*args, **kwargs).arguments)
            inputs = {name: options.pop(name) for name in (*plain, *units) if name in options}
            return apply(wrapper, run, inputs, out, where, units, options)

        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in (("out", None), ("where", True))
        ]
        wrapper.__dict__["__signature__"] = signature.replace(
            parameters=[*signature.parameters.values(), *added]
        )
        return cast("Elementwise[Arguments]", wrapper)

    return decorate
