"""A Mediator on CAMB, against the models that it joins in its limits."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import nukernel
from nukernel import Mediator

pytestmark = pytest.mark.filterwarnings("ignore:the mediator would thermalise")
K, TIMES = 0.2, np.linspace(20, 250, 24)


def parameters(camb, **changes):
    return camb.set_params(**{"H0": 67, "mnu": 0, "num_massive_neutrinos": 0, "YHe": 0.245} | changes)


def density(camb, params):
    return camb.get_background(params).get_time_evolution(K, TIMES, ["delta_neutrino"])[:, 0]


def heavy(log10_G_eff, flavours=3):
    """At 1 MeV."""
    return Mediator((8 * 10 ** (2 * log10_G_eff) / (2 * flavours - 1)) ** 0.25, 1e6, flavours)


@pytest.mark.long
@pytest.mark.usefixtures("camb", "large_scales")
def test_an_mev_mediator_gives_the_contact_interactions_spectra():
    ours, contact = (
        nukernel.spectra(heavy(-1.5), m_nu=0.06, r=0.01),
        nukernel.spectra(-1.5, m_nu=0.06, r=0.01),
    )
    for name in ("tt", "ee", "bb", "pp", "pk"):
        np.testing.assert_allclose(ours[name][2:], contact[name][2:], rtol=3e-4)


@pytest.mark.parametrize("flavours", [1, 2, 3])
def test_the_other_flavours_stream_freely_whatever_n_eff_becomes(camb, flavours):
    params = nukernel.add_interaction(parameters(camb), heavy(-1.5, flavours))
    params.num_nu_massless = 4.5
    contact = nukernel.add_interaction(parameters(camb, nnu=4.5), -1.5, N_free_streaming=4.5 - 1.5 * flavours)
    np.testing.assert_allclose(density(camb, params), density(camb, contact), atol=2e-3)


@pytest.mark.parametrize("T_cmb", [2.7255, 3.3])
def test_a_narrow_resonance_is_a_table_of_the_decays_damping(camb, T_cmb):
    g, mass, a = 1e-12, 10.0, np.geomspace(1e-9, 1e-2, 1500)
    temperature = (4 / 11) ** (1 / 3) * T_cmb * 8.617333e-5  # eV
    x = (mass * a / temperature)[:, None]
    rates = 7 * math.pi**3 / 720 / 768 * g * g * x * x * nukernel.decay_damping(np.arange(2, 60), x)
    table = nukernel.Tabulated(a, rates * temperature * 1.563738e29)  # an eV in 1/Mpc
    params = nukernel.add_interaction(parameters(camb), Mediator(g, mass))
    params.TCMB = T_cmb
    expected = density(camb, nukernel.add_interaction(parameters(camb, TCMB=T_cmb), table))
    assert np.abs(expected - density(camb, parameters(camb, TCMB=T_cmb))).max() > 0.3
    np.testing.assert_allclose(density(camb, params), expected, atol=2e-3)


def test_a_very_light_one_is_a_power_law_with_the_light_coefficients(camb):
    g = 1.2e-6
    rate = g**4 / 4 * (4 / 11) ** (1 / 3) * 2.7255 * 8.617333e-5 * 1.563738e29  # times 1 + z, in 1/Mpc
    background, redshifts = camb.get_background(parameters(camb)), np.geomspace(1e3, 1e9, 20_000)
    z = np.interp(rate, background.h_of_z(redshifts) / (1 + redshifts), redshifts)
    law = nukernel.add_interaction(parameters(camb), nukernel.PowerLaw(z, 1, "light"))
    expected = density(camb, law)
    assert np.abs(expected - density(camb, parameters(camb))).max() > 0.1
    np.testing.assert_allclose(
        density(camb, nukernel.add_interaction(parameters(camb), Mediator(g, 1e-8))), expected, atol=5e-3
    )


def test_it_warns_of_a_thermal_population_only_where_there_is_one(camb, recwarn):
    nukernel.add_interaction(parameters(camb), Mediator(1e-15, 10))
    assert not recwarn
    with pytest.warns(UserWarning, match=r"thermalise and leave Delta N_eff = 0\.12.*ThermalMediator"):
        nukernel.add_interaction(parameters(camb), Mediator(1e-11, 10))
    with pytest.warns(UserWarning, match=r"Delta N_eff = 0\.80.*add that to N_eff"):
        nukernel.add_interaction(parameters(camb), Mediator(1e-4, 1e3))


def test_it_warns_near_the_threshold_of_its_decay(camb, recwarn):
    nukernel.add_interaction(parameters(camb, mnu=0.06, num_massive_neutrinos=3), Mediator(1e-15, 0.1))
    assert not recwarn
    with pytest.warns(UserWarning, match=r"threshold of its decay: 0\.1 eV, with a neutrino of 0\.06 eV"):
        nukernel.add_interaction(parameters(camb, mnu=0.06, num_massive_neutrinos=1), Mediator(1e-15, 0.1))


@pytest.mark.parametrize(
    "given", [{"g": 1e-11, "m_phi": 10}, {"log10_g": -11, "log10_m_phi": 1, "flavours": 3}]
)
def test_in_cobaya(camb, given, caplog):
    cobaya = pytest.importorskip("cobaya")
    settings = {"H0": 67, "mnu": 0, "YHe": 0.245, "ns": 0.96}
    theory = {"nukernel.cobaya.CAMB": {"model": "mediator", "extra_args": {"num_massive_neutrinos": 0}}}
    model = cobaya.get_model({"theory": theory, "likelihood": {"one": None}, "params": settings | given})
    model.add_requirements({"CAMBdata": None})
    for _ in range(2):
        model.logposterior({}, cached=False)
    # CAMB's arrays are views, which do not keep their owner alive.
    expected, found = (
        nukernel.add_interaction(parameters(camb), Mediator(1e-11, 10)),
        model.provider.get_CAMBdata(),
    )
    np.testing.assert_allclose(found.Params.nukernel_data, expected.nukernel_data, rtol=1e-9)
    assert caplog.text.count("would thermalise") == 1
    with pytest.raises(cobaya.log.LoggedError, match="exactly one of log10_m_phi and m_phi"):
        cobaya.get_model({"theory": theory, "likelihood": {"one": None}, "params": settings | {"g": 0.1}})


def test_fits_at_two_masses_share_the_runs_of_lcdm_and_no_others(camb):
    pytest.importorskip("cobaya")
    from nukernel._fit.setting.model import Recipe, Setup
    from nukernel._fit.theory.keys import point_key, settings_key

    def keys(mass):
        info = {
            "theory": {"nukernel.cobaya.CAMB": {"model": "mediator"}},
            "likelihood": {"mine": {"external": lambda _self=None: 0, "requires": {"Cl": {"tt": 100}}}},
            "params": {"g": {"prior": [0, 1]}, "m_phi": mass, "H0": 67, "ns": 0.96},
        }
        setup = Setup(Recipe(info))
        return [settings_key(setup), *(point_key(setup, np.array([0.1]), each) for each in (False, True))]

    assert [a == b for a, b in zip(keys(1), keys(10), strict=True)] == [True, True, False]


def test_it_is_a_value_that_takes_a_quantity_and_whose_pickles_load():
    units = pytest.importorskip("astropy.units")
    stored = pickle.loads((Path(__file__).parents[2] / "data" / "mediator-1.pickle").read_bytes())
    assert stored == Mediator(1e-12, 0.01 * units.keV, 2) == pickle.loads(pickle.dumps(stored))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Mediator(0.1, -1), "mass must be"),
        (lambda: Mediator(2, 1), "g must be"),
        (lambda: Mediator(0.1, 1, 4), "flavours"),
        (lambda: nukernel.spectra(Mediator(0.1, 1), code="class"), "CLASS route has no Mediator"),
        (lambda: nukernel.class_parameters(Mediator(0.1, 1), flavor="class"), "CLASS route has no Mediator"),
        (lambda: nukernel.spectra(Mediator(0.1, 1), operator="full"), "a Mediator has none"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
