import copy
import decimal
import pickle
import random
from fractions import Fraction
from pathlib import Path

import gmpy2
import mpmath
import pytest
import sympy
from reference import evaluate, paper_sum, rounded

from nukernel import ExactAlpha, ExactValue, I_exact, alpha_exact


def test_construction_reduces_and_checks():
    assert tuple(ExactValue((6, -4), Fraction(2, 6))) == ((-3, 2), (1, 3))
    with pytest.raises(ValueError, match="zero denominator"):
        ExactValue((1, 0))
    with pytest.raises(TypeError, match=r"0\.5"):
        ExactValue(0.5)


def test_value_is_immutable_hashable_and_no_sequence():
    value = I_exact(9)
    assert len({value, I_exact(9, "recurrence"), I_exact(10)}) == 2
    assert value != ExactAlpha(*value)
    with pytest.raises(AttributeError):
        value.rational = (1, 1)
    with pytest.raises(AttributeError):
        del value.pi2
    for operation in (lambda: value * value, lambda: [1] * value, lambda: (1,) + value):  # noqa: RUF005
        with pytest.raises(TypeError):
            operation()


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_pickle_round_trip(protocol):
    for value in (I_exact(20_000), alpha_exact(9)):
        assert pickle.loads(pickle.dumps(value, protocol)) == value == copy.deepcopy(value)


def test_pickles_from_the_first_release_still_load():
    stored = (Path(__file__).parents[1] / "data" / "values-0.1.pickle").read_bytes()
    assert pickle.loads(stored) == [I_exact(9), alpha_exact(9)]


def test_display():
    assert repr(I_exact(3)) == "ExactValue(181916640 - 18432000*pi^2)"
    assert I_exact(9)._repr_latex_() == r"$\frac{9495509567556960}{49} - 19634617728000\pi^2$"
    assert alpha_exact(2)._repr_latex_() == r"$\frac{7\pi}{60}(3949 - 400\pi^2)$"
    assert alpha_exact(9).to_latex() == r"\frac{\pi}{756}(-29673467398493 + 3006550839600\pi^2)"
    assert str(alpha_exact(1)) == "0"
    assert repr(alpha_exact(50_000)).startswith("ExactAlpha(pi*(<")
    assert "-<144311 bits>/<144067 bits>" in repr(I_exact(50_000))
    for value in (I_exact(10**6), alpha_exact(10**6)):
        assert len(repr(value)) < 200
        assert len(value._repr_latex_()) < 250


def test_exact_conversions():
    rational, pi2 = paper_sum(12)
    value = I_exact(12)
    assert value.to_fractions() == value.to_mpq() == (rational, pi2)
    assert type(value.to_fractions()[0].numerator) is int
    assert type(value.to_mpq()[0]) is gmpy2.mpq
    assert sympy.sympify(value) == sympy.Rational(rational) + sympy.Rational(pi2) * sympy.pi**2
    assert sympy.expand(alpha_exact(2).to_sympy() - 7 * sympy.pi / 60 * (3949 - 400 * sympy.pi**2)) == 0
    large = I_exact(50_000)
    assert large.to_mpq()[0].as_integer_ratio() == large.rational


def test_rounding_agrees_with_mpmath():
    generator = random.Random(2)
    for _ in range(200):
        ell, bits, digits = generator.randint(2, 3000), generator.randint(2, 600), generator.randint(1, 90)
        for value in (I_exact(ell), alpha_exact(ell)):
            expected = evaluate(value, 600, isinstance(value, ExactAlpha))
            assert value.to_mpfr(bits).precision == bits
            assert Fraction(*map(int, value.to_mpfr(bits).as_integer_ratio())) == rounded(expected, bits)
            assert value.to_decimal(digits) == decimal.Context(digits).create_decimal(
                mpmath.nstr(expected, 150)
            )
            assert len(value.to_decimal(digits).as_tuple().digits) == digits


def test_rounding_survives_deep_cancellation_on_either_side_of_a_tie():
    with mpmath.workprec(3100):
        below = Fraction(int(mpmath.floor(mpmath.pi**2 * 2**3000)), 2**3000)
    tie = 1 + Fraction(1, 2**53)
    assert float(ExactValue(tie - below, 1)) == 1 + 2**-52
    assert float(ExactValue(tie + below, -1)) == 1.0


def test_rational_edge_cases():
    assert str(float(alpha_exact(0))) == "0.0"
    assert alpha_exact(1).to_mpfr(99) == 0 == alpha_exact(1).to_decimal(5)
    assert [str(ExactValue((n, 100)).to_decimal(1)) for n in (15, 25, -35, 95)] == ["0.2", "0.2", "-0.4", "1"]
    assert ExactValue(5).to_mpfr(2) == 4
    assert float(ExactValue(-(10**400), 1)) == float("-inf")


def test_the_callers_contexts_neither_matter_nor_change():
    value = I_exact(300)
    expected = float(value), value.to_mpfr(200), value.to_decimal(5000)
    hostile = gmpy2.context(precision=5, round=gmpy2.RoundUp, emin=-3, emax=3, trap_inexact=True)
    with hostile as active, decimal.localcontext(decimal.Context(2, decimal.ROUND_UP, -2, 2)):
        actual = float(value), value.to_mpfr(200), value.to_decimal(5000)
        assert gmpy2.get_context().precision == 5
        assert not active.inexact
    assert actual == expected


@pytest.mark.parametrize("bad", [0, -5, 2.5, 10**12])
def test_bad_precision_is_refused(bad):
    with pytest.raises(ValueError, match="bits"):
        I_exact(2).to_mpfr(bad)
    with pytest.raises(ValueError, match="digits"):
        I_exact(2).to_decimal(bad)
