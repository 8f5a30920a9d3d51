"""Runs whichever of classy and classy-community is installed."""

import runpy
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from nukernel import class_parameters, opacity
from nukernel._boltzmann.classy import runs
from nukernel._boltzmann.classy.parameters import SOLVERS, installed_flavor

pytest.importorskip("classy", reason="needs classy or classy-community")
FLAVOR = installed_flavor()
classpp_only = pytest.mark.skipif(FLAVOR != "classpp", reason="needs CLASS++")
# Ratios of C_ℓ^TT to ΛCDM from CLASS++'s own log10_G_eff_ur. A test below checks that they still are.
STORED = Path(__file__).parents[2] / "data" / "classpp-ratios.csv"


def temperature(neutrinos):
    return runs.lensed_spectra(neutrinos)["tt"]


@cache
def standard():
    return temperature(runs.free_streaming())


def stored_ratios():
    ell, ratios = np.loadtxt(STORED, delimiter=",", unpack=True)
    return ell.astype(int) - 2, ratios


def nukernel_command(*arguments, cwd):
    return subprocess.run(
        [sys.executable, "-m", "nukernel", *arguments], cwd=cwd, capture_output=True, text=True
    )


@pytest.mark.parametrize("coupling", [-1000, -8])
def test_a_vanishing_coupling_gives_lcdm(coupling):
    np.testing.assert_allclose(temperature(class_parameters(coupling)), standard(), rtol=1e-3)


def test_the_older_coefficients_match_classpps_own_implementation():
    ratios = temperature(class_parameters(-1.5, coefficients="oldengott")) / standard()
    where, expected = stored_ratios()
    np.testing.assert_allclose(ratios[where], expected, rtol=1e-3)
    if FLAVOR == "classpp":
        own = temperature({**runs.free_streaming(), "log10_G_eff_ur": -1.5, "evolver": 1}) / standard()
        np.testing.assert_allclose(ratios, own, rtol=1e-3)
        np.testing.assert_allclose(own[where], expected, rtol=1e-4)


def test_the_strongest_coupling_allowed_gives_a_fluid():
    parameters = class_parameters(SOLVERS[FLAVOR].max_log10_G_eff)
    fluid = {key: parameters[key] for key in ("N_ur", "N_idr", "idr_streaming_approximation")}
    # The modes behind these multipoles enter the horizon long before such neutrinos decouple.
    np.testing.assert_allclose(
        temperature(parameters)[800:], temperature({**fluid, "idr_nature": "fluid"})[800:], rtol=5e-3
    )


def test_class_sees_the_intended_rate_and_species():
    parameters = class_parameters(-1, N_eff=3.5, N_free_streaming=1, T_cmb=2.8, ell_max=500)
    with runs.solved(parameters) as cosmology:
        history = cosmology.get_thermodynamics()
        assert cosmology.Neff() == pytest.approx(3.5, rel=1e-6)
    np.testing.assert_allclose(
        history["dmu_idr"], -opacity(0.1, 1 / (1 + history["z"]), T_cmb=2.8), rtol=1e-4
    )


def test_class_repeats_the_last_coefficient_and_reads_the_exported_fragment(tmp_path):
    result = nukernel_command(
        "export", "class", "--log10-geff", "-2", "--coefficients", "oldengott", cwd=tmp_path
    )
    exported = dict(line.split(" = ") for line in result.stdout.splitlines() if not line.startswith("#"))
    short = class_parameters(-2, coefficients=[0.40, 0.43, 0.46, 0.47, 0.48])
    assert exported["beta_idr"] != short["beta_idr"]
    spectra = [runs.lensed_spectra(parameters, 300)["tt"] for parameters in (exported, short)]
    np.testing.assert_allclose(*spectra, rtol=1e-12)


def test_a_class_failure_is_one_line():
    with pytest.raises(RuntimeError, match=r"\ACLASS failed: [^\n]+\Z"):
        temperature({"N_ur": 3, "N_idr": 1, "xi_idr": 1})


def test_the_spectrum_command(tmp_path):
    result = nukernel_command("spectrum", "--log10-geff", "-1.5", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    table = np.genfromtxt(tmp_path / "spectrum.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["tt_lcdm"], standard(), rtol=1e-12)
    where, older = stored_ratios()
    assert 5e-4 < np.abs((table["tt"] / table["tt_lcdm"])[where] / older - 1).max() < 3e-3
    assert (tmp_path / "spectrum.png").read_bytes().startswith(b"\x89PNG")


@classpp_only
def test_the_figures_that_need_class(tmp_path):
    names = ["spectrum-difference", "spectrum-ratio", "transfer"]
    result = nukernel_command("figures", *names, cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert sorted(path.stem for path in (tmp_path / "figures").iterdir()) == names


def test_the_cobaya_example():
    cobaya = pytest.importorskip("cobaya")
    info = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "cobaya_sampling.py"))["INFO"]
    _, sampler = cobaya.run(info)
    point = sampler.products()["sample"].data.iloc[0]
    where, ratios = stored_ratios()
    lcdm = standard()[808] * 810 * 811 / (2 * np.pi) * 2.7255e6**2
    assert point["log10_G_eff"] == -1.5
    assert point["peak"] / lcdm == pytest.approx(np.interp(808, where, ratios), rel=1e-2)
