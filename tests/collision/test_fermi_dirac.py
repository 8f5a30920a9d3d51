import numpy as np
import pytest
from scipy import integrate, special

import nukernel
from nukernel import alpha_fermi_dirac, alpha_hydrodynamic, collision_matrix
from nukernel._collision import exchange, fermi_dirac
from nukernel._collision.coefficients import hydrodynamic_coefficient
from nukernel._verify.matrix_element import collision_matrices

FERMI_DIRAC = {"statistics": "fermi-dirac"}
DIRECTION = (0.88465748237, -0.46624150276)  # these and the values below are from a separate Gauss quadrature


def temperature_direction(size):
    q = nukernel.momentum_grid(size, **FERMI_DIRAC)
    coefficients = nukernel.to_laguerre(q * special.expit(q), q, size, **FERMI_DIRAC)
    return coefficients / np.linalg.norm(coefficients)


def test_known_values():
    assert alpha_fermi_dirac([0, 1]).tolist() == [0, 0]
    assert alpha_fermi_dirac([2, 3, 2**63 - 1]) == pytest.approx(
        [0.42718240701, 0.4470403736, 0.49833360436], abs=1e-11
    )
    row = collision_matrix(2, 3, **FERMI_DIRAC)[0]
    assert row == pytest.approx([0.312944507547, -0.12729311356, -0.017845144491], abs=1e-11)
    assert temperature_direction(5) == pytest.approx([*DIRECTION, 0, 0, 0], abs=1e-11)
    assert alpha_hydrodynamic(2, **FERMI_DIRAC) == pytest.approx(0.39397, abs=5e-6)
    assert alpha_hydrodynamic(2, **FERMI_DIRAC) == pytest.approx(
        hydrodynamic_coefficient(2, 72, "fermi-dirac"), rel=1e-9
    )


@pytest.mark.parametrize("statistics", ["maxwell-boltzmann", "fermi-dirac"])
def test_against_a_quadrature_of_the_matrix_element(statistics):
    for ell, expected in enumerate(collision_matrices(5, 3, statistics == "fermi-dirac")):
        np.testing.assert_allclose(
            collision_matrix(ell, 3, statistics=statistics), expected, rtol=0, atol=1e-10
        )


@pytest.mark.parametrize("size", [2, 9, 32, 128])
def test_number_energy_and_momentum_are_conserved(size):
    assert np.abs(collision_matrix(0, size, **FERMI_DIRAC)[:, :2]).max() < 1e-12
    assert np.abs(collision_matrix(1, size, **FERMI_DIRAC)[:, :2] @ temperature_direction(2)).max() < 1e-12


@pytest.mark.parametrize("ell", [2, 7, 48, 51, 60, 100, 400, pytest.param(1000, marks=pytest.mark.long)])
def test_entries_do_not_depend_on_the_size_and_average_to_alpha(ell):
    largest = collision_matrix(ell, 30, **FERMI_DIRAC)
    assert np.array_equal(largest, largest.T)
    assert np.linalg.eigvalsh(largest)[0] > 0.01
    for size in (1, 5, 13):
        assert np.abs(collision_matrix(ell, size, **FERMI_DIRAC) - largest[:size, :size]).max() < 1e-12
    assert DIRECTION @ largest[:2, :2] @ DIRECTION == pytest.approx(alpha_fermi_dirac(ell), abs=2e-11)


@pytest.mark.parametrize(
    ("ell", "low", "high"), [(0, 0.01, 0.02), (3, 2, 30), (40, 100, 101), (200, 400, 400.5)]
)
def test_the_exchange_kernel_against_adaptive_quadrature(ell, low, high):
    gap = high - low

    def integrand(mean, length):
        t, x, y = gap**2 - length**2, (low + high) / length, 2 * mean / length
        angular = (5 + special.eval_legendre(2, x) * special.eval_legendre(2, y)) / 3
        return (
            t**2
            * angular
            * special.eval_legendre(ell, 1 + t / (2 * low * high))
            / (np.cosh(mean) + np.cosh(gap / 2))
        )

    total = integrate.dblquad(
        integrand,
        gap,
        min(low + high, gap + 90),
        lambda p: p / 2,
        lambda p: p / 2 + 50,
        epsabs=0,
        epsrel=1e-9,
    )[0]
    found = exchange.rate(ell, np.array([low], float), np.array([high], float), fermi_dirac.SERIES)
    assert found[0] == pytest.approx(total / (32 * np.pi**3 * low * high), rel=1e-8)


def test_the_basis_is_orthonormal_and_converts_both_ways():
    q = np.linspace(0, 200, 8001)
    psi = nukernel.from_laguerre(np.eye(12), q, **FERMI_DIRAC)
    # w χ = Ψ e^(-q/2)
    products = integrate.simpson(psi[:, None] * psi * q**2 * np.exp(-q), x=q)
    np.testing.assert_allclose(products, np.eye(12), atol=1e-4)
    assert (psi[:, 0] > 0).all()
    grid, coefficients = nukernel.momentum_grid(128, **FERMI_DIRAC), np.random.default_rng(0).normal(size=128)
    values = nukernel.from_laguerre(coefficients, grid, **FERMI_DIRAC)
    np.testing.assert_allclose(
        nukernel.to_laguerre(values, grid, 128, **FERMI_DIRAC), coefficients, atol=1e-10
    )


def test_unknown_statistics():
    for call in (lambda **k: collision_matrix(2, 2, **k), lambda **k: alpha_hydrodynamic([], **k)):
        with pytest.raises(ValueError, match="'maxwell-boltzmann', 'fermi-dirac'"):
            call(statistics="bose-einstein")
