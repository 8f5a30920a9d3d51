"""The background of a mediator with its own population, which needs no Boltzmann code."""

import math

import numpy as np
import pytest
import thermal_reference as reference
from scipy import integrate, special

from nukernel import ThermalMediator
from nukernel._collision.population import neglected
from nukernel._collision.thermalisation import extra_radiation


def with_rate(mass, rate, flavours=3):
    return ThermalMediator(reference.coupling(mass, rate, flavours), mass, flavours)


@pytest.mark.parametrize(
    ("mass", "log10_g", "expected"), [(1, -12.46, 0.0852), (10, -12.36, 0.0957), (100, -11.51, 0.1014)]
)
def test_the_extra_radiation_of_an_independent_trial(mass, log10_g, expected):
    history = ThermalMediator(10**log10_g, mass).history(1301 * reference.TODAY)
    assert (history["z"], history["Delta_N_eff"]) == pytest.approx((1300, expected), rel=0.01)


@pytest.mark.parametrize(("mass", "rate", "flavours"), [(30, 0.02, 3), (3, 1, 1), (10, 300, 2)])
def test_the_extra_radiation_of_the_reference_solver(mass, rate, flavours):
    model = with_rate(mass, rate, flavours)
    expected = reference.Mediator(model.g, mass, flavours).extra_radiation(1300)
    assert model.history(1301 * reference.TODAY)["Delta_N_eff"] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("flavours", [1, 2, 3])
@pytest.mark.parametrize("rate", [1e8, 1e12])
def test_a_strong_coupling_leaves_what_the_conservation_laws_demand(rate, flavours):
    found = with_rate(1, rate, flavours).history()["Delta_N_eff"][-1]
    assert found == pytest.approx(extra_radiation(1e-9, 1e-4, flavours), rel=2e-3)


def test_three_flavours_in_equilibrium_leave_the_published_value():
    """Escudero, arXiv:2001.04466."""
    assert with_rate(100, 1e6).history()["Delta_N_eff"][-1] == pytest.approx(0.118, rel=0.01)


@pytest.mark.parametrize("rate", [1e-3, 3, 1e7])
def test_the_history_conserves_energy_and_ends_as_it_began(rate):
    history = with_rate(50, rate).history(np.geomspace(1e6, 1e-3, 4000))
    energy = 3.044 + history["Delta_N_eff"]
    work = integrate.cumulative_trapezoid(energy * (1 - 3 * history["w"]), -np.log(history["T"]), initial=0)
    np.testing.assert_allclose(history["Delta_N_eff"], work, atol=1e-3 * work[-1])
    assert history["w"][[0, -1]] == pytest.approx(1 / 3, abs=1e-7)
    assert history["energy_share"][[0, -1]] == pytest.approx(0, abs=1e-7)


def test_a_weak_coupling_fills_the_mediator_at_the_rate_of_inverse_decays():
    """While it is rare, a mediator is made whenever two thermal neutrinos meet with s = m²."""
    mass, rate, last = 1e4, 1e-4, 2

    def each_e_fold(x):
        def energy_now(softer, harder):
            momentum = math.sqrt(max((softer + harder) ** 2 - x * x, 0))
            return x * special.expit(-softer) * special.expit(-harder) * math.hypot(momentum, last)

        return (
            rate
            * x
            * x
            * integrate.dblquad(
                energy_now, 1e-4, 40, lambda q: x * x / (4 * q), lambda q: x * x / (4 * q) + 40, epsrel=1e-4
            )[0]
        )

    nodes, weights = special.roots_sh_legendre(8)
    expected = sum(
        weight / node * each_e_fold(last * node) for node, weight in zip(nodes, weights, strict=True)
    )
    found = with_rate(mass, rate).history(mass / last)["energy_share"]
    assert found == pytest.approx(expected / (7 * math.pi**4 / 20), rel=0.01)


def test_the_rate_of_pair_production_is_the_integral_of_its_amplitude():
    x = 0.7

    def squared(t, s):
        u = 2 * x * x - s - t
        return (t * u - x**4) * (1 / t - 1 / u) ** 2 / (32 * math.pi * s**2) * s**1.5 * special.k1(s**0.5)

    def end(side):
        return lambda s: x * x - s / 2 + side * math.sqrt(s * (s - 4 * x * x)) / 2

    expected = integrate.dblquad(squared, 4 * x * x, 900, end(-1), end(1), epsrel=1e-5)[0] / (32 * math.pi**2)
    assert neglected.pair_rate(np.array([x]), 1.0) == pytest.approx(expected, rel=1e-3)


def test_temperatures_may_be_quantities_and_have_any_shape():
    units = pytest.importorskip("astropy.units")
    model = ThermalMediator(1e-12, 0.01 * units.keV)
    found = model.history(np.array([[0.003], [0.01]]) * units.keV)
    assert found["w"].tolist() == model.history([[3], [10]])["w"].tolist()
    assert not ThermalMediator(0, 10).history()["Delta_N_eff"].round(12).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ThermalMediator(1e-5, 1).history(), r"scattering.*up to g = 2e-07\. Mediator has"),
        (lambda: ThermalMediator(2e-7, 1e3).history(), "before the neutrinos decouple.*Use Mediator"),
        (lambda: ThermalMediator(3e-9, 1e5).history(), "before the neutrinos decouple"),
        (lambda: ThermalMediator(1e-12, 1e7).history(), "Mediator takes any"),
        (lambda: ThermalMediator(1e-12, 10).history(1e-5), "T must be"),
        (lambda: ThermalMediator(1e-12, 10).history(N_eff=0), "N_eff"),
        (lambda: ThermalMediator(-1, 10), "g must be"),
    ],
)
def test_what_it_cannot_follow_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
