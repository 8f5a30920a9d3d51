"""Short text and LaTeX for pairs of integers of any length."""

from __future__ import annotations

from gmpy2 import mpz

from .rounding import Pair

SHOWN_BITS = 256


def _brief(whole: mpz, elision: str) -> str:
    """An integer, or its size where printing it would take time and space."""
    if whole.bit_length() <= SHOWN_BITS:
        return str(whole)
    return ("-" if whole < 0 else "") + elision.format(whole.bit_length())


def pair_text(pair: Pair) -> str:
    top, bottom = (_brief(whole, "<{} bits>") for whole in pair)
    return top if pair[1] == 1 else f"{top}/{bottom}"


def pair_latex(pair: Pair, symbol: str = "") -> str:
    top, bottom = (_brief(whole, r"\langle\text{{{} bits}}\rangle").lstrip("-") for whole in pair)
    top = symbol if symbol and top == "1" else top + symbol
    return ("-" if pair[0] < 0 else "") + (top if pair[1] == 1 else rf"\frac{{{top}}}{{{bottom}}}")


def join_terms(rational: str, pi2: str | None) -> str:
    if pi2 is None:
        return rational
    return f"{rational} - {pi2[1:]}" if pi2.startswith("-") else f"{rational} + {pi2}"
