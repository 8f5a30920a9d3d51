"""A fit on real CAMB, and all that its emulator and its runs then serve."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import nukernel

cobaya = pytest.importorskip("cobaya")
LoggedError = cobaya.log.LoggedError
DATA = Path(__file__).parents[1] / "data"
SETTINGS = {"lmax": 700, "lens_potential_accuracy": 0, "num_massive_neutrinos": 0, "DoLensing": False}
TRUTH = {"log10_G_eff": -1, "H0": 68, "logA": 3.0}
PARAMETERS = {
    "log10_G_eff": {"prior": [-2, 0], "ref": -1},
    "H0": {"prior": [60, 75], "ref": 67.5, "proposal": 0.2},
    "logA": {"prior": {"dist": "norm", "loc": 3, "scale": 0.002}, "drop": True},
    "As": "lambda logA: 1e-10 * np.exp(logA)",
    "ns": 0.96,
    "mnu": 0,
    "sigma8": None,
}
POWER = {"z": [0, 0.5], "k_max": 0.3, "nonlinear": False}
NEEDS = {"unlensed_Cl": {"tt": 600}, "fsigma8": {"z": [0.5]}, "Pk_grid": POWER}


def emulating(prefix, info, **parameters):
    theory = {"nukernel.cobaya.Emulator": {"fit": prefix}}
    return info | {"theory": theory, "params": info["params"] | parameters}


def asking(info, needs):
    asker = {"external": lambda _self=None: 0, "requires": needs or {"sigma8": None}}
    return info | {"likelihood": info.get("likelihood", {}) | {"asker": asker}}


def alone(prefix, needs=None, **parameters):
    return cobaya.get_model(asking(emulating(prefix, {"params": PARAMETERS}, **parameters), needs))


@pytest.fixture(scope="module")
def mock(camb):
    """The data are CAMB's own without noise, at a coupling that they can tell from none."""
    params = camb.set_params(H0=68, mnu=0, ns=0.96, As=1e-10 * np.exp(3), **SETTINGS)
    truth = camb.get_results(nukernel.add_interaction(params, -1))
    ell, measured = np.arange(30, 601), truth.get_unlensed_total_cls(600)[30:, 0]
    distance = truth.angular_diameter_distance(0.77) / truth.get_derived_params()["rdrag"]

    def spectrum(_self=None):
        theory = _self.provider.get_unlensed_Cl(ell_factor=True, units="1")["tt"][30:601]
        return -(ell + 0.5) @ (theory / measured - 1) ** 2 / 2

    def bao(_self=None):
        found = _self.provider.get_angular_diameter_distance(0.77)[0] / _self.provider.get_param("rdrag")
        return -(((found / distance - 1) / 0.01) ** 2) / 2

    info = {
        "theory": {"nukernel.cobaya.CAMB": {"extra_args": SETTINGS | {"kmax": 0.3}}},
        "likelihood": {"spectrum": {"external": spectrum, "requires": NEEDS}},
        "params": PARAMETERS,
    }
    further = {"external": bao, "requires": {"angular_diameter_distance": {"z": [0.77]}, "rdrag": None}}
    return info, info | {"likelihood": info["likelihood"] | {"bao": further}}


@pytest.fixture(scope="module")
def fitted(mock, tmp_path_factory):
    return nukernel.fit(mock[0], tmp_path_factory.mktemp("mock") / "mock", figures="pdf")


@pytest.mark.long
def test_real_camb_recovers_the_coupling_of_mock_data(fitted):
    found = fitted.summary
    mode = max(found["modes"], key=lambda each: each["weight"])
    for name, value in TRUTH.items():
        assert abs(mode["parameters"][name]["mean"] - value) < 0.5 * mode["parameters"][name]["std"]
    assert found["ln_bayes_factor"] > 5
    assert mode["parameters"]["sigma8"]["mean"] == pytest.approx(0.82, abs=0.04)
    assert found["versions"]["nukernel.cobaya.CAMB"].startswith("2.0.5+nukernel")
    assert Path(f"{fitted.prefix}.triangle.pdf").read_bytes().startswith(b"%PDF")
    assert repr(fitted).endswith(".posterior.pdf, .triangle.pdf, .emulator.npz")


@pytest.mark.long
def test_the_emulator_gives_what_camb_gives(mock, fitted):
    z, point = np.array([0.01, 0.31, 2.33]), TRUTH | {"log10_G_eff": -1.03, "H0": 68.1}
    needs = {name: {"z": z} for name in ("Hubble", "comoving_radial_distance")}

    def products(info):
        model = cobaya.get_model(asking(info, needs))
        found, provider = model.logposterior(point), model.provider
        power = provider.get_Pk_grid(nonlinear=False)
        return found.loglike, [
            found.derived,
            provider.get_Hubble(z),
            provider.get_comoving_radial_distance(z),
            provider.get_fsigma8(0.5),
            np.interp([0.01, 0.1], power[0], power[2][1]),
            *(
                provider.get_unlensed_Cl(each, units)["ee"][2:600]
                for each, units in ((False, "muK2"), (True, "K2"))
            ),
        ]

    (true, expected), (emulated, found) = products(mock[1]), products(emulating(fitted.prefix, mock[1]))
    assert emulated == pytest.approx(true, abs=0.15)
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=2e-3)


