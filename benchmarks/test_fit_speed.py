"""Whole fits, counted in theory runs. Planck and DESI need Cobaya's packages path."""

import importlib
import os
import re
import resource
import time
from pathlib import Path

import numpy as np
import pytest
from targets import (
    ACT_AND_MCMC,
    ACT_FIT,
    EXCLUSION,
    FOREST_FIT,
    FREE_FIT,
    GALAXY_FIT,
    JOINED_FIT,
    PLANCK_ALONE,
    PLANCK_AND_MCMC,
    RANDOM_FITS,
    SHARED_FIT,
    SPT_FIT,
    SPT_ON_ONE,
)

import nukernel
from nukernel._fit.numerics.points import Points

pytestmark = pytest.mark.long
cobaya, metropolis = map(pytest.importorskip, ("cobaya", "metropolis"))
EXAMPLES, TESTS = (Path(__file__).parents[1] / name for name in ("examples", "tests"))
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}
FRESH_SEEDS = range(11_400, 11_600)  # never tune the method on these; after a change to it, take the next 200


def processor_seconds():
    """With those of the workers that have ended."""
    return sum(os.times()[:4])


@pytest.fixture
def timed_fit(measure, benchmark, tmp_path, monkeypatch):
    """Fits in an empty folder, so that no run is reused.

    Gives the summary, and the fit's `Finished`.
    """
    from nukernel._fit import job
    from nukernel._fit.theory.simulator import CobayaSimulator

    finished, in_theory, carry_out, make = [], [], job._fit, CobayaSimulator._make

    def remembered(*arguments):
        finished.append(carry_out(*arguments))
        return finished[-1]

    def timed_make(*arguments):
        start = time.perf_counter()
        yield from make(*arguments)
        in_theory.append(time.perf_counter() - start)

    monkeypatch.setattr(job, "_fit", remembered)
    monkeypatch.setattr(CobayaSimulator, "_make", timed_make)

    def fit(label, source, **options):
        lines, start, used = [], time.perf_counter(), processor_seconds()
        summary = measure(
            label, 0, lambda: nukernel.fit(source, tmp_path / "fit", log=lines.append, **options), slow=True
        ).summary
        taken = time.perf_counter() - start
        announced = re.findall(r"expected time: about (\S+) (\w+)", "\n".join(lines))
        first, last = (
            float(number) * SECONDS[unit] / taken for number, unit in (announced[0], announced[-1])
        )
        benchmark.extra_info.update(first_announced=first, last_announced=last)
        print(*lines, sep="\n")
        peaks = [
            resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        ]
        keys = ("theory_runs", "new_theory_runs", "cheap_runs", "likelihood_calls")
        counts = {key: summary[key] for key in keys} | {"seconds": processor_seconds() - used}
        benchmark.extra_info.update(
            counts, peak_gb=max(peaks) * 1024 / 1e9, theory_share=sum(in_theory) / taken
        )
        return summary, finished[-1]

    return fit


def seconds_for_a_run(fit):
    """Returns the processor time of a full run at the fit's own samples, once CAMB's tables are set up."""
    from nukernel._fit.setting.untouched import Untouched

    model, times = Untouched(fit.problem.recipe), []
    for truth in fit.findings.modes[0].accuracy.fresh[:4]:
        start = processor_seconds()
        model.run(fit.problem.values(Points.of([truth.run]))[0], True)
        times.append(processor_seconds() - start)
    return float(np.median(times[1:]))


def test_the_default_fit(timed_fit, benchmark):
    summary, fit = timed_fit(ACT_FIT, None)
    assert summary["accuracy"]["rms"] < 0.2
    benchmark.extra_info["run_seconds"] = seconds_for_a_run(fit)


def test_against_mcmc_on_act(timed_fit, benchmark):
    summary, fit = timed_fit(ACT_AND_MCMC, None)
    assert summary["accuracy"]["rms"] < 0.2
    benchmark.extra_info.update(metropolis.compare(fit, summary["modes"]))


