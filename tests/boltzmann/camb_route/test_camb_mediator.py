"""A Mediator on CAMB: its scattering, what it leaves of the early universe, and the whole plane."""

import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

import nukernel
from nukernel import HeavyMediator, Mediator
from nukernel._boltzmann.camb import tables
from nukernel._boltzmann.models import mediator
from nukernel._collision.population import history, moments

DATA = Path(__file__).parents[2] / "data"
ONE_MASS = {"mnu": 0.06, "num_massive_neutrinos": 1}
EARLY = Mediator(1e-3, 1e6)  # it is in equilibrium, and is gone long before any mode enters the horizon


def parameters(camb, model=None, **changes):
    given = {"H0": 67, "ombh2": 0.02242, "mnu": 0, "num_massive_neutrinos": 0} | changes
    return nukernel.add_interaction(camb.set_params(**given), model)


def contrasts(camb, params):
    names = ["delta_cdm", "delta_photon"]
    return camb.get_background(params).get_redshift_evolution([0.03, 0.1, 0.3], [1300], names)


def assert_alike(camb, found, expected, free, share):
    found, expected, free = (contrasts(camb, each) for each in (found, expected, free))
    np.testing.assert_allclose(found, expected, atol=share * np.abs(expected - free).max())


@pytest.fixture
def patch(monkeypatch):
    """Sets an attribute, and forgets the solutions that were made without it or with it."""

    def forget():
        tables._solved.cache_clear()
        mediator._history.cache_clear()

    yield lambda *arguments: (monkeypatch.setattr(*arguments), forget())
    forget()


@pytest.mark.parametrize(
    "structure", [(3,), (1,), ("tau", "complex-scalar"), ("Lmu-Ltau", "vector")], ids=str
)
def test_above_50_mev_it_is_a_heavy_mediator(camb, structure):
    models = Mediator(1, 5e7, *structure), HeavyMediator(1 / 50**2, *structure), None
    found, expected, free = (
        camb.get_background(parameters(camb, each, **ONE_MASS)).get_redshift_evolution(
            [1, 3], [3000], ["delta_cdm"]
        )
        for each in models
    )
    assert np.abs(expected / free - 1).max() > 5e-3
    np.testing.assert_allclose(found, expected, rtol=1e-4)


@pytest.mark.long
@pytest.mark.usefixtures("camb", "large_scales")
def test_so_are_its_spectra():
    ours, heavy = (
        nukernel.spectra(each, m_nu=0.06, r=0.01)
        for each in (Mediator(1, 5e7, "tau"), HeavyMediator(4e-4, "tau"))
    )
    for name in ("tt", "ee", "bb", "pp", "pk"):
        np.testing.assert_allclose(ours[name][2:], heavy[name][2:], rtol=3e-4)
    assert (ours["Delta_N_eff"], ours["N_eff_late"], ours["YHe"]) == pytest.approx(
        (0, 3.044, 0.245), abs=1e-3
    )


def test_hotter_neutrinos_collide_more_often(camb):
    """With no chemical potential, the rate goes as T⁵."""
    model = Mediator(0.2, 1e6)
    params = parameters(camb, model, YHe=0.25)
    settings = {"nnu": params.N_eff_late, "YHe": 0.25}
    heavy = HeavyMediator(0.04 * (params.N_eff_late / 3.044) ** (5 / 8))
    assert_alike(camb, params, parameters(camb, heavy, **settings), parameters(camb, **settings), 2e-3)


def test_a_light_mediator_with_a_strong_coupling_is_a_fluid_of_radiation(camb):
    params = parameters(camb, Mediator(0.01, 1e-6), YHe=0.25)
    settings = {"nnu": params.N_eff_late, "YHe": 0.25}
    assert_alike(camb, params, parameters(camb, 3, **settings), parameters(camb, **settings), 3e-3)


@pytest.mark.parametrize("flavours", [3, "tau", [0, 0.17, 1]], ids=str)
def test_both_solvers_agree_where_one_takes_over(camb, patch, flavours):
    model, found = Mediator(0.02, 7e4, flavours), []
    for is_felt in (False, True):
        patch(moments, "is_felt", lambda _, answer=is_felt: answer)
        found.append(contrasts(camb, parameters(camb, model, **ONE_MASS)))
    np.testing.assert_allclose(*found, rtol=5e-4, atol=1e-3)


@pytest.mark.long
@pytest.mark.usefixtures("camb", "large_scales")
def test_the_spectra_are_continuous_where_scattering_hides_the_decays(patch):
    found = []
    for tight in (0, np.inf):
        patch(history, "_TIGHT", tight)
        found.append(nukernel.spectra(Mediator(5.3e-5, 100), l_max=1500)["tt"][2:])
    assert 0 < np.abs(found[0] / found[1] - 1).max() < 5e-4


