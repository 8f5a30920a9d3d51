"""The background of a mediator with its own population, which needs no Boltzmann code."""

import math

import early_reference
import numpy as np
import pytest
import thermal_reference as reference
from scipy import integrate, optimize, special

from nukernel import Mediator, alpha_light
from nukernel._collision.population import background, history, scattering_term
from nukernel._collision.population.particle import particle
from nukernel._collision.population.universe import Universe, standard_surroundings

UNIT = np.eye(3, dtype=complex)
STATES = {"scalar": 1, "complex-scalar": 2, "vector": 3}


def with_rate(mass, rate, flavours=3):
    return Mediator(reference.coupling(mass, rate, flavours), mass, flavours)


def left(model):
    found = model.history(reference.TODAY)
    return found["Delta_N_eff"], found["number"]


def after_late_decays(flavours):
    """The neutrinos share their energy with a fast scalar, which decays at constant entropy and number."""

    def fluid(potential, states):
        neutrinos = early_reference.gas(2 * flavours, 1, 0, 1, potential)
        number, energy, pressure = neutrinos + [2, 1, 1] * early_reference.gas(
            states, -1, 0, 1, 2 * potential
        )
        return energy / number ** (4 / 3), (energy + pressure) / number - potential

    shared = optimize.brentq(lambda potential: fluid(potential, 1)[0] - fluid(0, 0)[0], -5, -1e-3)
    final = optimize.brentq(lambda potential: fluid(potential, 0)[1] - fluid(shared, 1)[1], -5, -1e-3)
    return 3.044 * flavours / 3 * (fluid(final, 0)[0] / fluid(0, 0)[0] - 1)


@pytest.mark.parametrize(
    ("kind", "mass"), [*(("scalar", mass) for mass in (0.1, 3, 10)), ("complex-scalar", 5), ("vector", 1)]
)
def test_a_mediator_in_equilibrium_leaves_what_one_fluid_does(kind, mass):
    extra, number = early_reference.changes(STATES[kind], mass)
    found = left(Mediator(0.01, 1e6 * mass, kind=kind))
    assert found == (pytest.approx(extra, rel=0.01, abs=0.01), pytest.approx(number, rel=0.005))


@pytest.mark.parametrize("mass", [3, 10])
def test_decays_alone_leave_a_chemical_potential(mass):
    """At this coupling scattering keeps the spectra thermal, and pairs are still too slow."""
    expected = early_reference.changes(1, mass, early_reference.SYMMETRIC)
    assert left(Mediator(1e-6, 1e6 * mass)) == pytest.approx(expected, abs=0.015)


def test_one_coupled_state_takes_all_of_the_mediators_entropy():
    """The other two leave the plasma at 2 MeV, long before it decays."""
    assert left(Mediator(0.01, 1e3, 1))[0] == pytest.approx(3.044 / 3 * ((11 / 7) ** (4 / 3) - 1), rel=0.005)


def test_a_light_mediator_stays_as_radiation():
    found = Mediator(0.1, 1e-9).history(reference.TODAY)
    assert (found["Delta_N_eff"], found["energy_share"]) == pytest.approx((4 / 7, 4 / 25), rel=0.015)


def test_a_complex_scalar_against_the_reference_solver():
    model = Mediator(reference.coupling(10, 3), 10, kind="complex-scalar")
    expected = reference.Mediator(model.g, 10, states=2).extra_radiation(1300)
    assert model.history(1301 * reference.TODAY)["Delta_N_eff"] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(("mass", "rate", "flavours"), [(30, 0.02, 3), (3, 1, 1), (10, 300, 2)])
def test_the_extra_radiation_of_the_reference_solver(mass, rate, flavours):
    model = with_rate(mass, rate, flavours)
    expected = reference.Mediator(model.g, mass, flavours).extra_radiation(1300)
    assert model.history(1301 * reference.TODAY)["Delta_N_eff"] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("flavours", [1, 2, 3])
@pytest.mark.parametrize("rate", [1e8, 1e12])
def test_a_strong_coupling_leaves_what_the_conservation_laws_demand(rate, flavours):
    found = with_rate(1, rate, flavours).history()["Delta_N_eff"][-1]
    # Those take thermal neutrinos, and the standard heating leaves them slightly fewer for their energy.
    assert found == pytest.approx(after_late_decays(flavours), rel=4e-3)


