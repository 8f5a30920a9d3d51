"""A Mediator's population on CAMB, against an independent solver, ΛCDM and CAMB's own background."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import thermal_reference as reference
from click.testing import CliRunner
from scipy import integrate

import nukernel
from nukernel import Mediator
from nukernel._boltzmann.camb import tables
from nukernel._boltzmann.models.base import Background, Kinetics
from nukernel._cli.commands import cli
from nukernel._collision.population.moments import Moments

DATA = Path(__file__).parents[2] / "data"
MASSLESS = {"H0": 67.4, "ombh2": 0.02237, "omch2": 0.12, "YHe": 0.245, "mnu": 0, "num_massive_neutrinos": 0}
ONE_MASS = {"mnu": 0.06, "num_massive_neutrinos": 1}
WAVENUMBERS = [0.03, 0.07, 0.12]


def with_rate(mass, rate, flavours=3, kind="scalar"):
    return Mediator(reference.coupling(mass, rate, flavours), mass, flavours, kind)


def parameters(camb, model=None, **changes):
    return nukernel.add_interaction(camb.set_params(**MASSLESS | changes), model)


def contrasts(camb, model):
    results = camb.get_background(parameters(camb, model))
    return results.get_redshift_evolution(WAVENUMBERS, [1300], ["delta_cdm", "delta_photon"])[:, 0].T


def from_the_reference(camb, model):
    z = np.geomspace(1200, 1e7, 2000)
    results = camb.get_background(parameters(camb, model))
    electrons = results.get_background_redshift_evolution(z, ["opacity"])["opacity"] / (1 + z) ** 2
    solver = reference.Mediator(model.g, model.mass, model.flavours, 1 + (model.kind != "scalar"))
    return reference.contrasts(solver, WAVENUMBERS, 1300, lambda a: np.interp(1 / a - 1, z, electrons) / a**2)


def spectra(camb, model, last=1500, **changes):
    settings = {"lmax": last + 100, "kmax": 1.05, "nonlinear": False, "lens_potential_accuracy": 0}
    results = camb.get_results(parameters(camb, model, tau=0.054, **settings | changes))
    power = results.get_matter_power_interpolator(nonlinear=False, hubble_units=False, k_hunit=False)
    found = dict(zip(("tt", "ee", "bb"), results.get_total_cls(last)[2:].T, strict=False))
    return found | {"pk": power.P(0, np.geomspace(1e-3, 1, 200))}


@pytest.fixture(scope="module")
def free_reference(camb):
    return from_the_reference(camb, Mediator(0, 10))


def test_the_reference_solver_gives_cambs_lcdm(camb, free_reference):
    np.testing.assert_allclose(free_reference, contrasts(camb, None), atol=2e-3)


@pytest.mark.parametrize(
    "case",
    [
        (10, 0.01, 3),
        (30, 1e6, 3),
        *(
            pytest.param(each, marks=pytest.mark.long)
            for each in [(10, 2.3, 1), (3, 300, 2), (10, 30, 3, "complex-scalar")]
        ),
    ],
    ids=str,
)
def test_the_changes_of_the_reference_solver(camb, free_reference, case):
    model = with_rate(*case)
    expected = from_the_reference(camb, model) - free_reference
    found = contrasts(camb, model) - contrasts(camb, None)
    np.testing.assert_allclose(found, expected, atol=0.03 * np.abs(expected).max())


@pytest.mark.long
@pytest.mark.parametrize(("mass", "rate"), [(10, 1e6)])
def test_twice_the_resolution(camb, mass, rate):
    model, ratios = with_rate(mass, rate), []
    for boost in (1, 2):
        settings = {"AccuracyBoost": boost, "lAccuracyBoost": 2, "Accuracy.TimeSwitchBoost": 3}
        ours, standard = (spectra(camb, each, **settings) for each in (model, None))
        ratios.append({name: ours[name] / standard[name] for name in ours})
    assert np.abs(ratios[0]["tt"] - 1).max() > 0.02
    for name in ("tt", "ee", "pk"):
        np.testing.assert_allclose(ratios[0][name], ratios[1][name], atol=5e-4)


@pytest.mark.long
@pytest.mark.parametrize("count", [1, 3])
def test_a_vanishing_coupling_gives_stock_camb_with_masses_and_tensors(camb, count):
    """At this coupling the mediator's own equations run, for long after recombination."""
    stock, model = pytest.importorskip("camb"), with_rate(10, 1e-7)
    settings = {"mnu": 0.06, "num_massive_neutrinos": count, "r": 0.1, "lAccuracyBoost": 2}
    settings["Accuracy.TimeSwitchBoost"] = 3
    assert tables.tables_for(parameters(camb), model, 0).kinetics.collisions
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nukernel, "add_interaction", lambda params, _: params)
        expected = spectra(stock, None, **settings)
    for name, found in spectra(camb, model, **settings).items():
        np.testing.assert_allclose(found, expected[name], rtol=3e-4)


