"""class_parameters without CLASS. test_class_runs.py runs the real packages."""

import sys
import types

import numpy as np
import pytest

from nukernel import alpha, class_parameters


def listed(parameters):
    return [float(entry) for entry in parameters["beta_idr"].split(",")]


def test_the_rate_and_the_coefficients():
    parameters = class_parameters(-1.5, N_eff=3.04, flavor="class")
    omega = 3.04 * 7 / 8 * (4 / 11) ** (4 / 3) * 2.47298e-5
    assert parameters["b_idr"] == pytest.approx(1e28 * 2.0703e-14 * 1e-3 / omega, rel=1e-4)
    assert listed(parameters) == alpha(range(2, 18)).tolist()
    assert (parameters["N_ur"], parameters["N_idr"], parameters["l_max_idr"]) == (0, 3.04, 17)


def test_some_neutrinos_can_stream_freely():
    whole, part = (class_parameters(-2, N_eff=3, N_free_streaming=n, flavor="class") for n in (0, 2))
    assert (part["N_ur"], part["N_idr"]) == (2, 1)
    assert part["b_idr"] == pytest.approx(3 * whole["b_idr"])


def test_other_coefficients():
    assert listed(class_parameters(-2, ell_max=7, coefficients="oldengott", flavor="class")) == [
        *(0.40, 0.43, 0.46, 0.47, 0.48, 0.48)
    ]
    assert listed(class_parameters(-2, coefficients=np.array([0.3, 1]), flavor="classpp")) == [0.3, 1]


def test_no_list_is_cut():
    for ell_max in [*range(4, 130), 1000, 10_000]:
        parameters = class_parameters(-2, ell_max=ell_max, flavor="class")
        assert len(f"beta_idr = {parameters['beta_idr']}\n") < 1024
        values = listed(parameters)
        padded = np.pad(values, (0, ell_max - 1 - len(values)), mode="edge")
        np.testing.assert_allclose(padded, alpha(range(2, ell_max + 1)), rtol=0 if ell_max <= 52 else 1e-7)
    own = np.random.default_rng(0).uniform(0.4, 0.5, 199)
    with pytest.raises(ValueError, match="1024 characters"):
        class_parameters(-2, ell_max=200, coefficients=own, flavor="class")
    assert listed(class_parameters(-2, ell_max=200, coefficients=own, flavor="classpp")) == own.tolist()