@pytest.mark.long
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_no_point_of_the_plane_is_refused_or_warned_of(camb, seed):
    """A mediator changes these modes by no more than a fluid of somewhat more neutrinos does."""
    free = contrasts(camb, parameters(camb))[..., 0]
    for log10_g, log10_mass in np.random.default_rng(seed).uniform([-15, -2], [0, 9.5], (8, 2)):
        params = parameters(camb, Mediator(10**log10_g, 10**log10_mass))
        assert -1e-4 < params.Delta_N_eff < 1
        np.testing.assert_allclose(contrasts(camb, params)[..., 0], free, rtol=0.15)


def test_a_vector_that_decays_at_rest_needs_no_polarisations(camb):
    """With the same width, its three states do three times what a rare scalar does."""
    vector, scalar = Mediator(1.5**0.5 * 2e-13, 1e6, kind="vector"), Mediator(2e-13, 1e6)
    assert parameters(camb, vector).Delta_N_eff == pytest.approx(
        3 * parameters(camb, scalar).Delta_N_eff, rel=0.01
    )
    found, expected, free = (contrasts(camb, parameters(camb, each)) for each in (vector, scalar, None))
    np.testing.assert_allclose(found - free, 3 * (expected - free), atol=0.1 * np.abs(found - free).max())


def test_a_light_mediator_changes_the_abundances_as_a_free_boson_would(camb):
    """At 1 keV it is radiation throughout nucleosynthesis, for which CAMB has a table."""
    found, standard = Mediator(0.01, 1e3).abundances(), Mediator(0, 1e3).abundances()
    table = camb.bbn.get_predictor()
    assert standard == pytest.approx(
        {"YHe": table.Y_He(0.02242), "Y_p": table.Y_p(0.02242), "DH": table.DH(0.02242)}
    )
    assert found["Y_p"] == pytest.approx(table.Y_p(0.02242, 4 / 7), abs=2e-4)
    assert found["DH"] == pytest.approx(table.DH(0.02242, 4 / 7), rel=3e-3)


def test_camb_gets_the_models_helium_unless_the_user_fixes_it(camb):
    params, expected = parameters(camb, EARLY), EARLY.abundances()
    assert {"YHe": params.YHe, "Y_p": params.get_Y_p(), "DH": params.get_DH()} == pytest.approx(
        expected, rel=1e-4
    )
    assert params.YHe - parameters(camb).YHe > 0.004
    assert parameters(camb, EARLY, YHe=0.24).YHe == 0.24
    params.YHe = 0.26
    assert nukernel.add_interaction(params, None).YHe == 0.26


@pytest.mark.parametrize("flavours", [3, 1, 2])
def test_more_neutrinos_have_a_larger_density(camb, flavours):
    """The massive state couples in each case. Its number follows from its share of the mediator's entropy."""
    params, free = (parameters(camb, each, **ONE_MASS) for each in (Mediator(1e-3, 2e5, flavours), None))
    assert params.omnuh2 / free.omnuh2 == pytest.approx(1 + 4 / 7 / flavours, rel=0.01)
    masses = [np.array(camb.get_background(each).nu_masses[:1]) for each in (params, free)]
    assert masses[1] / masses[0] == pytest.approx((params.omnuh2 / free.omnuh2) ** (1 / 3), rel=0.005)
    given = {"mnu": None, "omnuh2_active": 0.001, "num_massive_neutrinos": 1}
    assert parameters(camb, EARLY, **given).omnuh2 == parameters(camb, **given).omnuh2


def test_the_order_of_the_calls_does_not_matter_and_nothing_is_applied_twice(camb):
    def state(params):
        return params.YHe, params.omnuh2, params.H0

    given = {"H0": None, "thetastar": 0.010411, "ombh2": 0.023, "mnu": 0.1, "neutrino_hierarchy": "normal"}
    given["num_massive_neutrinos"] = 3
    after = parameters(camb, EARLY, **given)
    before = parameters(camb, EARLY).set_cosmology(**given)
    again = nukernel.add_interaction(pickle.loads(pickle.dumps(camb.get_background(after).Params)), EARLY)
    assert [state(before), state(again)] == [pytest.approx(state(after), rel=2e-5)] * 2
    assert camb.get_background(after).get_derived_params()["thetastar"] == pytest.approx(1.0411, rel=2e-5)
    assert state(nukernel.add_interaction(again, None)) == pytest.approx(
        state(parameters(camb, **given)), rel=2e-5
    )


@pytest.mark.usefixtures("camb", "large_scales")
def test_spectra_return_the_early_universe():
    found, own = (nukernel.spectra(EARLY, l_max=100, cosmology=each) for each in ({}, {"YHe": 0.245}))
    ours, standard = EARLY.abundances(0.02237), Mediator(0, 1).abundances(0.02237)
    assert found["YHe"] - 0.245 == pytest.approx(ours["YHe"] - standard["YHe"], abs=3e-5)
    assert (own["YHe"], found["DH"]) == (0.245, pytest.approx(ours["DH"], rel=1e-4))