@pytest.mark.long
@pytest.mark.parametrize("m_nu", [0.06, 0.3])
def test_masses_and_tensors_against_collisions_in_each_momentum_bin(camb, monkeypatch, m_nu):
    """The species' route gets plain damping, which the table's route applies to the massive neutrinos too."""
    ln_a = np.linspace(-14, -6, 81)
    a = np.exp(ln_a)
    rates = 3 * np.exp(-(((ln_a + 10) / 0.9) ** 2))  # per Mpc
    settings = {"mnu": m_nu, "num_massive_neutrinos": 3, "r": 1, "lAccuracyBoost": 2}
    settings["Accuracy.TimeSwitchBoost"] = 3
    hubble = a * camb.get_background(parameters(camb, **settings)).h_of_z(1 / a - 1)
    ones, damping = np.ones((len(a), 12, 1, 1)), np.outer(rates / hubble, np.arange(12) > 1)
    moments = Moments(ln_a, ones, damping[..., None, None], ones, ones[..., 0], ones[:, 0, 0], damping)
    plain = Kinetics(Background(ln_a, np.ones(len(a)), np.full(len(a), 1 / 3)), moments)
    monkeypatch.setattr(Mediator, "_kinetics", lambda *_: plain)
    found = spectra(camb, Mediator(0.5, m_nu), **settings)
    expected, standard = (spectra(camb, each, **settings) for each in (nukernel.Tabulated(a, rates), None))
    for name in found:
        assert np.abs(expected[name] / standard[name] - 1).max() > 0.03
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-3)


@pytest.mark.parametrize("changes", [{}, ONE_MASS, {"mnu": 0.12, "num_massive_neutrinos": 3, "omk": 0.02}])
def test_all_of_camb_sees_the_background(camb, changes):
    model, z = with_rate(10, 30), np.geomspace(100, 1e7, 300)
    params = parameters(camb, model, **changes)
    results, free = camb.get_background(params), camb.get_background(parameters(camb, **changes))
    history = model.history((1 + z) * reference.TODAY)
    extra = 3 * (results.h_of_z(z) ** 2 - free.h_of_z(z) ** 2) / (1 + z) ** 4 / free.grhor
    np.testing.assert_allclose(extra[z > 1000], history["Delta_N_eff"][z > 1000], atol=1e-3)
    assert results.hubble_parameter(0) == pytest.approx(67.4, rel=1e-9)
    assert (params.N_eff, params.Delta_N_eff) == pytest.approx((3.044, history["Delta_N_eff"][0]), rel=1e-3)

    densities = results.get_background_densities(1 / (1 + z))
    np.testing.assert_allclose(densities["tot"], 3 * results.h_of_z(z) ** 2 / (1 + z) ** 4, rtol=1e-9)
    assert min(densities["neutrino"].min(), densities["nu"].min()) > -1e-20
    derived = results.get_derived_params()

    def sound(ln_a):
        a = np.exp(ln_a)
        return 1 / (a * results.h_of_z(1 / a - 1) * np.sqrt(3 + 2.25 * a * results.grhob / results.grhog))

    assert derived["rdrag"] == pytest.approx(
        integrate.quad(sound, -25, -np.log1p(derived["zdrag"]))[0], rel=5e-5
    )
    assert derived["rdrag"] / free.get_derived_params()["rdrag"] == pytest.approx(0.9965, abs=0.001)
    assert camb.get_age(params) == pytest.approx(derived["age"])


