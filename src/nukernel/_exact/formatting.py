"""format() for a number that is known through enclosures. It reads as a float's does, to any precision."""

from __future__ import annotations

import re
from decimal import Decimal

from . import rounding
from .rounding import Enclosure

_SPECIFICATION = re.compile(
    r"(?:(?P<fill>.)?(?P<align>[<>=^]))?(?P<sign>[-+ ]?)(?P<no_negative_zero>z?)(?P<alternate>#?)"
    r"(?P<zeros>0?)(?P<width>\d{0,7})(?P<grouping>[,_]?)(?:\.(?P<precision>\d+))?(?P<kind>[eEfFgG%]?)",
    re.DOTALL,
)


def _split(digits: str, after_point: int) -> tuple[str, str]:
    digits = digits.rjust(after_point + 1, "0")
    return digits[: len(digits) - after_point], digits[len(digits) - after_point :]


def _parts(enclose: Enclosure, kind: str, precision: int, keep_zeros: bool) -> tuple[str, str, str]:
    """The digits before and after the point, and what follows them."""
    if kind in ("f", "%"):
        scaled = rounding.to_integer(enclose, precision + 2 * (kind == "%"))
        return *_split(str(abs(scaled)), precision), "%" * (kind == "%")
    count = precision + 1 if kind == "e" else max(precision, 1)
    mantissa, exponent = rounding.to_significant(enclose, count)
    digits, leading = str(abs(mantissa)).ljust(count, "0"), exponent + count - 1 if mantissa else 0
    fixed = kind != "e" and -4 <= leading < count - (not kind)
    whole, fraction = _split(digits, count - 1 - leading * fixed)
    if kind != "e" and not keep_zeros:
        fraction = fraction.rstrip("0") or "0" * (fixed and not kind)
    return whole, fraction, "" if fixed else f"e{leading:+03d}"


def format_number(enclose: Enclosure, specification: str) -> str | None:
    """None if the specification asks for no digits, and so is one for text."""
    if not (match := _SPECIFICATION.fullmatch(specification)):
        raise ValueError(f"an exact value cannot be formatted as {specification!r}; use e, f, g or %")
    field = match.groupdict("")
    if not field["kind"] and not field["precision"]:
        return None
    precision = rounding.check_digits(int(field["precision"] or 6), minimum=0)
    whole, fraction, suffix = _parts(enclose, field["kind"].lower(), precision, bool(field["alternate"]))
    tail = (
        "." * bool(fraction or field["alternate"])
        + fraction
        + (suffix.upper() if field["kind"].isupper() else suffix)
    )
    negative = rounding.sign(enclose) < 0 and not (
        field["no_negative_zero"] and not (whole + fraction).strip("0")
    )

    # Decimal lays out the sign, the groups and any padding between them.
    fill, width = field["fill"] or field["zeros"] or " ", int(field["width"] or 0)
    align = field["align"] or ("=" if field["zeros"] else ">")
    inner = max(width - len(tail), 1) if align == "=" else 1
    padding = f"{field['sign']}0" if fill == "0" else f" ={field['sign']}"
    head = format(Decimal("-" * negative + whole), f"{padding}{inner}{',' * bool(field['grouping'])}f")
    head = head.replace(",", field["grouping"])
    start = 1 if negative or field["sign"].strip("-") else 0
    text = head[:start] + head[start:].replace(" ", fill) + tail
    return text if align == "=" else format(text, f"{fill}{align}{width or ''}")
