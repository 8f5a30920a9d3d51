"""Reads multipoles as people type them. Nothing is evaluated as code."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from fractions import Fraction

import click

from .._support.arguments import describe
from .._support.arrays import MAX_INT64

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_DECIMAL = re.compile(rf"\+?({_DIGITS}(?:\.[0-9]*)?)(?:[eE]([+-]?[0-9]+))?")
_POWER = re.compile(rf"(?:({_DIGITS})\s*[*x]\s*)?({_DIGITS})\s*(?:\^|\*\*)\s*([0-9]+)")
_RANGE_MARK = re.compile(r"\.\.|(?<=[0-9\s])-")
_TYPOGRAPHY = str.maketrans({"\N{EN DASH}": "-", "\N{MINUS SIGN}": "-", "\N{MULTIPLICATION SIGN}": "x"})
_MAX_LENGTH = 100
_MAX_EXPONENT = 100


def _tidy(text: str) -> str:
    # Normalising alone would turn 10⁵ into 105.
    text = re.sub("[⁰¹²³⁴-⁹]+", lambda exponent: f"^{exponent[0]}", text)
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).strip()


def _value(text: str) -> Fraction:
    if match := _POWER.fullmatch(text):
        factor, base, exponent = Fraction(int(match[1] or 1)), int(match[2]), int(match[3])
    elif match := _DECIMAL.fullmatch(text):
        factor, base, exponent = Fraction(match[1].replace("_", "")), 10, int(match[2] or 0)
    elif re.fullmatch("-[0-9].*", text):
        raise ValueError(f"ell cannot be negative, got {text!r}")
    else:
        raise ValueError(f"cannot read {text!r} as ell; write it like 50000, 50_000, 5e4 or 10^5")
    # A clamped exponent still gives a value that is too large, or not whole.
    return factor * Fraction(base) ** max(-2 * _MAX_EXPONENT, min(exponent, 2 * _MAX_EXPONENT))


def parse_ell(typed: str) -> int:
    text = _tidy(typed)
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"{describe(text)} is too long for ell")
    if _RANGE_MARK.search(text):
        raise ValueError(f"{text!r} is a range, and one ell is wanted here")
    if re.search("[0-9], ?[0-9]", text):
        raise ValueError(
            f"{text!r} is ambiguous: a comma can group thousands, mark decimals or separate values; "
            "leave it out, as in 50000 or 50_000"
        )
    if re.fullmatch(r"[0-9]{1,3}(\.[0-9]{3})+", text):
        raise ValueError(f"{text!r} is ambiguous: a point can group thousands or mark decimals; leave it out")
    value = _value(text)
    if value.denominator != 1:
        raise ValueError(f"ell must be a whole number, got {text!r}")
    if value > MAX_INT64:
        raise ValueError(f"ell must be below 2^63, got {text!r}")
    return int(value)


def parse_range(typed: str) -> range:
    """One ℓ, or an inclusive range."""
    ends = _RANGE_MARK.split(_tidy(typed))
    if len(ends) > 2 or not all(end.strip() for end in ends):
        raise ValueError(f"cannot read {describe(typed)} as a range; write it like 2..17 or 2-17")
    first, last = parse_ell(ends[0]), parse_ell(ends[-1])
    if first > last:
        raise ValueError(f"the range {typed!r} runs backwards")
    return range(first, last + 1)


def _click_type(parse: Callable[[str], object]) -> Callable[[str], object]:
    """Some versions of click drop the message of a ValueError."""

    def convert(text: str) -> object:
        try:
            return parse(text)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return convert


ELL = _click_type(parse_ell)
RANGE = _click_type(parse_range)