def test_an_early_mediator_ends_as_extra_radiation(camb):
    """It is gone before these modes enter the horizon, so only its heating of the neutrinos is left."""
    params = parameters(camb, with_rate(2e4, 10), **ONE_MASS)
    heated = parameters(camb, nnu=3.044 + params.Delta_N_eff, **ONE_MASS)
    heated.nu_mass_degeneracies[0], heated.num_nu_massless = heated.N_eff / 3, 2 * heated.N_eff / 3
    names = ["delta_cdm", "delta_photon", "delta_nu", "delta_neutrino", "Weyl"]
    found, expected = (
        camb.get_background(each).get_redshift_evolution([0.003, 0.02], [3000, 1100], names)
        for each in (params, heated)
    )
    np.testing.assert_allclose(found, expected, rtol=3e-4, atol=1e-4)


def test_the_neutrinos_that_camb_shows_are_the_coupled_ones(camb):
    """A tight fluid of radiation oscillates on, where free neutrinos lose their waves."""
    times, names = np.linspace(100, 200, 400), ["delta_neutrino", "v_neutrino", "delta_nu"]
    found, free = (
        camb.get_background(parameters(camb, each, **ONE_MASS)).get_time_evolution(0.3, times, names)
        for each in (with_rate(3, 1e12), None)
    )
    assert (np.ptp(found, axis=0) > 5 * np.ptp(free - np.linspace(free[0], free[-1], 400), axis=0)).all()
    np.testing.assert_allclose(found[:, 2], found[:, 0], atol=0.1)


@pytest.mark.parametrize("name", ["thetastar", "cosmomc_theta"])
def test_theta_holds_in_either_order_of_calls(camb, name):
    def theta(params):
        results = camb.get_background(params)
        return (
            results.cosmomc_theta() if name == "cosmomc_theta" else results.get_derived_params()[name] / 100
        )

    model, given = with_rate(10, 100), {"H0": None, name: 0.010411}
    free, after = parameters(camb, **given), camb.set_params(**MASSLESS | given).copy()
    nukernel.add_interaction(after, model)
    before = parameters(camb, model).set_cosmology(**MASSLESS | given | {"omch2": 0.11})
    removed = nukernel.add_interaction(pickle.loads(pickle.dumps(after)), None)
    assert [theta(each) for each in (after, before, removed)] == pytest.approx([0.010411] * 3, rel=2e-5)
    assert after.H0 - free.H0 > 0.5
    after.H0 = 70
    assert nukernel.add_interaction(after, with_rate(10, 1)).H0 == 70


def test_an_own_setter_of_h0_gets_a_warning(camb):
    params = camb.set_params(thetastar=0.0104, setter_H0=lambda params, H0: setattr(params, "H0", H0))
    with pytest.warns(UserWarning, match="call set_H0_for_theta again"):
        nukernel.add_interaction(params, with_rate(10, 1))


def test_a_later_change_of_the_cosmology_reaches_the_mediator(camb):
    model = with_rate(1, 0.5)
    changed = camb.get_background(parameters(camb, model)).Params.copy()
    changed.omch2, changed.num_nu_massless, changed.TCMB = 0.2, 4, 2.5
    fresh = parameters(camb, model, omch2=0.2, nnu=4, TCMB=2.5)
    found, expected = (
        camb.get_background(each).get_time_evolution(0.05, [250], ["Weyl"]) for each in (changed, fresh)
    )
    assert (found, changed.Delta_N_eff) == (expected, fresh.Delta_N_eff)
    assert nukernel.add_interaction(changed, -2).Delta_N_eff == 0
    assert camb.get_background(changed).h_of_z(1e3) < camb.get_background(fresh).h_of_z(1e3)


def test_a_free_species_leaves_the_coupled_ones_as_they_are(camb):
    model = with_rate(1e3, 1e6)
    extra = nukernel.add_interaction(parameters(camb, nnu=4.044), model, N_free_streaming=1)
    assert extra.Delta_N_eff == pytest.approx(parameters(camb, model).Delta_N_eff, rel=3e-4)
    assert nukernel.add_interaction(parameters(camb), model, N_free_streaming=3.044).Delta_N_eff == 0


