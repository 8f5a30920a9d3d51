"""Reads quantities from astropy, Pint and unyt by their methods, without importing any of them."""

from __future__ import annotations

from typing import Any

_PLAIN = {int, float}


def magnitude(value: Any, name: str, unit: str = "") -> Any:
    """The number in this unit, where "" is none. What has no unit is taken to be in it already."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, list | tuple):
        plain = set(map(type, value)) <= _PLAIN
        return value if plain else [magnitude(item, name, unit) for item in value]
    if hasattr(type(value), "quantity") and getattr(value, "unit", "") is not None:  # a table's column
        value = value.quantity
    convert = getattr(type(value), "m_as", None) or getattr(type(value), "to_value", None)
    if convert is None:
        return value
    try:
        return convert(value, unit)
    except Exception as error:  # each package has its own
        wanted = f"in {unit} or a unit that converts to it" if unit else "a number with no unit"
        found = getattr(value, "unit", None) or getattr(value, "units", None)
        raise ValueError(f"{name} must be {wanted}, got a quantity in {found}") from error
