"""Reads numbers as people type them. Nothing is evaluated as code."""

from __future__ import annotations

import re
import sys
import unicodedata
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import click

from .._support.arguments import MAX_INT64, as_integer, describe

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_UNSIGNED = rf"{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+"
_DECIMAL = re.compile(rf"({_UNSIGNED})(?:[eEdD]([+-]?[0-9]+))?")
_POWER = re.compile(
    rf"(?:({_UNSIGNED})\s*[*x]\s*)?({_DIGITS})\s*(?:\^|\*\*)\s*[({{]?([+-]?(?:{_UNSIGNED}))[)}}]?"
)
_RANGE_MARK = re.compile(r"\.\.|(?<=[0-9\s])-")
_OTHER_RANGE_MARK = re.compile(r"(?<=[0-9])\s*(?::|;|to)\s*(?=[0-9])")
_TYPOGRAPHY = str.maketrans(
    {
        **dict.fromkeys("\N{EN DASH}\N{EM DASH}\N{FIGURE DASH}\N{HYPHEN}\N{MINUS SIGN}", "-"),
        **dict.fromkeys("\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}", "x"),
    }
)
_MAX_LENGTH = 100
_MAX_EXPONENT = Fraction(500)


def _tidy(text: str) -> str:
    # Normalising alone would turn 10⁵ into 105.
    text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", lambda exponent: f"^{exponent[0]}", text)
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).strip()


def _value(text: str, name: str, examples: str) -> Fraction:
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"{describe(text)} is too long for {name}")
    if re.search("[0-9], ?[0-9]", text):
        raise ValueError(
            f"{text!r} is ambiguous: a comma can group thousands, mark decimals or separate values; "
            f"write it like {examples}"
        )
    unsigned = re.sub(r"^[+-]\s*", "", text)
    if match := _POWER.fullmatch(unsigned):
        factor, base, exponent = match[1] or "1", int(match[2]), Fraction(match[3].replace("_", ""))
    elif match := _DECIMAL.fullmatch(unsigned):
        factor, base, exponent = match[1], 10, Fraction(match[2] or 0)
    if not match or (base == 0 and exponent < 0):
        raise ValueError(f"cannot read {text!r} as {name}; write it as a finite number like {examples}")
    # A clamped exponent still gives a value that is too large, or not whole.
    whole_part, rest = divmod(max(-_MAX_EXPONENT, min(exponent, _MAX_EXPONENT)), 1)
    value = (
        Fraction(factor.replace("_", "")) * Fraction(base) ** int(whole_part) * Fraction(base ** float(rest))
    )
    return -value if text.startswith("-") else value


def parse_real(typed: str) -> float:
    value = _value(_tidy(typed), "a number", "-1.5, 0.03, 3e-2 or 10^-1.5")
    if abs(value) > sys.float_info.max:
        raise ValueError(f"{typed!r} is too large; it must be finite")
    return float(value)


def parse_whole(typed: str, name: str, minimum: int = 0, maximum: int | None = None) -> int:
    text = _tidy(typed)
    if _RANGE_MARK.search(text) or _OTHER_RANGE_MARK.search(text):
        raise ValueError(f"{text!r} is a range, and one number is wanted for {name}")
    if re.fullmatch(r"[0-9]{1,3}(\.[0-9]{3})+", text):
        raise ValueError(f"{text!r} is ambiguous: a point can group thousands or mark decimals; leave it out")
    value = _value(text, name, "50000, 50_000, 5e4 or 10^5")
    if value < 0:
        raise ValueError(f"{name} cannot be negative, got {text!r}")
    if value.denominator != 1:
        raise ValueError(f"{name} must be a whole number, got {text!r}")
    if value > MAX_INT64:
        raise ValueError(f"{name} must be below 2^63, got {text!r}")
    return as_integer(int(value), name, minimum, maximum)


def parse_ell(typed: str) -> int:
    return parse_whole(typed, "ell")


def parse_assignment(typed: str) -> tuple[str, float]:
    key, equals, value = typed.partition("=")
    if not equals:
        raise ValueError(f"cannot read {describe(typed)}; write it like h=0.7")
    return key.strip(), parse_real(value)


def parse_reals(typed: str) -> list[float]:
    parts = [each.strip() for each in re.split("[,;]", typed.strip().strip("[](){},;"))]
    if not all(parts):
        raise ValueError(f"cannot read {describe(typed)}; write it like 0.1,10,1e3")
    if any(re.match("0[0-9]", each) for each in parts) or (";" in typed and "," in typed):
        raise ValueError(
            f"{typed!r} is ambiguous: a comma separates the values here, so it cannot stand in one"
        )
    return [parse_real(each) for each in parts]


def parse_scan(typed: str) -> tuple[str, list[float]]:
    name, _, values = typed.partition("=")
    if not values.strip():
        raise ValueError(f"cannot read {describe(typed)}; write it like m_phi=0.1,10,1e3")
    return name.strip(), parse_reals(values)


def parse_ells(typed: str) -> int | range:
    """A range stays one even if it holds a single ℓ, so that a script always gets the same format."""
    text = _tidy(typed)
    return (
        parse_range(typed) if _RANGE_MARK.search(text) or _OTHER_RANGE_MARK.search(text) else parse_ell(typed)
    )


def parse_range(typed: str) -> range:
    """One ℓ, or an inclusive range."""
    ends = _RANGE_MARK.split(_tidy(typed))
    if (
        len(ends) > 2
        or not all(end.strip() for end in ends)
        or _OTHER_RANGE_MARK.search(typed)
        or "..." in _tidy(typed)
    ):
        raise ValueError(f"cannot read {describe(typed)} as a range; write it like 2..17 or 2-17")
    first, last = parse_ell(ends[0]), parse_ell(ends[-1])
    if first > last:
        raise ValueError(f"the range {typed!r} runs backwards")
    return range(first, last + 1)


class _Parsed(click.ParamType):  # type: ignore[type-arg]
    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name, self.parse = name, parse

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> object:
        try:
            return self.parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


def whole(name: str, minimum: int = 0, maximum: int | None = None) -> _Parsed:
    return _Parsed("integer", partial(parse_whole, name=name, minimum=minimum, maximum=maximum))


ELL_ARGUMENTS = {"ignore_unknown_options": True}  # so that -5 is refused as negative, not as an option
ELL = _Parsed("ell", parse_ell)
RANGE = _Parsed("range", parse_range)
REAL = _Parsed("number", parse_real)
ASSIGNMENT = _Parsed("key=number", parse_assignment)
ELLS = _Parsed("ell", parse_ells)
REALS = _Parsed("v1,v2,...", parse_reals)
SCAN = _Parsed("name=v1,v2,...", parse_scan)
