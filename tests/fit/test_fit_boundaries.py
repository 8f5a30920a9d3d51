"""A limit against a second parameter of the interaction, and priors that reach beyond a model."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, special

import nukernel
from nukernel._boltzmann.neutrinos import BeyondModelError

toy = pytest.importorskip("toy_theory")


class Sloped(toy.Toy):
    """The data allow z_int down to a value that depends on the power law's index."""

    def calculate(self, state, want_derived=True, *, x, y, m, log10_z_int, n_int):
        misfit = 0 if self._switched_off else 10 ** (3 + n_int / 4 - log10_z_int)
        state["Hubble"], state["derived"] = np.array([x, np.exp(y / 20), m, misfit, 0]), {"total": x + y}


def bounded_at(edge):
    class Bounded(toy.Toy):
        def _require_within_range(self, values):
            if values["log10_G_eff"] > edge:
                raise BeyondModelError("scattering matters")

        def calculate(self, state, want_derived=True, **values):
            if not self._switched_off and values["log10_G_eff"] > edge:
                return self._reject(BeyondModelError("scattering matters"))
            return super().calculate(state, want_derived, **values)

    return toy.info() | {"theory": {"bounded": {"external": Bounded}}}


def fit(info, prefix):
    with ThreadPoolExecutor(1) as pool:
        return nukernel.fit(info, prefix, executor=pool)


@pytest.mark.long
def test_the_limit_follows_the_second_parameter(tmp_path):
    info = toy.info() | {"theory": {"sloped": {"external": Sloped, "model": "power-law"}}}
    del info["params"]["log10_G_eff"]
    info["params"] |= {"log10_z_int": {"prior": [2.5, 7]}, "n_int": {"prior": [0, 4]}}
    result = fit(info, tmp_path / "x")

    def mass_below(limit, n):
        return integrate.quad(lambda at: np.exp(-(100 ** (3 + n / 4 - at)) / 2), 2.5, limit)[0]

    bins = result.summary["modes"][0]["constraint_by"]["n_int"]
    assert len(bins) == 12
    for each in bins:
        n = each["value"]
        truth = optimize.brentq(lambda limit, n=n: mass_below(limit, n) / mass_below(7, n) - 0.05, 2.5, 7)
        assert each["constraint"]["kind"] == "lower limit"
        assert each["constraint"]["lower"] == pytest.approx(truth, abs=0.12)
    assert "at fixed n_int, the lower limit runs from 3." in repr(result)
    assert Path(f"{result.prefix}.limit-by-n_int.png").exists()


@pytest.mark.parametrize("edge", [-1.4, -0.01])
def test_a_prior_that_reaches_beyond_its_model_is_refused_before_any_run(tmp_path, edge):
    with pytest.raises(
        ValueError, match=rf"scattering matters\. It holds only for log10_G_eff below {edge}\."
    ):
        fit(bounded_at(edge), tmp_path / "x")
    assert not list(tmp_path.iterdir())


@pytest.mark.long
@pytest.mark.usefixtures("no_figures")
def test_a_prior_that_hardly_reaches_beyond_it_is_fitted(tmp_path):
    found = fit(bounded_at(-0.003), tmp_path / "x").summary["ln_bayes_factor"]
    assert found == pytest.approx(np.log(toy.evidence_over_lcdm(-5.5, 0)), abs=0.1)


@pytest.mark.long
@pytest.mark.usefixtures("camb")
def test_a_real_models_boundary_is_given(tmp_path):
    info = {
        "theory": {"nukernel.cobaya.CAMB": {"model": "thermal_mediator"}},
        "likelihood": {"mine": {"external": lambda _self=None: 0, "requires": {"Cl": {"tt": 100}}}},
        "params": {"log10_g": [-15, -12], "m_phi": [0.01, 1.0], "H0": [60, 70], "ns": [0.9, 1]},
    }
    with pytest.raises(ValueError, match=r"beyond the model: .*holds only for m_phi above 0\.1[12]"):
        nukernel.fit(info, tmp_path / "x")


class Resonant(toy.Toy):
    """The interaction lowers χ² by up to 4, at a low z_int and at an index of 3."""

    def calculate(self, state, want_derived=True, *, x, y, m, log10_z_int, n_int):
        gain = (
            0
            if self._switched_off
            else special.expit(12 * (4 - log10_z_int)) * np.exp(-(np.log(n_int / 3) ** 2) / 2)
        )
        state["Hubble"] = np.array([x, np.exp(y / 20), m, 2 * (1 - gain), 0])
        state["derived"] = {"total": x + y}


@pytest.mark.long
def test_a_log_uniform_prior_does_not_pull_the_best_fit(tmp_path):
    info = toy.info() | {"theory": {"resonant": {"external": Resonant, "model": "power-law"}}}
    del info["params"]["log10_G_eff"]
    info["params"] |= {
        "log10_z_int": {"prior": [2.5, 7]},
        "n_int": {"prior": {"dist": "loguniform", "a": 0.05, "b": 6}},
    }
    with ThreadPoolExecutor(1) as pool:
        modes = nukernel.fit(info, tmp_path / "x", executor=pool).summary["modes"]
    best = min(modes, key=lambda mode: mode["best_delta_chi2"])
    assert best["best_delta_chi2"] == pytest.approx(-4, abs=0.1)
    assert best["best_fit"]["parameters"]["n_int"] == pytest.approx(3, rel=0.5)
