"""decay_damping against its definition, integrated term by term in high precision."""

import math
from functools import cache

import gmpy2
import numpy as np
import pytest

from nukernel import decay_damping


@cache
def legendre_series(ell):
    """In powers of (1 - c)/2."""
    return [gmpy2.mpz((-1) ** k * math.comb(ell, k) * math.comb(ell + k, k)) for k in range(ell + 1)]


def variance(ell, eta):
    """V_l / E², with each power in P_l integrated over the decay angle on its own."""
    beta = gmpy2.tanh(eta)
    y, z = 1 - beta**2, 1 / beta
    # ∫₀¹ (1 - β²μ²)^-k dμ from k = -1 on, times y^(k+1)
    powers = [1 - beta**2 / 3, y, y**2 * eta / beta]
    for k in range(1, ell):
        powers.append((y**2 + (2 * k - 1) * y * powers[-1]) / (2 * k))
    series = legendre_series(ell)
    pair = sum(c * power for c, power in zip(series, powers, strict=False)) / 4
    # ∫ ((1 - c)/2)^k (z - c)^-n dc for n = 1, 2, 3
    gap, mean = (z - 1) / 2, 0
    one, two, three = 2 * eta, 2 / (z**2 - 1), 2 * z / (z**2 - 1) ** 2
    for k, c in enumerate(series):
        mean += c * three
        one, two, three = gmpy2.mpfr(1) / (k + 1) - gap * one, one / 2 - gap * two, two / 2 - gap * three
    return float((1 + beta**2 / 3) / 2 + 2 * pair - 4 * (y**2 * mean / (4 * beta**3)) ** 2)


@pytest.mark.parametrize("ell", [2, 3, 17, 65, pytest.param(200, marks=pytest.mark.long)])
def test_against_the_definition(ell):
    step = 1 / (50 + ell // 2)
    eta = np.arange(step / 2, 18.5, step)
    values = []
    for node in eta:
        with gmpy2.context(precision=int(400 + ell * (4 - math.log2(math.tanh(node))))):
            values.append(variance(ell, gmpy2.mpfr(node)))
    x = np.r_[1e-6, 100, np.exp(np.random.default_rng(ell).uniform(np.log(1e-6), np.log(100), 40))]
    expected = x**4 * step * (np.exp(-np.outer(x, np.cosh(eta))) @ (values * (np.sinh(2 * eta) / 2) ** 2))
    np.testing.assert_allclose(decay_damping(ell, x), expected, rtol=1e-12)


def test_values_from_a_quadrature_over_the_decay_angle():
    found = decay_damping([2, 3, 2], [1, 1, 3])
    np.testing.assert_allclose(found, [0.140883008, 0.404424466, 0.543128401], atol=6e-10, rtol=0)


@pytest.mark.parametrize("x", [1e-13, 3e-14, 1e-20, 1e-60])
def test_a_fast_parent(x):
    ell = np.array([2, 3, 4, 20])
    slope = decay_damping(ell, x / 10) / (x / 10) ** 4 - decay_damping(ell, x) / x**4
    np.testing.assert_allclose(slope / np.log(10), [0.75, 3.75, 11.25, 19 * 20 * 21 * 22 / 32], rtol=1e-10)


def test_a_parent_at_rest():
    """Its products go back to back, which leaves only the even multipoles."""
    x = 600
    resting = np.sqrt(np.pi / 2) * x**2.5 * np.exp(-x)
    np.testing.assert_allclose(decay_damping([2, 4], x), resting, rtol=0.05)
    assert 0 < decay_damping(3, x) < 0.05 * resting


def test_energy_and_momentum_are_conserved_exactly_and_it_broadcasts():
    table = decay_damping(np.arange(4)[:, None], [0, 1e-300, 1e-20, 1e-3, 1, 1e300])
    assert table.shape == (4, 6)
    assert not table[:2].any()
    assert not np.signbit(table).any()
    assert (table[2:] > 0).tolist() == [[False, False, True, True, True, False]] * 2
    assert (type(decay_damping(3, 1)), decay_damping(3, 1)) == (float, table[3, 4])
    assert decay_damping([], 1).shape == (0,)


@pytest.mark.parametrize(
    ("ell", "x", "message"),
    [(257, 1, "at most 256"), (-1, 1, "ell"), (2.5, 1, "whole"), (2, -1, "x"), (2, np.nan, "x")],
)
def test_bad_arguments(ell, x, message):
    with pytest.raises(ValueError, match=message):
        decay_damping(ell, x)
