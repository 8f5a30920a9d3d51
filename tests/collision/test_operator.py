import math

import gmpy2
import mpmath
import numpy as np
import pytest
from kernel_reference import symmetric_moment
from mpmath.calculus.quadrature import GaussLegendre
from scipy import special

from nukernel import (
    ALPHA_LIMIT,
    alpha,
    alpha_hydrodynamic,
    collision_matrix,
    from_laguerre,
    momentum_grid,
    to_laguerre,
)
from nukernel._collision.coefficients import hydrodynamic_coefficient

ANSATZ = np.r_[math.sqrt(3) / 2, -1 / 2, np.zeros(30)]


@pytest.mark.parametrize("ell", [0, 1, 2, 3, 10, 50, 1000])
def test_the_matrix_is_symmetric_positive_and_averages_to_alpha(ell):
    matrix = collision_matrix(ell, 32)
    assert np.array_equal(matrix, matrix.T)
    assert ANSATZ @ matrix @ ANSATZ == pytest.approx(alpha(ell), abs=1e-13)
    eigenvalues = np.linalg.eigvalsh(matrix)
    conserved = {0: 2, 1: 1}.get(ell, 0)
    assert np.all(np.abs(eigenvalues[:conserved]) < 1e-12)
    assert eigenvalues[conserved] > 0.01


def test_number_energy_and_momentum_are_conserved():
    assert np.abs(collision_matrix(0, 32)[:, :2]).max() < 1e-12
    assert np.abs(collision_matrix(1, 32) @ ANSATZ).max() < 1e-12


@pytest.mark.parametrize("ell", [0, 2, 50])
def test_entries_do_not_depend_on_the_size(ell):
    largest = collision_matrix(ell, 64)
    for size in (1, 5, 11, 17, 23, 29, 32):
        assert np.abs(collision_matrix(ell, size) - largest[:size, :size]).max() < 5e-13


def basis(size, q):
    values = [gmpy2.mpfr(0), gmpy2.mpfr(1)]
    for n in range(size - 1):
        values.append(((2 * n + 3 - q) * values[-1] - (n + 2) * values[-2]) / (n + 1))
    return np.array([value / gmpy2.sqrt((n + 1) * (n + 2)) for n, value in enumerate(values[1:])])


@pytest.mark.parametrize("ell", [3, 50])
@pytest.mark.long
def test_entries_against_high_precision_quadrature_of_the_papers_weights(ell):
    size = 32
    with gmpy2.context(precision=100), mpmath.workprec(100):
        rule = GaussLegendre(mpmath.mp).calc_nodes(6, 100)
        rule = [(gmpy2.mpfr(str((x + 1) / 2)), gmpy2.mpfr(str(w / 2))) for x, w in rule]
        gain = np.zeros((size, size))
        for x, weight in ((half + node / 2, w / 2) for half in (0, 0.5) for node, w in rule):
            q, inner = 240 * x**2, 0
            for t, inner_weight in rule:
                p = q * t**2
                if t ** (2 * ell + 6) > 1e-25:  # the rest is negligible, and needs the most bits
                    moment = symmetric_moment(ell, q, p) * gmpy2.exp(-(q + p) / 2)
                    inner = inner + basis(size, p) * (moment * p * 2 * t * inner_weight)
            gain += np.outer((basis(size, q) * q**2 * 480 * x * weight).astype(float), inner.astype(float))
    nodes, weights = special.roots_genlaguerre(size + 1, 3)
    values = np.array([basis(size, gmpy2.mpfr(node, 100)).astype(float) for node in nodes])
    expected = 7 * math.pi / 5760 * (80 / 3 * values.T @ (weights[:, None] * values) - 4 * (gain + gain.T))
    assert np.abs(collision_matrix(ell, size) - expected).max() < 1e-12


def test_hydrodynamic_coefficient():
    assert hydrodynamic_coefficient(2, 16) == pytest.approx(0.38798793, abs=5e-9)
    # Convergence is slowest at ℓ = 2. At large ℓ, M is a multiple of q, which gives 4/5 of the limit.
    values = alpha_hydrodynamic([[2, 100]])
    assert values.shape == (1, 2)
    assert values[0, 0] == pytest.approx(hydrodynamic_coefficient(2, 96), rel=1e-9)
    assert values[0, 1] == pytest.approx(0.8 * ALPHA_LIMIT, rel=1e-8)
    with pytest.raises(ValueError, match="conserve"):
        alpha_hydrodynamic(1)


@pytest.mark.parametrize(("arguments", "message"), [((2, 0), "size"), ((2, 129), "128"), ((1001, 4), "ell")])
def test_bad_matrix_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        collision_matrix(*arguments)


@pytest.mark.parametrize("size", [1, 8, 32, 128])
def test_round_trip_on_the_gauss_grid(size):
    q = momentum_grid(size)
    np.testing.assert_allclose(q, special.roots_genlaguerre(size, 2)[0], rtol=1e-11)
    coefficients = np.random.default_rng(size).normal(size=(2, 3, size))
    np.testing.assert_allclose(to_laguerre(from_laguerre(coefficients, q), q, size), coefficients, atol=1e-11)


def test_a_solver_can_apply_the_operator_on_its_own_grid():
    q = np.linspace(0, 40, 120)
    coefficients = to_laguerre(q / math.sqrt(24), q, 12)
    np.testing.assert_allclose(coefficients, ANSATZ[:12], atol=1e-12)
    collided = from_laguerre(collision_matrix(2, 12) @ coefficients, q)
    weight = q**3 * np.exp(-q)
    assert weight @ collided / (weight @ q / math.sqrt(24)) == pytest.approx(alpha(2), rel=1e-3)


@pytest.mark.parametrize(
    ("psi", "q", "size", "message"),
    [
        ([1, 2], [2, 1], 1, "increasing"),
        ([1, 2, 3], [1, 2], 1, "last axis"),
        ([1, 2], [1, 2], 3, "at least as many"),
        (np.ones(50), np.linspace(0.1, 3, 50), 32, "resolve only"),
        ([1, math.nan], [1, 2], 1, "finite"),
    ],
)
def test_unusable_grids_are_refused(psi, q, size, message):
    with pytest.raises(ValueError, match=message):
        to_laguerre(psi, q, size)