@pytest.mark.long
@pytest.mark.parametrize("name", ["thetastar", "cosmomc_theta"])
def test_in_cobaya_theta_sees_the_background(camb, name):
    cobaya = pytest.importorskip("cobaya")
    params = {
        name: 0.010411,
        "log10_g": {"prior": [-15, -5]},
        "m_phi": 10,
        "H0": None,
        "Delta_N_eff": None,
        "ns": 0.96,
    }
    theory = {"nukernel.cobaya.CAMB": {"model": "thermal_mediator"}}
    model = cobaya.get_model({"theory": theory, "likelihood": {"one": None}, "params": params})
    H0, extra = model.logposterior([-11]).derived
    results = camb.get_background(nukernel.add_interaction(camb.set_params(H0=H0), Mediator(1e-11, 10)))
    found = results.cosmomc_theta() if name == "cosmomc_theta" else results.get_derived_params()[name] / 100
    assert found == pytest.approx(0.010411, rel=2e-5)
    assert extra == pytest.approx(0.116, abs=0.002)


def test_its_pickles_load(camb):
    model = Mediator(1e-12, 10, 2)
    for name in ("mediator-1", "thermal-mediator-1"):
        assert pickle.loads((DATA / f"{name}.pickle").read_bytes()) == model
    stored = pickle.loads((DATA / "cambparams-4.pickle").read_bytes())
    assert stored.Delta_N_eff == pytest.approx(parameters(camb, model).Delta_N_eff, rel=1e-3)
    assert len(pickle.dumps(camb.get_background(stored).Params)) < 10_000


def test_it_warns_of_slow_neutrinos(camb, recwarn):
    parameters(camb, with_rate(1, 10), **ONE_MASS)
    assert not recwarn
    with pytest.warns(UserWarning, match="still collide after they have become slow"):
        parameters(camb, with_rate(1, 1e6), mnu=0.6, num_massive_neutrinos=3)


@pytest.mark.parametrize("rate", [3, 300])
def test_three_groups_of_states_that_decay_alike_move_as_one(camb, rate):
    """Each pair of states has a ninth of the width, up to a change that only keeps them apart."""
    matrix = np.exp(2j * np.pi / 3 * np.outer(range(3), range(3))) / 3**0.5 + np.diag([0, 1e-5, 3e-5])
    model, free = with_rate(10, rate), contrasts(camb, None)
    expected = contrasts(camb, model) - free
    found = contrasts(camb, Mediator(model.g, 10, matrix, mixing=np.eye(3))) - free
    np.testing.assert_allclose(found, expected, atol=2e-3 * np.abs(expected).max())


@pytest.mark.parametrize("mass", [1, 10, 100])
def test_the_conformal_time_resolves_the_early_change(camb, mass):
    results = camb.get_background(parameters(camb, with_rate(mass, 3), **ONE_MASS))
    ln_a = np.linspace(np.log(1e-13), 0, 60_001)
    expected = integrate.simpson(1 / (np.exp(ln_a) * results.h_of_z(np.exp(-ln_a) - 1)), x=ln_a)
    assert results.tau0 == pytest.approx(expected, rel=0, abs=4e-5)  # beyond 5e-5, CAMB warns for each mode


@pytest.mark.long
@pytest.mark.usefixtures("camb", "large_scales")
def test_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = ["spectrum", "--g", "1e-12", "--m-phi", "10", "--thermal", "--l-max", "400"]
    result = CliRunner().invoke(cli, [*flags, "--code", "camb"])
    assert result.exit_code == 0, result.output
    expected = nukernel.spectra(Mediator(1e-12, 10), l_max=400)["tt"][2:]
    np.testing.assert_allclose(
        np.genfromtxt("spectrum.csv", delimiter=",", names=True)["tt"], expected, rtol=1e-6
    )
    assert CliRunner().invoke(cli, ["spectrum", "--geff", "0.1", "--thermal"]).exit_code == 2
    result = CliRunner().invoke(cli, [*flags, "--code", "camb", "--kind", "vector", "--flavours", "Lmu-Ltau"])
    assert (result.exit_code, "a vector of 10 eV" in str(result.exception)) == (1, True)