@pytest.mark.parametrize(
    ("name", "given"),
    [("mediator", {"g": 1e-3, "m_phi": 1e6}), ("thermal_mediator", {"log10_g": -3, "log10_m_phi": 6})],
)
def test_in_cobaya(camb, name, given):
    cobaya = pytest.importorskip("cobaya")
    settings = {"H0": 67, "ombh2": 0.02242, "ns": 0.96}
    derived = dict.fromkeys(["YHe", "Y_p", "DH", "Delta_N_eff", "N_eff_late", "omegam"])
    theory = {"nukernel.cobaya.CAMB": {"model": name, "flavours": "tau"}}
    info = {"theory": theory, "likelihood": {"nukernel.cobaya.Abundances": None}}
    found = cobaya.get_model(info | {"params": settings | given | derived}).logposterior({})

    model = Mediator(1e-3, 1e6, "tau")
    ours, extra = model.abundances(), model.history()["Delta_N_eff"][-1]
    expected = [*ours.values(), extra, 3.044 + extra, parameters(camb, model, **ONE_MASS).omegam]
    assert found.derived[:6] == pytest.approx(expected, rel=2e-4)
    misses = np.array(
        [(ours["Y_p"] - 0.245) / 0.003, (ours["DH"] / 2.547e-5 - 1) / np.hypot(0.029 / 2.547, 0.026)]
    )
    assert found.loglike == pytest.approx(-misses @ misses / 2, abs=0.02)
    with pytest.raises(cobaya.log.LoggedError, match="exactly one of log10_m_phi and m_phi"):
        cobaya.get_model(info | {"params": settings | {"g": 0.1}})
    with pytest.raises(cobaya.log.LoggedError, match="each entry of deuterium"):
        cobaya.get_model(info | {"likelihood": {"nukernel.cobaya.Abundances": {"deuterium": [2.5, 0.03]}}})


@pytest.mark.usefixtures("camb")
def test_a_missing_primat_stops_cobaya_and_cuts_nothing(monkeypatch):
    cobaya = pytest.importorskip("cobaya")
    monkeypatch.setitem(sys.modules, "primat.backend", None)
    info = {"theory": {"nukernel.cobaya.CAMB": {"model": "mediator"}}, "likelihood": {"one": None}}
    model = cobaya.get_model(info | {"params": {"g": 0.0123, "m_phi": 1e6, "H0": 67, "YHe": None}})
    with pytest.raises(cobaya.log.LoggedError, match="pip install primat"):
        model.logposterior({})


@pytest.mark.long
def test_fits_at_two_masses_share_the_runs_of_lcdm_and_no_others(camb):
    pytest.importorskip("cobaya")
    from nukernel._fit.setting.model import Recipe, Setup
    from nukernel._fit.theory.keys import point_key, settings

    def keys(mass):
        info = {
            "theory": {"nukernel.cobaya.CAMB": {"model": "mediator"}},
            "likelihood": {"mine": {"external": lambda _self=None: 0, "requires": {"Cl": {"tt": 100}}}},
            "params": {"g": {"prior": [0, 1]}, "m_phi": mass, "H0": 67, "ns": 0.96},
        }
        setup = Setup(Recipe(info))
        return [settings(setup), *(point_key(setup, np.array([0.1]), each) for each in (False, True))]

    assert [a == b for a, b in zip(keys(1), keys(10), strict=True)] == [True, True, False]


def test_it_is_a_value_that_takes_a_quantity_and_whose_pickles_load():
    units = pytest.importorskip("astropy.units")
    model = Mediator(1e-3, 1 * units.MeV, [[0, 1j, 0], [1j, 0, 0], [0, 0, 0.5]], "complex-scalar")
    assert (
        pickle.loads(pickle.dumps(model))
        == model
        == pickle.loads((DATA / "mediator-1-flavoured.pickle").read_bytes())
    )
    assert nukernel.ThermalMediator is Mediator


def test_stored_parameters_keep_the_model_and_what_it_has_changed(camb):
    stored = pickle.loads((DATA / "cambparams-6.pickle").read_bytes())
    model = pickle.loads((DATA / "mediator-1-flavoured.pickle").read_bytes())
    assert stored.Delta_N_eff == pytest.approx(parameters(camb, model, **ONE_MASS).Delta_N_eff, rel=1e-3)
    assert nukernel.add_interaction(stored, None).omnuh2 == pytest.approx(parameters(camb, **ONE_MASS).omnuh2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Mediator(0.1, -1), "mass must be"),
        (lambda: Mediator(2, 1), "g must be"),
        (lambda: Mediator(0.1, 1).abundances(0.2), "ombh2"),
        (lambda: nukernel.spectra(Mediator(1e-12, 0.19), m_nu=0.3), "below the threshold.*0.1 eV"),
        (lambda: nukernel.spectra(Mediator(1e-9, 1e3, kind="vector")), "still present.*polarisations"),
        (lambda: Mediator(0.1, 1, 4), "flavours"),
        (lambda: nukernel.spectra(Mediator(0.1, 1), code="class"), "CLASS route has no Mediator"),
        (lambda: nukernel.class_parameters(Mediator(0.1, 1), flavor="class"), "CLASS route has no Mediator"),
        (lambda: nukernel.spectra(Mediator(0.1, 1), operator="full"), "a Mediator has none"),
    ],
)
@pytest.mark.usefixtures("camb")
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