def test_the_flavor_is_detected(monkeypatch):
    monkeypatch.setitem(sys.modules, "classy", types.SimpleNamespace(PyCosmology=None))
    assert "f_idm_dr" in class_parameters(-2)
    assert "f_idm" in class_parameters(-2, flavor="class")
    monkeypatch.setitem(sys.modules, "classy", types.SimpleNamespace())
    assert "f_idm" in class_parameters(-2)
    monkeypatch.setitem(sys.modules, "classy", None)
    with pytest.raises(ImportError, match="pip install classy"):
        class_parameters(-2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"log10_G_eff": 2}, r"beyond 1, .* mainline CLASS .*classy-community"),
        ({"log10_G_eff": 4, "flavor": "classpp"}, r"beyond 3, .*ncdm_self_interacting"),
        ({"log10_G_eff": np.nan}, "finite"),
        ({"flavor": "camb"}, "'class', 'classpp'"),
        ({"N_free_streaming": 4}, "N_free_streaming"),
        ({"N_eff": 0}, "N_eff"),
        ({"T_cmb": 0}, "T_cmb"),
        ({"ell_max": 3}, "ell_max"),
        ({"coefficients": "fit"}, "'exact', 'oldengott'"),
        ({"coefficients": []}, "must list alpha_2"),
        ({"coefficients": [0.4] * 17}, "1 to 16 values"),
        ({"coefficients": [0, 0, 0.4]}, r"coefficients\[0\]"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        class_parameters(**{"log10_G_eff": -2, "flavor": "class", **arguments})


def merged(base, flavor="class", **options):
    return class_parameters(-1.5, base=base, flavor=flavor, **options)


def test_the_coupling_itself():
    assert class_parameters(G_eff=0.01, flavor="class") == class_parameters(-2, flavor="class")
    assert class_parameters(G_eff=0, flavor="class")["b_idr"] == 0
    for arguments in ({}, {"log10_G_eff": -2, "G_eff": 0.01}):
        with pytest.raises(TypeError, match="exactly one"):
            class_parameters(**arguments, flavor="class")
    with pytest.raises(ValueError, match="its logarithm is log10_G_eff"):
        class_parameters(G_eff=-1.5, flavor="class")


@pytest.mark.parametrize(
    ("base", "interacting", "T_cmb"),
    [
        ({"N_ur": "2.5", "T_cmb": 2.8}, 2.5, 2.8),
        ({"N_eff": 2.0308, "N_ncdm": 1}, 2.0308, 2.7255),
        ({"Neff": 3.5, "N_ncdm": "1", "m_ncdm": "0.06"}, 3.5 - 1.0132, 2.7255),
        ({"N_ncdm_standard": 2, "T_ncdm": [0.71377, 0.5]}, 3.044 - 1 - 0.2408, 2.7255),
        ({"nu.type": "ncdm_standard", "nu.m": 0.06, "nu.deg": 2}, 3.044 - 2.0264, 2.7255),
        ({"x.type": "ur", "x.N": 2, "light.type": "photons", "light.T_cmb": 3}, 2, 3),
        ({"omega_g": 2.47298e-5, "Omega_ur": 4 * 5.6163e-6, "H0": 50}, 1, 2.7255),
        ({"N_ur": 2, "N_ncdm": 1, "use_ncdm_psd_files": 1}, 2, 2.7255),
        ({"N_idr": 0, "idr_nature": "free_streaming", "cvis2_ur": 0.3333, "f_idm_dr": "0."}, 3.044, 2.7255),
    ],
)
def test_each_spelling_is_taken_over(base, interacting, T_cmb):
    before, result = dict(base), merged(base)
    assert (result["N_ur"], result["N_idr"], result["T_cmb"]) == pytest.approx(
        (0, interacting, T_cmb), abs=2e-4
    )
    assert not {"N_eff", "Neff", "omega_g", "Omega_ur", "x.N", "f_idm_dr"} & set(result)
    assert base == before


def test_the_more_careful_precision_stays():
    assert merged({"tol_perturb_integration": "1e-4"}, "classpp")["tol_perturb_integration"] == 1e-6
    assert merged({"tol_perturb_integration": 1e-8}, "classpp")["tol_perturb_integration"] == 1e-8
    assert len(listed(merged({"l_max_idr": 30}))) == 29
    assert merged({"radiation_streaming_approximation": 3})["idr_streaming_approximation"] == 0
    assert (
        merged({"radiation_streaming_trigger_tau_over_tau_k": 240})["idr_streaming_trigger_tau_over_tau_k"]
        > 240
    )


@pytest.mark.parametrize(
    ("base", "options", "last"),
    [({}, {}, 50), ({"l_max_idr": 17}, {}, 50), ({"l_max_idr": 60}, {}, 60), ({}, {"ell_max": 70}, 70)],
)
def test_l_max_ur_is_taken_over(base, options, last):
    result = merged({"l_max_ur": "50", **base}, **options)
    assert (result["l_max_idr"], result["l_max_ur"]) == (last, "50")


@pytest.mark.parametrize(
    ("base", "options", "message"),
    [
        ({"modes": "s,t"}, {}, "tensor modes.*CAMB"),
        ({"modes": "V"}, {}, "vector modes"),
        ({"ic": "ad&cdi"}, {}, "isocurvature.*CAMB"),
        ({"N_dg": 0.2}, {}, "N_dg = 0.2"),
        ({"Gamma_0_nadm": 1e-7}, {}, "Gamma_0_nadm"),
        ({"idr_nature": "fluid"}, {}, "idr_nature"),
        ({"log10_G_eff_ur": -2}, {}, "log10_G_eff_ur"),
        ({"nu.type": "ncdm_self_interacting"}, {}, "nu.type"),
        ({"ceff2_ur": 0.3}, {}, "ceff2_ur"),
        ({"omega_cdm": 0}, {}, "omega_cdm.*CAMB"),
        ({"evolver": 0}, {}, "evolver"),
        ({"n_ur": 2}, {}, "n_ur differs from N_ur only in letter case"),
        ({"L_max_ur": 50}, {}, "L_max_ur differs from l_max_ur"),
        ({"OMEGA_UR": 1e-5}, {}, "Omega_ur or omega_ur"),
        ({"x.type": "ur", "x.n": 2}, {}, "x.n differs from x.N"),
        ({"x.type": "ur", "x.G_eff": 2}, {}, "x.G_eff: for a massless species"),
        ({"cvis2_ur": 0.3}, {}, "cvis2_ur"),
        ({"G_eff_ur": 0.3}, {}, "G_eff_ur"),
        ({"N_ur": 3, "N_eff": 3}, {}, "N_ur and N_eff"),
        ({"N_ur": "2,0328"}, {}, "N_ur must be one number"),
        ({"N_ur": "many"}, {}, "N_ur must be a number"),
        ({"N_ur": 3}, {"N_eff": 3.044}, "N_eff = 3.044 conflicts with the base's N_ur"),
        ({"T_cmb": 2.8}, {"T_cmb": 2.7255}, "T_cmb = 2.7255 conflicts"),
        ({"l_max_idr": 20}, {"ell_max": 30}, "l_max_idr"),
        ({"Omega_ur": 1e-5}, {}, "needs h"),
        ({"N_ncdm": 3, "N_ur": 0.00441}, {}, "massive.*CAMB"),
        ({"N_ncdm": 3, "deg_ncdm": "1,1"}, {}, "2 entries"),
        ({"N_ncdm": 1, "m_ncdm": 1, "omega_ncdm": 0.001}, {}, "only CLASS can count"),
    ],
)
def test_a_conflict_is_refused_by_name(base, options, message):
    with pytest.raises(ValueError, match=message):
        merged(base, **options)


def test_a_list_may_be_as_long_as_the_hierarchy():
    made = class_parameters(-2, coefficients=[0.5] * 499, ell_max=500, flavor="classpp")
    assert made["beta_idr"] == ",".join(["0.5"] * 499)


@pytest.mark.parametrize(
    ("coupling", "base", "options", "tolerance"),
    [
        (-9, {"P_k_max_1/Mpc": 10}, {}, None),
        (-9, {"P_k_max_1/Mpc": 10}, {"ell_max": 20}, 1e-7),
        (-9, {"non_linear": "hmcode", "l_max_ur": 50}, {}, 1e-7),
        (-9, None, {"ell_max": 20}, 1e-7),
        (-9, {"P_k_max_h/Mpc": 10, "tol_perturbations_integration": 1e-8}, {"ell_max": 20}, 1e-8),
        (-9, {"output": "tCl"}, {"ell_max": 50}, None),
        (-1.5, {"P_k_max_1/Mpc": 10}, {"ell_max": 50}, None),
        (-1, {"P_k_max_1/Mpc": 10}, {"ell_max": 50, "N_free_streaming": 1}, 1e-6),
    ],
)
def test_only_the_runs_that_need_it_pay_for_a_tighter_tolerance(coupling, base, options, tolerance):
    found = class_parameters(coupling, base=base, flavor="class", **options)
    assert found.get("tol_perturbations_integration") == tolerance
