from fractions import Fraction

import mpmath
import pytest
from reference import evaluate, pairs, paper_sum, weights

from nukernel import ExactValue, I_exact, alpha_exact, paper
from nukernel._paper.finite_sum import finite_sum
from nukernel._verify.first_principles import base_integral, collision_integrals, projected_weights


def test_weights_are_the_legendre_projections():
    for ell in range(25):
        for which, (weight, projected) in enumerate(
            zip((paper.W1, paper.W2, paper.W3), projected_weights(ell), strict=True)
        ):
            assert [weight(ell, k) for k in range(ell + 4)] == projected
            assert [weights(ell, k)[which] for k in range(ell + 3)] == projected[:-1]


@pytest.mark.parametrize("k", range(13))
def test_base_integrals_match_their_definitions(k):
    assert float(paper.I44(k)) == pytest.approx(base_integral(4, 4, k), rel=1e-11)
    assert float(paper.I33(k)) == pytest.approx(base_integral(3, 3, k), rel=1e-11)
    assert float(paper.I42_plus_I24(k)) == pytest.approx(
        base_integral(4, 2, k) + base_integral(2, 4, k), rel=1e-11
    )


def test_collision_integrals_match_their_definition():
    assert collision_integrals(range(11)) == pytest.approx(
        [float(I_exact(ell)) for ell in range(11)], rel=1e-12
    )


def test_a_reader_can_assemble_the_sum():
    for ell in range(14):
        total = [paper.B(ell), 0]
        for k in range(ell + 3):
            w1, w2, w3 = paper.W1(ell, k), paper.W2(ell, k), paper.W3(ell, k)
            for part in (0, 1):
                total[part] += (w1 + paper.a(k) * w2 + paper.c(k) * w3) * paper.I44(k).to_mpq()[part]
                total[part] += paper.d(k).to_mpq()[part] * w3
            total[0] += paper.b(k) * w2
        assert tuple(total) == paper_sum(ell) == finite_sum(ell, Fraction)
    assert [paper.s(ell) for ell in range(5)] == [640, -320, 64, 0, 0]


def test_the_closed_form_equals_the_recurrence():
    assert tuple(paper.I44(4)) == pairs(-4641676, 470400)
    for k in [*range(80), 1000]:
        assert paper.I44_closed_form(k) == paper.I44(k), k


@pytest.mark.parametrize("form", [paper.I44_4F3, paper.I44_finite_sum])
@pytest.mark.parametrize(("k", "digits"), [(0, 100), (3, 30), (4, 5), (11, 60), (30, 30)])
def test_hypergeometric_forms(form, k, digits):
    value = form(k, digits)
    with mpmath.workdps(150):
        assert abs(value / evaluate(paper.I44(k), 500) - 1) < mpmath.mpf(10) ** -digits


def test_asymptotic_series_of_the_base_integral():
    assert paper.I44_asymptotic_coefficients(4) == [40320, -997920, 33770520, -1466324370]
    assert paper.I44_asymptotic(1000) == pytest.approx(float(paper.I44(1000)), rel=1e-14)


def test_chudnovsky_conversion():
    assert paper.chudnovsky_sum(0) == 13591409
    assert paper.chudnovsky_sum(1) == 13591409 - Fraction(720 * (545140134 + 13591409), 6 * 640320**3)
    with mpmath.workdps(200):
        top, bottom = map(int, paper.pi2_chudnovsky(9).as_integer_ratio())
        assert 1e-145 < abs(mpmath.mpf(top) / bottom - mpmath.pi**2) < 1e-139
    assert paper.chudnovsky_float(I_exact(50_000)) == 3.5387315027051983e-22
    assert paper.chudnovsky_float(ExactValue(0)) == 0
    with pytest.raises(TypeError, match="factor π"):
        paper.chudnovsky_float(alpha_exact(2))


@pytest.mark.parametrize("name", sorted(set(paper.__all__) - {"chudnovsky_float"}))
def test_every_function_refuses_bad_indices(name):
    function = getattr(paper, name)
    for bad in (-1, 1.5, 10**200):
        with pytest.raises(ValueError, match="must be"):
            function(*[bad] * (2 if name.startswith("W") else 1))


def test_the_slips_that_the_docs_list():
    # uell_banded_appendix gives P_2 the coefficient 2/15 in (1-μ)², which is too small by 2k+1 = 5.
    assert projected_weights(0)[0][2] == 5 * Fraction(2, 15)
    # I44_polynomial alone gives 2556 at ℓ = 0.
    assert base_integral(4, 4, 0) == pytest.approx(2556 - 72, rel=1e-12)
