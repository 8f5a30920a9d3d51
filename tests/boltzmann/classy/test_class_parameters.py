"""class_parameters without CLASS. tests/with_class runs the real packages."""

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
        ({"coefficients": []}, "1 to 16 values"),
        ({"coefficients": [0.4] * 17}, "1 to 16 values"),
        ({"coefficients": [0, 0, 0.4]}, r"coefficients\[0\]"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        class_parameters(**{"log10_G_eff": -2, "flavor": "class", **arguments})