@pytest.mark.parametrize(("flavours", "states"), [("tau", 3), ([0, 0.17, 1], 2)], ids=str)
def test_every_state_that_couples_comes_into_equilibrium(flavours, states):
    assert left(Mediator(1e-8, 10, flavours)) == pytest.approx((after_late_decays(states), 1), rel=4e-3)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_the_extra_radiation_is_continuous_where_the_method_changes(seed):
    mass, universe = (
        10 ** np.random.default_rng(seed).uniform(-1, 7),
        Universe(standard_surroundings(3.044, 0.14237, 2.7255)),
    )

    def method(log10_g):
        mediator = particle(10**log10_g, mass, "scalar", UNIT, (0, 0, 0))
        return background.is_early(mediator, universe), history._grid(mediator, universe).ending

    switches = [each for each in range(-17, 0) if method(each) != method(each + 1)]
    assert switches
    for low in switches:
        edge = optimize.bisect(lambda at, low=low: (method(at) == method(low)) - 0.5, low, low + 1, xtol=1e-5)
        below, above = (left(Mediator(10 ** (edge + side), mass)) for side in (-1e-4, 1e-4))
        assert below == pytest.approx(above, abs=5e-4)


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


@pytest.mark.parametrize("kind", STATES)
def test_the_rate_of_pair_production_is_the_integral_of_its_amplitude(kind):
    """The vector's is that of e⁺e⁻ → ZZ, for one helicity."""
    x, g = 0.7, 1e-3

    def reactions(t, s):
        u = 2 * x * x - s - t
        squared = {
            "scalar": (t * u - x**4) * (1 / t - 1 / u) ** 2 / 2,
            "complex-scalar": (t * u - x**4) / t**2,
            "vector": 2 * (t / u + u / t + 4 * x * x * s / (t * u) - x**4 * (1 / t**2 + 1 / u**2)),
        }[kind]
        return squared / (16 * math.pi * s**2) * s**1.5 * special.k1(s**0.5) / (32 * math.pi**4)

    def end(side):
        return lambda s: x * x - s / 2 + side * math.sqrt(s * (s - 4 * x * x)) / 2

    expected = 2 * 3 * g**4 * integrate.dblquad(reactions, 4 * x * x, 900, end(-1), end(1), epsrel=1e-5)[0]
    (rate,) = particle(g, 1, kind, UNIT, (0, 0, 0)).conversion_rates(x)
    assert STATES[kind] / (2 * math.pi**2) * rate * (x * special.k1(x)) ** 2 == pytest.approx(
        expected, rel=1e-3
    )


def test_the_deflection_by_a_light_scalar_against_a_sum_over_collisions():
    random, count = np.random.default_rng(0), 200_000

    def directions():
        found = random.normal(size=(count, 3))
        return found / np.linalg.norm(found, axis=1, keepdims=True)

    first, second = (random.gamma(2, size=(count, 1)) * directions() for _ in range(2))
    total, energy = (
        first + second,
        sum(np.linalg.norm(each, axis=1, keepdims=True) for each in (first, second)),
    )
    mass = np.sqrt(energy**2 - (total**2).sum(axis=1, keepdims=True))
    at_rest = mass / 2 * directions()
    third = at_rest + total * (
        1 / 2 + (at_rest * total).sum(axis=1, keepdims=True) / (mass * (energy + mass))
    )

    def quadrupole(p):
        size = np.linalg.norm(p, axis=1)
        return np.einsum("ni,nj->nij", p, p) / size[:, None, None] - size[:, None, None] * np.eye(3) / 3

    changes = (quadrupole(first) + quadrupole(second) - quadrupole(third) - quadrupole(total - third)) ** 2
    products = np.linalg.norm(first, axis=1) * np.linalg.norm(third, axis=1) - (first * third).sum(axis=1)
    t = -2 * products / mass[:, 0] ** 2
    u = -1 - t
    squared = 4 * (t / u + u / t - 2) + 8 * (2 - u - 1 / u)
    expected = alpha_light(2) / 96 * np.average(squared, weights=changes.sum(axis=(1, 2)))
    assert scattering_term.deflection("scalar")[2] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("kind", "phase", "power"), [("scalar", 1, 3), ("scalar", 1j, 1), ("vector", 1, 3)], ids=str
)
def test_the_width_has_its_threshold_factor(kind, phase, power):
    """A scalar's and an axial vector's go as the cube of the speed, and a pseudoscalar's as the speed."""
    massive, massless = (particle(1e-9, 0.3, kind, phase * UNIT, [mass] * 3).width for mass in (0.06, 0))
    assert massive / massless == pytest.approx((1 - 4 * 0.06**2 / 0.3**2) ** (power / 2))


def test_temperatures_may_be_quantities_and_have_any_shape():
    units = pytest.importorskip("astropy.units")
    model = Mediator(1e-12, 0.01 * units.keV)
    found = model.history(np.array([[0.003], [0.01]]) * units.keV)
    assert found["w"].tolist() == model.history([[3], [10]])["w"].tolist()
    assert not Mediator(0, 10).history()["Delta_N_eff"].round(10).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Mediator(0.5, 1, [1, 2, 3]), "largest entry of flavours"),
        (lambda: Mediator(1e-12, 10).history(1e-5), "T must be"),
        (lambda: Mediator(1e-12, 10).history(N_eff=0), "N_eff"),
        (lambda: Mediator(-1, 10), "g must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
