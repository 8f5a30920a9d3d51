"""nukernel.cobaya.CLASS, on whichever of classy and classy-community is installed."""

import ctypes

import numpy as np
import pytest
from mode_reference import rate_today

from nukernel._boltzmann.classy.flavors import installed_flavor

pytest.importorskip("classy", reason="needs classy or classy-community")
cobaya = pytest.importorskip("cobaya")
YAML = """
theory:
  nukernel.cobaya.CLASS:
    extra_args: {N_ncdm: 1, m_ncdm: 0.06}
likelihood: {one: }
params:
  log10_G_eff: {prior: {min: -8, max: 5}}
  N_eff: {prior: {min: 0, max: 5}}
  T_cmb: {prior: {min: 2, max: 3}}
  theta_s_100: {prior: {min: 1, max: 1.1}}
  Neff:
  H0:
"""


@pytest.mark.parametrize("theta", ["theta_s_100", "theta"])
def test_the_rate_is_right_at_every_point_and_the_chain_survives_the_rest(theta):
    # Cobaya samples only names that Python allows, so the other spelling is a function of one.
    other = '  "100*theta_s": {value: "lambda theta: theta", derived: false}\n  theta: {drop: true, '
    model = cobaya.get_model(YAML.replace("  theta_s_100: {", other) if theta == "theta" else YAML)
    model.add_requirements({"CLASS_thermodynamics": None})
    for N_eff, T_cmb in ((2, 2.7255), (4, 2.8)):
        point = {"log10_G_eff": -1.5, "N_eff": N_eff, "T_cmb": T_cmb, theta: 1.0418}
        assert model.logpost(point | {"log10_G_eff": 4}) == model.logpost(point | {"N_eff": 0.5}) == -np.inf
        assert model.logposterior(point).derived[0] == pytest.approx(N_eff, abs=1e-4)
        history = model.provider.get_CLASS_thermodynamics()
        np.testing.assert_allclose(
            history["dmu_idr"], rate_today(-1.5, T_cmb) * (1 + history["z"]) ** 4, rtol=1e-4
        )


@pytest.mark.parametrize("version", [None, "2015"])
def test_the_hmcode_that_class_runs_is_cited(version):
    """Mainline CLASS has the version of 2020 as its default. CLASS++ has only that of 2016."""
    model = cobaya.get_model(YAML.replace("N_ncdm: 1", "N_ncdm: 1, non_linear: hmcode"))
    model.add_requirements({"Cl": {"tt": 100}})
    theory = model.theory["nukernel.cobaya.CLASS"]
    theory.extra_args |= {"hmcode_version": version} if version else {}
    is_2020 = installed_flavor() != "classpp" and not version
    assert ("2009.01858" if is_2020 else "1602.02154") in theory.controls().non_linear_bibtex()


@pytest.mark.long
def test_cobayas_default_non_linear_lensing_and_matter_power(capfd, caplog):
    model = cobaya.get_model(YAML)
    model.add_requirements(
        {"Cl": {"tt": 600, "pp": 600}, "Pk_grid": {"z": [0, 1], "k_max": 1}, "sigma8": None}
    )
    assert (
        model.logpost({"log10_G_eff": -1.5, "N_eff": 3.044, "T_cmb": 2.7255, "theta_s_100": 1.0418}) > -np.inf
    )
    assert model.provider.get_param("sigma8") == pytest.approx(0.85, abs=0.03)
    model.logpost({"log10_G_eff": -2, "N_eff": 3.044, "T_cmb": 2.7255, "theta_s_100": 1.0418})
    ctypes.CDLL(None).fflush(None)
    assert "interacting dark matter" not in capfd.readouterr().out
    assert caplog.text.count("is not calibrated for interacting neutrinos") == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  H0:", "  r: 0.1", "tensor modes.*CAMB"),
        ("N_ncdm: 1,", "r: 0.1, N_ncdm: 1,", "tensor modes.*CAMB"),
        ("N_ncdm: 1,", "xi_idr: 0.1, N_ncdm: 1,", "xi_idr"),
        ("N_ncdm: 1,", "N_ur: 2.0308, N_ncdm: 1,", "N_eff.*N_ur"),
        ("N_ncdm: 1,", "n_ur: 2, N_ncdm: 1,", "n_ur differs from N_ur"),
        ("log10_G_eff", "n_s", "exactly one of log10_G_eff"),
    ],
)
def test_what_the_route_cannot_do_fails_at_start_up(old, new, message):
    with pytest.raises(cobaya.LoggedError, match=message):
        cobaya.get_model(YAML.replace(old, new))


