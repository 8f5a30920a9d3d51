"""The forest likelihood, and fits of the matter power, on CAMB and on whichever CLASS is installed."""

import numpy as np
import pytest

import nukernel

cobaya = pytest.importorskip("cobaya")
# Planck 2018's best fit, as each code names it
PLANCK = {"H0": 67.32, "ombh2": 0.022383, "omch2": 0.12011, "As": 2.1005e-9, "ns": 0.96605}
CLASS_NAMES = {"ombh2": "omega_b", "omch2": "omega_cdm", "As": "A_s", "ns": "n_s"}
PAIR = ("delta_nonu", "delta_nonu")


@pytest.fixture(params=["CAMB", "CLASS"])
def code(request):
    if request.param == "CAMB":
        request.getfixturevalue("camb")
    else:
        pytest.importorskip("classy", reason="needs classy or classy-community")
    return request.param


def info_for(code, likelihoods, massive=False, **params):
    extra = {"N_ncdm": 1, "m_ncdm": 0.06} if massive else {}
    if code == "CAMB":
        extra = {"num_massive_neutrinos": int(massive), "mnu": 0.06 * massive}
    names = CLASS_NAMES if code == "CLASS" else {}
    return {
        "theory": {f"nukernel.cobaya.{code}": {"extra_args": extra}},
        "likelihood": likelihoods,
        "params": {names.get(name, name): value for name, value in (PLANCK | params).items()},
        "debug": 40,
        "stop_at_error": True,
    }


def forest(code, data):
    model = cobaya.get_model(info_for(code, {"nukernel.cobaya.Forest": data}, True, log10_G_eff=-12))
    found = model.logposterior({})
    return -2 * found.loglike, dict(zip(model.derived_params, found.derived, strict=True))


def test_the_amplitude_the_slope_and_the_running_of_lcdm(code):
    """The expected values are np.polyfit's, on stock CAMB 2.0.5's own interpolator at 40 k an e-fold."""
    chi2, found = forest(code, None)
    amplitude, slope = found["Delta2_star"], found["n_star"]
    # CLASS++'s own spectrum is a little steeper than CAMB's here: its slope is lower by 0.0025.
    assert (amplitude, slope, found["alpha_star"]) == pytest.approx(
        (0.3542, -2.299, -0.216), abs=0.002 if code == "CAMB" else 0.004
    )
    covariance = np.outer(*[[0.032, 0.019]] * 2) * [[1, -0.1738], [-0.1738, 1]]
    offset = np.array([amplitude - 0.379, slope + 2.309])
    assert chi2 == pytest.approx(offset @ np.linalg.solve(covariance, offset))


@pytest.mark.usefixtures("camb")
def test_eboss_and_a_users_own_measurement():
    own = {"means": [0.310, -2.340], "errors": [0.020, 0.006], "correlation": 0.512}
    assert forest("CAMB", {"data": own})[0] == forest("CAMB", {"data": "eBOSS"})[0] > 25


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("desi", "desi-dr1"),
        ({"means": [0.3, -2.3]}, "means, errors and correlation"),
        ({"means": [0.3], "errors": [1, 1], "correlation": 0}, "means must be two numbers"),
        ({"means": [0.3, -2], "errors": [1, 0], "correlation": 0}, "errors positive"),
        ({"means": [0.3, -2], "errors": [1, 1], "correlation": 1}, "between -1 and 1"),
    ],
)
def test_bad_data_are_refused_by_name(data, message):
    from nukernel.cobaya import Forest

    with pytest.raises(cobaya.log.LoggedError, match=message):
        Forest({"data": data})


def test_cobaya_bib_has_its_entries():
    from cobaya.bib import get_bib_component

    assert "2209.09895" in get_bib_component("nukernel.cobaya.Forest", "likelihood")


@pytest.mark.long
def test_a_mock_galaxy_spectrum_that_resolves_the_wiggles(code, tmp_path):
    """The data are the code's own through plain Cobaya, which also judges the chain's χ² at its samples."""
    pytest.importorskip("nautilus")
    k, measured = np.linspace(0.02, 0.25, 47), []

    def observables(provider):
        linear = provider.get_Pk_interpolator(PAIR, nonlinear=False).P(0.5, k)
        grid_k, z, total = provider.get_Pk_grid(("delta_tot", "delta_tot"), nonlinear=True)
        non_linear = np.interp(np.log(0.3), np.log(grid_k), np.log(total[np.argmin(z)]))
        return np.r_[np.log(linear), non_linear / 3, np.log(provider.get_sigma_R()[2].ravel())]

    def mock(bias, _self=None):
        found = observables(_self.provider)
        measured.extend([found] * (not measured))
        return -(((found + bias - measured[0]) / 0.01) ** 2).sum() / 2

    needs = {
        "Pk_interpolator": {"z": [0, 0.25, 0.5, 1], "k_max": 0.5, "nonlinear": False, "vars_pairs": [PAIR]},
        "Pk_grid": {"z": [0], "k_max": 0.5, "nonlinear": True},
        "sigma_R": {"z": [0], "R": [12.0], "k_max": 0.8},
    }
    free = {
        "log10_G_eff": {"prior": [-3, -2]},
        "omch2": {"prior": [0.1, 0.14], "ref": 0.121, "proposal": 0.001},
        "bias": {"prior": [-1, 1], "ref": 0, "proposal": 0.01},
    }
    info = info_for(code, {"mock": {"external": mock, "requires": needs}}, **free)
    extra = info["theory"][f"nukernel.cobaya.{code}"]["extra_args"]
    extra |= {"halofit_version": "takahashi"} if code == "CAMB" else {"non_linear": "halofit"}
    model = cobaya.get_model(info)
    names = list(model.parameterization.sampled_params())
    truth = {"log10_G_eff": -2.5, "omch2": 0.12, "omega_cdm": 0.12, "bias": 0}
    model.loglike({name: truth[name] for name in names})

    with pytest.warns(UserWarning, match="halofit") as caught:
        summary = nukernel.fit(info, tmp_path / "mock").summary
    assert any("non-linear matter power rests on halofit" in str(each.message) for each in caught)
    assert summary["non_linear"]["used_for"] == ["matter power"]
    assert (tmp_path / "mock.spectra.png").read_bytes().startswith(b"\x89PNG")
    (mode,) = summary["modes"]
    for name in names:
        assert abs(mode["parameters"][name]["mean"] - truth[name]) < mode["parameters"][name]["std"]
    chain = np.genfromtxt(tmp_path / "mock.1.txt", names=True)
    for row in chain[chain["chi2"] < 8][:3]:
        real = model.loglike({name: row[name] for name in names}, return_derived=False)
        assert -2 * real == pytest.approx(row["chi2"], abs=0.3)


@pytest.mark.long
@pytest.mark.parametrize("is_non_linear", [False, True])
def test_only_a_non_linear_power_rests_on_hmcode(code, is_non_linear):
    needs = {"Pk_grid": {"z": [0, 0.5, 1, 1.5], "k_max": 0.5, "nonlinear": is_non_linear}}
    likelihood = {"power": {"external": lambda _self=None: 0, "requires": needs}}
    model = cobaya.get_model(info_for(code, likelihood, log10_G_eff=-3))
    model.loglike({})
    controls = model.theory[f"nukernel.cobaya.{code}"].controls()
    assert ("Mead" in controls.non_linear_bibtex()) == is_non_linear
    assert any("not calibrated" in each for each in controls.messages()) == (
        is_non_linear and code == "CLASS"
    )
