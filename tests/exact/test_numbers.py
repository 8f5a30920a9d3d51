"""Exact values format, round, order and add like numbers."""

import math
import operator
import random
from decimal import Decimal
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
from reference import evaluate

from nukernel import ExactAlpha, ExactValue, I_exact, alpha_exact


def test_format_agrees_with_floats_on_what_both_hold_exactly():
    generator = random.Random(0)
    choices = (
        ["", "<", "*^", "_=", "0=", "0>", " ="],
        ["", "+", " "],
        ["", "#"],
        ["", "0"],
        ["", "14", "30"],
        ["", ",", "_"],
    )
    for _ in range(4000):
        number = (
            generator.randint(-9999, 9999) * 2.0 ** generator.randint(-30, 30) * generator.randint(0, 9) + 0.0
        )
        kind = generator.choice([*"eEfFgG%", ""])
        digits = generator.choice([".0", ".1", ".3", ".12", "" if kind else ".4"])
        specification = "".join(map(generator.choice, choices)) + digits + kind
        assert format(ExactValue(Fraction(number)), specification) == format(number, specification), (
            specification
        )


def test_format_goes_beyond_a_double():
    x = I_exact(50000)
    assert f"{x:.5e}" == "3.53873e-22"
    assert f"{x:.60e}" == mpmath.nstr(evaluate(x, 300), 61, strip_zeros=False)
    assert (f"{alpha_exact(2):.3f}", f"{I_exact(0)}", f"{I_exact(0):>6}") == ("0.425", "1440", "  1440")
    with pytest.raises(ValueError, match="use e, f, g"):
        format(x, "d")
    with pytest.raises(ValueError, match="at most"):
        format(x, ".99999999999f")


def test_rounding():
    assert round(alpha_exact(2), 3) == Fraction(425, 1000)
    assert (round(I_exact(2)), round(I_exact(2), -1), round(I_exact(50000), 23)) == (
        197,
        200,
        Fraction(35, 10**23),
    )
    for value in (Fraction(n, 8) for n in range(-30, 30)):
        for function in (round, math.floor, math.ceil, math.trunc, int, lambda x: round(x, 2)):
            assert function(ExactValue(value)) == function(value)
    assert (math.floor(-I_exact(2)), math.ceil(-I_exact(2)), int(-I_exact(2))) == (-197, -196, -196)


def test_order():
    values = [I_exact(ell) for ell in range(40)]
    assert sorted(values) == values[::-1]
    assert I_exact(13) > alpha_exact(9) > I_exact(14) > 0
    pi2 = ExactValue(0, 1)
    with mpmath.workprec(3100):
        below = Fraction(int(mpmath.floor(mpmath.pi**2 * 2**3000)), 2**3000)
    assert below < pi2 < below + Fraction(1, 2**3000)
    for kind in (float, Fraction, Decimal, gmpy2.mpq, gmpy2.mpfr, mpmath.mpf, np.float32, np.int64):
        assert kind(9) < pi2 < kind(10)
        assert ExactValue(480) <= kind(480) <= ExactValue(480) == kind(480) != pi2
    assert ExactValue((1, 10)) < 0.1
    assert -math.inf < Decimal("1e-999999999") < I_exact(50000) < mpmath.mpf("1e999999999999") < math.inf
    assert not any(relation(pi2, math.nan) for relation in (operator.lt, operator.ge, operator.eq))
    with pytest.raises(TypeError):
        _ = pi2 < "10"


def test_equal_numbers_have_equal_hashes():
    assert alpha_exact(0) == 0 == ExactValue(0) == alpha_exact(1)
    assert len({alpha_exact(0), 0, ExactValue(0)}) == 1
    assert ExactAlpha(1) != ExactValue(1) == 1 != ExactAlpha(1)
    for value in (-1, 1440, Fraction(-7, 3), Fraction(10**40, 7), Fraction(-1, 2**61 - 1)):
        assert hash(ExactValue(value)) == hash(value)


@pytest.mark.parametrize("bits", [10, 53, 400])
def test_mpmath_gets_a_correctly_rounded_value(bits):
    for value in (I_exact(50000), -alpha_exact(7)):
        expected = evaluate(value, 600, isinstance(value, ExactAlpha))
        with mpmath.workprec(bits):
            assert mpmath.mpf(value) == +expected
            assert mpmath.mpf(value, rounding="f") < expected < mpmath.mpf(value, rounding="c")


def test_an_identity_of_the_paper_can_be_checked_exactly():
    for ell in (3, 9, 2000):
        assert ExactAlpha(*(7 * (800 - I_exact(ell)) / 34560)) == alpha_exact(ell)
    assert tuple(I_exact(3) + 80 * I_exact(2)) == ((181916640 - 80 * 2273760, 1), (0, 1))
    assert sum(alpha_exact(ell) * Fraction(1, 2) for ell in (2, 2)) == abs(-alpha_exact(2)) == +alpha_exact(2)
    assert not I_exact(9) - I_exact(9, "recurrence")
    with pytest.raises(ZeroDivisionError):
        I_exact(2) / 0


@pytest.mark.parametrize(
    ("left", "right"),
    [(I_exact(2), 0.5), (I_exact(2), alpha_exact(2)), (alpha_exact(2), 1), (I_exact(2), Decimal(1))],
)
def test_a_sum_that_would_not_be_exact_is_refused(left, right):
    for operation in (operator.add, operator.sub):
        for pair in ((left, right), (right, left)):
            with pytest.raises(TypeError):
                operation(*pair)
