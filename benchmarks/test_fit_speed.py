"""Whole fits, counted in theory runs. Planck and DESI need Cobaya's packages path."""

import resource
import time
from pathlib import Path

import numpy as np
import pytest
from targets import ACT_FIT, FREE_FIT, PLANCK_FIT

import nukernel

pytestmark = pytest.mark.long
cobaya, metropolis = map(pytest.importorskip, ("cobaya", "metropolis"))
PLANCK = Path(__file__).parents[1] / "examples" / "planck_lite.yaml"


@pytest.fixture
def timed_fit(measure, benchmark, tmp_path, monkeypatch):
    """Fits in an empty folder, so that no run is reused. Gives the summary, and the fit's inner state."""
    from nukernel._fit import procedure

    fits, run = [], procedure.Fit.run
    monkeypatch.setattr(procedure.Fit, "run", lambda self: fits.append(self) or run(self))

    def fit(label, source):
        summary = measure(label, 0, lambda: nukernel.fit(source, tmp_path / "fit"), slow=True).summary
        peaks = [
            resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        ]
        benchmark.extra_info.update(theory_runs=summary["theory_runs"], peak_gb=max(peaks) * 1024 / 1e9)
        return summary, fits[0]

    return fit


def seconds_for_a_run(fit):
    """On all cores, at three of the fit's own points, after one that sets CAMB's tables up."""
    from nukernel._fit.problem import RealTheory

    theory, times = RealTheory(fit.problem.info), []
    for run in fit.runs.finished[-18:-14]:
        start = time.perf_counter()
        theory.run(fit.problem.values(np.array([run.level]), run.point[None])[0], True)
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:]))


def test_the_default_fit(timed_fit, benchmark):
    summary, fit = timed_fit(ACT_FIT, None)
    assert summary["accuracy"]["rms"] < 0.2
    benchmark.extra_info["run_seconds"] = seconds_for_a_run(fit)
    benchmark.extra_info.update(metropolis.compare(fit, summary["modes"]))


@pytest.fixture
def planck():
    if not cobaya.tools.resolve_packages_path():
        pytest.skip(
            "needs COBAYA_PACKAGES_PATH, with planck_2018_highl_plik.TTTEEE_lite_native and bao.desi_dr2"
        )
    return cobaya.yaml.yaml_load_file(str(PLANCK))


def test_two_modes_on_planck(timed_fit, benchmark, planck):
    summary, fit = timed_fit(PLANCK_FIT, planck)
    assert len(summary["modes"]) == 2
    benchmark.extra_info.update(metropolis.compare(fit, summary["modes"]))


def test_planck_and_desi_with_free_neutrinos(timed_fit, planck):
    """Without mcmc, which is far too slow to weigh two modes of like weight, even on the surrogate."""
    planck["likelihood"]["bao.desi_dr2"] = None
    planck["params"] |= {
        "nnu": {"prior": {"min": 2, "max": 4.5}, "ref": 3.044, "proposal": 0.1},
        "mnu": {"prior": {"min": 0, "max": 1}, "ref": 0.06, "proposal": 0.03},
    }
    summary, _ = timed_fit(FREE_FIT, planck)
    assert summary["accuracy"]["rms"] < 0.2
