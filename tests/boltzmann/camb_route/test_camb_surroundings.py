"""What our CAMB must get right beside stock CAMB, Cobaya's defaults and other packages."""

import numpy as np
import pytest

import nukernel

pytestmark = pytest.mark.usefixtures("camb")


def test_an_ini_file_after_theta(camb, tmp_path):
    params = camb.set_params(thetastar=0.010411)
    camb.write_ini(params, str(tmp_path / "x.ini"))
    assert pytest.approx(params.H0) == camb.read_ini(str(tmp_path / "x.ini")).H0


def test_the_state_of_stock_parameters_loads(camb):
    stock, ours = pytest.importorskip("camb"), camb.CAMBparams()
    theirs = stock.set_params(H0=71, mnu=0.1, w=-0.9, ns=0.95)
    ours.__setstate__(theirs.__getstate__())
    distances = [
        code.get_background(each).luminosity_distance(2) for code, each in ((camb, ours), (stock, theirs))
    ]
    assert (distances[0], ours.InitPower.ns) == (pytest.approx(distances[1]), 0.95)


@pytest.mark.long
def test_a_global_setting_of_another_package_moves_no_spectrum(camb, monkeypatch):
    before = nukernel.spectra(-1.5, code="camb")["bb"]
    monkeypatch.setattr(camb.config, "AccuracyTarget", 0)
    np.testing.assert_allclose(nukernel.spectra(-1.5, code="camb")["bb"], before, rtol=1e-6)
    assert camb.config.AccuracyTarget == 0


@pytest.mark.parametrize(
    ("given", "expected"),
    [({}, (2, 3)), ({"lAccuracyBoost": 1}, (1, 3)), ({"Accuracy.TimeSwitchBoost": 1.5}, (2, 1.5))],
)
def test_cobaya_gets_the_recommended_accuracy_unless_the_file_sets_its_own(given, expected):
    info = {
        "theory": {"nukernel.cobaya.CAMB": {"extra_args": given}},
        "likelihood": {"one": None},
        "params": {"log10_G_eff": -3, "H0": [60, 70], "ns": 0.96},
    }
    model = pytest.importorskip("cobaya").get_model(info)
    model.add_requirements({"CAMBdata": None})
    model.logposterior([67])
    accuracy = model.provider.get_CAMBdata().Params.Accuracy
    assert (accuracy.lAccuracyBoost, accuracy.TimeSwitchBoost) == expected
