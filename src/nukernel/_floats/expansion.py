"""The expansion of I_l in z = (l + 1/2)^-2, derived from the closed form.

X_l = (-1)^l (π² - 12 A_l) has the enveloping series Σ 12 E_2n (2n+1) z^(n+1) / 2^(2n+1), with Euler
numbers E_2n. In I_l = T + V X_l both T and V are polynomials in 1/z, and every power below z³ cancels.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import accumulate
from typing import Any

from gmpy2 import mpq, mpz

from .._exact import closed_form
from .._exact.forms import INTEGRAL, Form
from .._support import memory
from .._support.algebra import alternating, horner

LEADING_POWER = 3
LIGHT_LEADING_POWER = 1
_MAX_DEGREE = 8  # in λ, of any polynomial that multiplies X_l


def _euler_numbers(count: int) -> list[mpz]:
    """E_0, E_2, ..., from Seidel's boustrophedon triangle."""
    if count > 100:
        memory.require(memory.MIB + 40 * count**2, f"{count} coefficients")
    numbers, row = [], [mpz(1)]
    for n in range(count):
        numbers.append(alternating(n) * row[-1])
        for _ in range(2):
            row = [mpz(0), *accumulate(reversed(row))]
    return numbers


def _tail_series(count: int) -> list[mpq]:
    """The coefficients of z^0 ... z^count in X_l."""
    terms = enumerate(_euler_numbers(count))
    return [mpq(0), *(mpq(closed_form.SUM_FACTOR * (2 * n + 1) * e, 2 << 2 * n) for n, e in terms)]


def _in_inverse_z(polynomial: Callable[[Any], Any]) -> list[mpq]:
    """A polynomial in λ = 1/z - 1/4 as coefficients of 1/z, by Newton's interpolation."""
    differences = [mpq(polynomial(node - mpq(1, 4))) for node in range(_MAX_DEGREE + 1)]
    for order in range(1, len(differences)):
        for i in reversed(range(order, len(differences))):
            differences[i] = (differences[i] - differences[i - 1]) / order
    result: list[mpq] = []
    for node in reversed(range(len(differences))):
        result = [a - node * b for a, b in zip([differences[node], *result], [*result, 0], strict=True)]
    return result


def contributions(polynomial: Callable[[Any], Any], powers: range) -> list[list[mpq]]:
    """For each power of z in polynomial(λ) X_l, what each monomial in 1/z adds to it."""
    monomials, tail = _in_inverse_z(polynomial), _tail_series(powers.stop + _MAX_DEGREE)
    return [[factor * tail[power + i] for i, factor in enumerate(monomials)] for power in powers]


def _v(form: Form) -> Callable[[mpq], mpq]:
    """With the sign that makes it positive."""
    return lambda lam: horner(form.v, lam) / (form.v[-1] * form.v_divisor)


def constant_term(form: Form) -> mpq:
    """The limit of T + V X_l."""
    (parts,) = contributions(_v(form), range(1))
    return _in_inverse_z(lambda lam: horner(form.t, lam) / form.t_divisor)[0] + form.v[-1] * sum(parts)


def coefficients(count: int, form: Form = INTEGRAL, leading: int = LEADING_POWER) -> list[mpq]:
    """c_0 ... in I_l ~ z³ (c_0 + c_1 z + ...), or in another form's distance from its limit."""
    return [sum(parts) for parts in contributions(_v(form), range(leading, leading + count))]


def truncation_bound(count: int, form: Form = INTEGRAL, leading: int = LEADING_POWER) -> mpq:
    """After `count` terms the error is below this times z^(leading + count), at every l.

    Each monomial multiplies an enveloping series, whose error is below its first omitted term.
    """
    (parts,) = contributions(_v(form), range(leading + count, leading + count + 1))
    return sum(map(abs, parts))
