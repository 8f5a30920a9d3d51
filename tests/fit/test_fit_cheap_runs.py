"""Runs at a lower accuracy must spare full ones, and never change a result. The truths are by quadrature."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import nukernel

toy = pytest.importorskip("toy_theory")
pytestmark = pytest.mark.usefixtures("no_figures")
GIVEN_UP = "cheap runs are too rough"


class Biased(toy.Toy):
    """Uncorrected, its cheap runs would move x by 2σ, and take most of the strong mode's weight."""

    def _has_cheap_runs(self):
        return True

    def cheapened(self, values, x, coupling):
        return values + np.array([2, 0.01, 0, 0, 1 + 0.5 * toy.shift(coupling)])

    def calculate(self, state, want_derived=True, **values):
        super().calculate(state, want_derived, **values)
        with Path(os.environ["KINDS_OF_RUNS"]).open("a") as stream:
            stream.write("c" if self._is_cheap else "F")
        if self._is_cheap:
            coupling = -np.inf if self._switched_off else values["log10_G_eff"]
            state["Hubble"] = self.cheapened(state["Hubble"], values["x"], coupling)


class Noisy(Biased):
    def cheapened(self, values, x, coupling):
        return values + np.array([0.5, 0, 0.5, 0, 0]) * np.sin(1e6 * x)


class Tilted(Biased):
    """The error is smooth, so only full runs can show it, and no function of the strength removes it."""

    def cheapened(self, values, x, coupling):
        return values * np.array([1.4, 1, 1, 1, 1])


class HidingTheStrongMode(Biased):
    def cheapened(self, values, x, coupling):
        return values + np.array([0, 0, 0, 0, 12 * np.exp(-((coupling + 1.4) ** 2) / 0.5)])


class FailingWhenStrong(Biased):
    def cheapened(self, values, x, coupling):
        if coupling > -2:
            raise ArithmeticError("too coarse")
        return values


class OnAnotherGrid(Biased):
    def cheapened(self, values, x, coupling):
        return values

    def calculate(self, state, want_derived=True, **values):
        super().calculate(state, want_derived, **values)
        state["grid"] = np.zeros(2 if self._is_cheap else 3)


@pytest.fixture
def fit(tmp_path, monkeypatch):
    """Gives the summary, the log, and a letter for each run that the theory has made."""

    def run(theory, name="x", **blocks):
        kinds, lines = tmp_path / f"kinds_{name}", []
        monkeypatch.setenv("KINDS_OF_RUNS", str(kinds))
        info = toy.info() | {"theory": {"mine": {"external": theory}}} | blocks
        with ThreadPoolExecutor(1) as pool:
            found = nukernel.fit(
                info, tmp_path / name, executor=pool, log=lines.append, runs=tmp_path / "runs"
            )
        return found.summary, "\n".join(lines), kinds.read_text()

    return run


def assert_right(summary):
    true = np.array([toy.evidence_over_lcdm(-5.5, -2.6), toy.evidence_over_lcdm(-2.6, 0)])
    assert summary["ln_bayes_factor"] == pytest.approx(np.log(true.sum()), abs=0.12)
    assert [mode["weight"] for mode in summary["modes"]] == pytest.approx(true / true.sum(), abs=0.025)


def test_most_runs_are_cheap_and_serve_a_second_fit(fit):
    summary, log, kinds = fit(Biased)
    assert_right(summary)
    assert GIVEN_UP not in log
    assert kinds.count("c") == summary["cheap_runs"] > 50
    assert kinds.count("F") < summary["accuracy"]["points"] + 16  # the best fits, the pairs and the start

    again, _, kinds = fit(Biased, "again", prior={"mild": "lambda x: -x**2 / 1e6"})
    assert_right(again)
    assert kinds.count("c") < summary["cheap_runs"] / 2


@pytest.mark.long
@pytest.mark.parametrize("theory", [Noisy, Tilted])
def test_cheap_runs_that_cannot_be_corrected_are_given_up(fit, theory):
    summary, log, kinds = fit(theory)
    assert_right(summary)
    assert GIVEN_UP in log
    assert "c" not in kinds[-80:]


@pytest.mark.long
@pytest.mark.parametrize("theory", [HidingTheStrongMode, FailingWhenStrong, OnAnotherGrid])
def test_a_fault_of_the_cheap_runs_costs_no_mode(fit, theory):
    assert_right(fit(theory)[0])