def test_only_massive_neutrinos_are_refused_at_start_up():
    text = YAML.replace("  N_eff: {prior: {min: 0, max: 5}}\n", "")
    assert cobaya.get_model(text.replace("N_ncdm: 1,", "N_ur: 2.0308, N_ncdm: 1,"))
    with pytest.raises(cobaya.LoggedError, match=r"massive species \(N_ncdm\) leave 0.0044 of N_eff.*CAMB"):
        cobaya.get_model(text.replace("N_ncdm: 1,", "deg_ncdm: 3, N_ur: 0.00441, N_ncdm: 1,"))


class Mediator(cobaya.Theory):
    params = {"g": None, "G_eff": {"derived": True}}  # noqa: RUF012

    def calculate(self, state, want_derived=True, g=None):
        state["derived"] = {"G_eff": g**2}


def history_of(theories, **params):
    sampled = {name: {"prior": [0, 10]} for name in params}
    model = cobaya.get_model({"theory": theories, "likelihood": {"one": None}, "params": sampled})
    model.add_requirements({"CLASS_thermodynamics": None, "Hubble": {"z": [1e4]}})
    assert model.logpost(params) > -np.inf
    return model.provider.get_CLASS_thermodynamics(), model.provider.get_Hubble(1e4, "1/Mpc")[0]


def test_a_coupling_from_another_theory():
    history, _ = history_of(
        {"nukernel.cobaya.CLASS": {"requires": ["G_eff"]}, "mediator": Mediator}, g=0.1, h=0.7
    )
    np.testing.assert_allclose(
        history["dmu_idr"], rate_today(-2, 2.7255) * (1 + history["z"]) ** 4, rtol=1e-4
    )


def test_a_power_law_takes_the_runs_own_hubble_rate():
    theory = {"nukernel.cobaya.CLASS": {"model": "power-law", "extra_args": {"N_ncdm": 1, "m_ncdm": 0.06}}}
    history, hubble = history_of(theory, log10_z_int=4, n_int=2.5, N_eff=4, theta_s_100=1.04)
    expected = hubble * ((1 + history["z"]) / 10001) ** 2.5 / (1 + history["z"])
    np.testing.assert_allclose(history["dmu_idr"], expected, rtol=1e-4)


def test_it_looks_where_cobaya_installs_classy(tmp_path):
    from nukernel.cobaya import CLASS

    assert CLASS.get_path(tmp_path) == str(tmp_path / "code" / "classy")
    (tmp_path / "code" / "CLASS").mkdir(parents=True)
    assert CLASS.get_path(tmp_path) == str(tmp_path / "code" / "CLASS")
    (tmp_path / "code" / "classy").mkdir()
    assert CLASS.get_path(tmp_path) == str(tmp_path / "code" / "classy")


def test_a_likelihood_of_distances_alone(run_python):
    text = YAML.replace("theta_s_100: {prior: {min: 1, max: 1.1}}", "h: 0.7")
    script = f"""
        import cobaya
        model = cobaya.get_model({text!r}, debug=40)
        model.add_requirements({{"Hubble": {{"z": [0]}}, "angular_diameter_distance": {{"z": [1]}}}})
        for coupling in (-1.5, -3):
            model.logpost(dict(log10_G_eff=coupling, N_eff=3.044, T_cmb=2.7255))
            print(model.provider.get_Hubble(0)[0])
    """
    assert [float(each) for each in run_python(script).split()] == pytest.approx([70, 70])