@pytest.mark.long
def test_other_samplers_run_on_it(mock, fitted):
    info = emulating(fitted.prefix, mock[0])
    chain = cobaya.run(info | {"sampler": {"mcmc": {"max_samples": 1500, "seed": 1}}})[1].samples(
        skip_samples=0.3
    )
    (mode,) = fitted.summary["modes"]
    for name in ("H0", "sigma8"):
        expected = mode["parameters"][name]
        assert np.average(chain[name], weights=chain["weight"]) == pytest.approx(
            expected["mean"], abs=0.5 * expected["std"]
        )
    fixed = emulating(fitted.prefix, mock[0], log10_G_eff=-1)
    best = cobaya.run(fixed | {"sampler": {"minimize": {"best_of": 1, "seed": 1}}})[1].products()["minimum"]
    assert best["H0"] == pytest.approx(68, abs=0.1)


@pytest.mark.long
def test_it_goes_far_out_only_where_the_data_rule_the_point_out(mock, fitted):
    far = TRUTH | {"H0": 60.1, "logA": 3.4}
    assert cobaya.get_model(emulating(fitted.prefix, mock[0])).loglike(far)[0] < -1000
    with pytest.raises(LoggedError, match=r"cannot be trusted at .*H0 = 60\.1.*Repeat the fit"):
        alone(fitted.prefix).loglike(far)


@pytest.mark.long
def test_further_distances_reuse_the_runs_and_other_changes_say_why_not(mock, fitted, tmp_path):
    lines, runs = [], shutil.copytree(f"{fitted.prefix}.runs", tmp_path / "runs")
    found = nukernel.fit(mock[1], tmp_path / "bao", runs=runs, log=lines.append).summary
    assert found["new_theory_runs"] < fitted.summary["theory_runs"] * 0.7
    assert not [line for line in lines if "cannot reuse" in line]

    def stop_at_a_reason(line):
        if "cannot reuse" in line:
            raise InterruptedError(line)

    more = mock[0] | {"params": PARAMETERS | {"omegam": None}}
    with pytest.raises(InterruptedError, match=r"which have other derived parameters \("):
        nukernel.fit(more, tmp_path / "more", runs=runs, log=stop_at_a_reason)


STORED = str(DATA / "fit-1")


def test_a_stored_emulator_still_gives_cambs_values(camb):
    model = alone(STORED, {"unlensed_Cl": {"tt": 100}, "Hubble": {"z": [1.5]}})
    model.loglike(TRUTH)
    params = camb.set_params(H0=68, mnu=0, ns=0.96, As=1e-10 * np.exp(3), **SETTINGS)
    truth = camb.get_results(nukernel.add_interaction(params, -1))
    found = model.provider.get_unlensed_Cl(ell_factor=True, units="1")["tt"][2:101]
    np.testing.assert_allclose(found, truth.get_unlensed_total_cls(100)[2:, 0], rtol=2e-3)
    assert model.provider.get_Hubble(1.5) == pytest.approx(truth.hubble_parameter(1.5), rel=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: alone("nowhere"), "nowhere.emulator.npz is missing"),
        (lambda: alone(None), "must be a fit's prefix"),
        (lambda: alone(STORED, {"unlensed_Cl": {"tt": 5000}}), "not emulated unlensed_Cl tt up to 5000"),
        (lambda: alone(STORED, {"Cl": {"tt": 100}}), "not emulated Cl"),
        (lambda: alone(STORED, {"fsigma8": {"z": [2]}}), "not emulated fsigma8 at"),
        (lambda: alone(STORED, {"Pk_grid": POWER | {"k_max": 50}}), "not emulated Pk_grid"),
        (lambda: alone(STORED, ns=0.97).loglike(TRUTH), "the fit had ns = 0.96"),
        (
            lambda: alone(STORED, log10_G_eff=[-5, 0]).loglike(TRUTH | {"log10_G_eff": -4}),
            "beyond the fit's runs",
        ),
    ],
)
def test_what_it_cannot_give_is_named(call, message):
    with pytest.raises(LoggedError, match=message):
        call()


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / "x.emulator.npz").write_bytes(Path(f"{STORED}.emulator.npz").read_bytes()[:5000])
    with pytest.raises(LoggedError, match=r"x\.emulator\.npz is damaged"):
        alone(str(tmp_path / "x"))
