import mpmath
import numpy as np
import pytest
from reference import by_trigamma

from nukernel import (
    ALPHA_LIMIT,
    I_asymptotic,
    I_fit,
    I_float,
    alpha,
    alpha_oldengott,
    asymptotic_coefficients,
)
from nukernel._floats import expansion


def test_the_papers_asymptotic_coefficients_and_the_next_three():
    assert asymptotic_coefficients(6) == [
        5529600,
        -656640000,
        64159257600,
        -6244754400000,
        642422862525600,
        -71526347781435000,
    ]
    assert asymptotic_coefficients(0) == []


@pytest.mark.parametrize("terms", [1, 10, 40])
@pytest.mark.parametrize("ell", [5, 256, 10**4])
def test_the_truncation_bound_holds(ell, terms):
    with mpmath.workprec(2000):
        z = (ell + mpmath.mpf(0.5)) ** -2
        *series, bound = (
            mpmath.mpf(int(c.numerator)) / int(c.denominator) * z ** (3 + n)
            for n, c in enumerate([*asymptotic_coefficients(terms), expansion.truncation_bound(terms)])
        )
        assert abs(by_trigamma(ell, 2000)[0] - sum(series)) < bound


def test_asymptotic_values():
    x = 50.5
    assert I_asymptotic(50) == pytest.approx(
        5529600 / x**6 - 656640000 / x**8 + 64159257600 / x**10, rel=1e-14
    )
    np.testing.assert_allclose(I_asymptotic([100, 1000], terms=12), I_float([100, 1000]), rtol=1e-14)
    with pytest.raises(ValueError, match="terms"):
        I_asymptotic(5, terms=0)


def test_the_fits_documented_error():
    ells = np.arange(100_000)
    errors = np.abs(I_fit(ells) / I_float(ells) - 1)
    assert errors.argmax() == 5
    assert errors.max() == pytest.approx(1.41e-6, abs=5e-9)


def test_limit_and_older_coefficients():
    with mpmath.workprec(200):
        assert float(35 * mpmath.pi / 216) == ALPHA_LIMIT == alpha(10**9)
    assert alpha_oldengott(range(9)).tolist() == [0, 0, 0.40, 0.43, 0.46, 0.47, 0.48, 0.48, 0.48]
    assert alpha_oldengott(2**63 - 1) == 0.48
