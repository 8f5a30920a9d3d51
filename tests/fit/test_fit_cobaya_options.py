"""Inputs, outputs and options that plain Cobaya takes."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import nukernel

toy, getdist = map(pytest.importorskip, ("toy_theory", "getdist"))
LN_BAYES_FACTOR = pytest.approx(np.log(toy.evidence_over_lcdm(-5.5, 0)), abs=0.15)


def fit(info, output=None, **options):
    with ThreadPoolExecutor(1) as pool:
        return nukernel.fit(info, output, executor=pool, **options)


def with_spectra(asked):
    """As CAMB does, the theory returns a number of multipoles that depends on the point."""

    class Ragged(toy.Toy):
        def get_Cl(self):
            return self.current_state["Cl"]

        def calculate(self, state, want_derived=True, **values):
            super().calculate(state, want_derived, **values)
            state["Cl"] = {"tt": np.full(60 + round(values["x"]), values["m"])}

    def spectra(_self=None):
        return -1.5 * _self.provider.get_Cl()["tt"][30] ** 2

    info = toy.info() | {"theory": {"ragged": {"external": Ragged}}}
    info["likelihood"]["spectra"] = {"external": spectra, "requires": {"Cl": asked}}
    return info


@pytest.mark.long
def test_only_the_multipoles_that_were_asked_for_matter(tmp_path, no_figures):
    summary = fit(with_spectra({"tt": 30}), tmp_path / "x").summary
    assert summary["lcdm"]["parameters"]["m"]["mean"] == pytest.approx(np.sqrt(2 / np.pi) / 2, abs=0.03)


def test_a_product_that_really_changes_shape_is_named(tmp_path):
    with pytest.raises(RuntimeError, match=r"Cl/tt changes its shape .* from \(63,\) to"):
        fit(with_spectra({"tt": 100}), tmp_path / "x")


@pytest.mark.long
def test_inputs_that_are_lists_or_texts_and_a_product_changed_in_place(tmp_path):
    class Texts(toy.Toy):
        def get_can_support_params(self):
            return ["x", "y", "masses", "pair", *self._family.names]

        def calculate(self, state, want_derived=True, *, masses, pair, **values):
            super().calculate(state, want_derived, m=float(masses.split(",")[0]) + pair[1], **values)

    class InPlace(toy.ToyData):
        def logp(self, offset, _derived=None):
            found = super().logp(offset)
            self.provider.get_Hubble()[:] *= 0.68
            return found

    info = toy.info() | {"theory": {"t": {"external": Texts}}, "likelihood": {"d": {"external": InPlace}}}
    info["params"]["m"]["drop"] = True
    info["params"]["masses"] = {"value": lambda m: f"{m},0.05", "derived": False}
    info["params"]["pair"] = {"value": lambda m: np.array([m, m]), "derived": False}
    summary = fit(info, tmp_path / "x").summary
    assert summary["ln_bayes_factor"] == LN_BAYES_FACTOR
    assert summary["lcdm"]["parameters"]["m"]["mean"] == pytest.approx(np.sqrt(2 / np.pi) / 2, abs=0.03)


@pytest.mark.long
def test_an_output_that_is_a_folder_and_the_option_resume(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    info = toy.info() | {"output": "chains/mine/"}
    result = fit(info)
    assert {"1.txt", "updated.yaml", "summary.json"} <= {path.name for path in Path("chains/mine").iterdir()}
    assert getdist.loadMCSamples(result.prefix, no_cache=True).std("offset") == pytest.approx(0.5, abs=0.04)
    tables = {nukernel.compare(each, labels=["a"]) for each in (result, "chains/mine", "chains/mine/1.txt")}
    assert len(tables) == 1
    assert fit(info | {"resume": True}, progress=lambda done: done == 1 or pytest.fail("it ran")) == result
    with pytest.raises(FileExistsError):
        fit(info | {"resume": True}, seed=1)
    beside = fit(info | {"output": "chains/mine", "test": True})
    assert (beside.prefix, "set up without error" in repr(beside)) == ("chains/mine", True)
    assert [path.name for path in Path("chains").iterdir()] == ["mine"]


@pytest.mark.parametrize(("there", "new"), [("run", "run.1"), ("run.1", "run")])
def test_no_fit_takes_a_name_that_getdist_would_confuse(tmp_path, there, new):
    for ending in ("1.txt", "updated.yaml"):
        (tmp_path / f"{there}.{ending}").touch()
    with pytest.raises(FileExistsError, match="could not tell the chain"):
        fit(toy.info(), tmp_path / new, force=True)


@pytest.mark.long
@pytest.mark.parametrize("values", [[0, 0.1], [1.1, 1]], ids=str)
def test_getdist_loads_each_fit_of_a_scan(tmp_path, values):
    info = toy.info()
    info["likelihood"]["pin"] = "lambda m, b: -((m - 1 - 30 * (b % 1)) / 0.3)**2 / 2"
    info["params"]["b"] = 0
    with ThreadPoolExecutor(1) as pool:
        fits = nukernel.scan(info, "b", values, tmp_path / "x", executor=pool)
    means = [getdist.loadMCSamples(each.prefix, no_cache=True).mean("m") for each in fits]
    assert means == pytest.approx([(1 + 30 * (b % 1)) / 1.09 for b in values], abs=0.03)
    assert json.loads(Path(f"{fits[0].prefix}.summary.json").read_text()) == fits[0].summary


def with_a_bug(place):
    """It shows inside the posterior, in a likelihood or in the theory."""

    class Buggy(toy.Toy):
        def calculate(self, state, want_derived=True, **values):
            [0.0][int(values["m"] > 1.3)]
            super().calculate(state, want_derived, **values)

    if place == "theory":
        return toy.info() | {"theory": {"buggy": {"external": Buggy}}}
    info = toy.info()
    info["likelihood"]["buggy"] = {"external": lambda m: [0.0][int(m > 1.3)]}
    return info


@pytest.mark.parametrize(
    ("place", "options", "advice"),
    [
        ("likelihood", {}, "set stop_at_error: false"),
        pytest.param("likelihood", {"stop_at_error": True}, "Cobaya would stop", marks=pytest.mark.long),
        pytest.param("theory", {}, "set stop_at_error: false", marks=pytest.mark.long),
    ],
)
def test_a_bug_within_the_posterior_stops_the_fit(tmp_path, place, options, advice):
    with pytest.raises(ValueError, match=f"index out of range.*{advice}"):
        fit(with_a_bug(place) | options, tmp_path / "x")
    assert [path.name for path in tmp_path.iterdir()] == ["x.runs"]


@pytest.mark.long
@pytest.mark.parametrize("place", ["likelihood", "theory"])
def test_only_the_user_can_let_it_cut_the_posterior(tmp_path, no_figures, place):
    with pytest.warns(UserWarning, match=r"index out of range.*taken to be zero"):
        summary = fit(with_a_bug(place) | {"stop_at_error": False}, tmp_path / "x").summary
    assert summary["lcdm"]["parameters"]["m"]["mean"] == pytest.approx(
        stats.truncnorm(0, 1.3).mean(), abs=0.04
    )
