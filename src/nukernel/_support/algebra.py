"""Helpers for any type with exact arithmetic: integers, rationals or symbols."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


def horner(coefficients: Sequence[Any], x: Any) -> Any:
    total = 0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def alternating(k: int) -> int:
    return -1 if k & 1 else 1