@pytest.fixture
def planck():
    if not cobaya.tools.resolve_packages_path():
        pytest.skip("needs COBAYA_PACKAGES_PATH, with Planck's plik lite, bao.desi_dr2 and sn.union3")
    return cobaya.yaml.yaml_load_file(str(EXAMPLES / "planck_lite.yaml"))


def test_two_modes_on_planck(timed_fit, benchmark, planck):
    summary, fit = timed_fit(PLANCK_AND_MCMC, planck)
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


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("store")


@pytest.mark.parametrize(
    ("label", "without"), [(FOREST_FIT, ()), (SHARED_FIT, "forest")], ids=["with", "without"]
)
def test_planck_and_the_forest_from_one_store(timed_fit, planck, store, label, without):
    planck["likelihood"]["forest"] = {"class": "nukernel.cobaya.Forest"}
    planck["params"]["log10_G_eff"]["prior"]["min"] = -8
    assert timed_fit(label, planck, without=without, runs=store)[0]["accuracy"]["rms"] < 0.2


@pytest.mark.parametrize(
    ("label", "joining"),
    [(PLANCK_ALONE, ()), (JOINED_FIT, ("bao.desi_dr2", "sn.union3"))],
    ids=["before", "after"],
)
def test_distances_join_a_finished_fit(timed_fit, planck, store, label, joining):
    planck["likelihood"] |= dict.fromkeys(joining)
    assert timed_fit(label, planck, runs=store / "distances")[0]["accuracy"]["rms"] < 0.2


@pytest.mark.usefixtures("planck")
def test_the_exclusion_curve(measure, benchmark, tmp_path, monkeypatch):
    """Its unit is the mean time of its own full runs, on workers of one core each."""
    from nukernel._fit.theory.simulator import CobayaSimulator

    full_runs, make = [], CobayaSimulator._make

    def timed_make(self, workers, values, interacting, cheaply=False):
        for result in make(self, workers, values, interacting, cheaply):
            if not cheaply:
                full_runs.append(self.durations[-1])
            yield result

    monkeypatch.setattr(CobayaSimulator, "_make", timed_make)
    used = processor_seconds()
    measure(EXCLUSION, 0, lambda: nukernel.exclusion(EXAMPLES / "mediator.yaml", tmp_path / "tau"), slow=True)
    benchmark.extra_info.update(seconds=processor_seconds() - used, run_seconds=float(np.mean(full_runs)))


@pytest.mark.parametrize(("label", "cores"), [(SPT_ON_ONE, "1"), (SPT_FIT, "2")], ids=["one", "two"])
def test_dozens_of_nuisance_parameters(timed_fit, monkeypatch, label, cores):
    monkeypatch.setenv("OMP_NUM_THREADS", cores)
    assert timed_fit(label, EXAMPLES / "spt3g_2018.yaml")[0]["accuracy"]["rms"] < 0.2


@pytest.mark.usefixtures("planck")
def test_a_theory_between_camb_and_the_data(timed_fit, benchmark, tmp_path, monkeypatch):
    pytest.importorskip("velocileptors")
    monkeypatch.syspath_prepend(EXAMPLES)
    info, tally = importlib.import_module("galaxy_survey").info(), tmp_path / "tally"

    class Counted(info["theory"]["loops"]["external"]):
        def calculate(self, *arguments, **values):
            with tally.open("a") as stream:
                stream.write(".")
            super().calculate(*arguments, **values)

    info["theory"]["loops"]["external"] = Counted
    assert timed_fit(GALAXY_FIT, info)[0]["served_theories"] == ["loops"]
    benchmark.extra_info["loops"] = tally.stat().st_size


def test_the_calibration(measure, benchmark, monkeypatch):
    monkeypatch.syspath_prepend(TESTS)
    import random_fits

    verdicts = measure(RANDOM_FITS, 0, lambda: random_fits.judge_all(FRESH_SEEDS), slow=True)
    benchmark.extra_info["tally"] = random_fits.tally(verdicts)
