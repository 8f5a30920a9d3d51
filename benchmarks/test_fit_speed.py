"""Whole fits, counted in theory runs. Planck and DESI need Cobaya's packages path."""

import resource
import time
from pathlib import Path

import numpy as np
import pytest
from targets import ACT_FIT, FREE_FIT

import nukernel

pytestmark = pytest.mark.long
cobaya = pytest.importorskip("cobaya")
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


def metropolis(fit):
    """Cobaya's mcmc on the surrogate, from the input's own start: its theory runs, and its strengths."""
    problem, params = fit.problem, fit.problem.model.parameterization.sampled_params_info()
    slow = [problem.strength, *(problem.names[column] for column in problem.slow)]
    (low, high), calls = problem.strength_at(np.array([0.0, 1.0])), []

    def row(values):
        level = np.array([(values[problem.strength] - low) / (high - low)])
        return level, np.array([[values.get(name, 0.0) for name in problem.names]])

    class Theory(cobaya.Theory):
        speed = 0.3

        def get_can_support_params(self):
            return slow

        def calculate(self, state, want_derived=True, **values):
            calls.append(None)
            state["vector"] = fit.surrogate.predict(*row(values))[0]

        def get_vector(self):
            return self.current_state["vector"]

    class Data(cobaya.Likelihood):
        speed = 300

        def get_can_support_params(self):
            return [name for name in problem.names if name not in slow]

        def get_requirements(self):
            return {"vector": None}

        def logp(self, **_):
            values = problem.values(*row(self.provider.params))[0]
            return problem.evaluate(values, fit.runs.products(self.provider.get_vector())).loglike

    info = {
        "theory": {"theory": Theory},
        "likelihood": {"data": Data},
        "params": {
            name: {key: each[key] for key in ("prior", "ref", "proposal")} for name, each in params.items()
        },
        # Oversampling the nuisance parameters would save no theory run worth the time.
        "sampler": {
            "mcmc": {"Rminus1_stop": 0.02, "seed": 0, "measure_speeds": False, "oversample_power": 0}
        },
        "debug": 40,
    }
    sample = cobaya.run(info, no_mpi=True)[1].samples()
    return len(calls), sample[problem.strength].to_numpy(), sample["weight"].to_numpy()


def test_the_default_fit(timed_fit, benchmark):
    summary, fit = timed_fit(ACT_FIT, None)
    benchmark.extra_info["run_seconds"] = seconds_for_a_run(fit)
    calls, strengths, weights = metropolis(fit)
    visits = [
        np.average((strengths >= m["range"][0]) & (strengths <= m["range"][1]), weights=weights)
        for m in summary["modes"]
    ]
    benchmark.extra_info.update(
        mcmc_runs=calls, mcmc_mode_weights=visits, mode_weights=[m["weight"] for m in summary["modes"]]
    )
    assert sum(visits) == pytest.approx(1)


def test_planck_and_desi_with_free_neutrinos(timed_fit):
    if not cobaya.tools.resolve_packages_path():
        pytest.skip(
            "needs COBAYA_PACKAGES_PATH, with planck_2018_highl_plik.TTTEEE_lite_native and bao.desi_dr2"
        )
    info = cobaya.yaml.yaml_load_file(str(PLANCK))
    info["likelihood"]["bao.desi_dr2"] = None
    info["params"] |= {
        "nnu": {"prior": {"min": 2, "max": 4.5}, "ref": 3.044, "proposal": 0.1},
        "mnu": {"prior": {"min": 0, "max": 1}, "ref": 0.06, "proposal": 0.03},
    }
    summary, _ = timed_fit(FREE_FIT, info)
    assert summary["accuracy"]["rms"] < 0.2
