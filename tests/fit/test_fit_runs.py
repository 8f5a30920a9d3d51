"""Where the theory runs go, and what survives an interruption."""

import errno
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import nukernel

toy = pytest.importorskip("toy_theory")
COMMAND = [sys.executable, "-m", "nukernel", "fit", "toy.yaml"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "counter").mkdir()
    (tmp_path / "toy.yaml").write_text(json.dumps(toy.info()))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TOY_COUNTER", str(tmp_path / "counter"))
    return tmp_path


def runs_made(folder):
    return [line for path in (folder / "counter").iterdir() for line in path.read_text().splitlines()]


def kept(folder):
    return sorted(folder.glob("chains/toy.runs/*/*.npz"))


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with ThreadPoolExecutor(2) as pool:
        return nukernel.fit(toy.info(), tmp_path_factory.mktemp("plain") / "toy", executor=pool).summary


def without_the_log(messages):
    return "".join(line for line in messages.splitlines(True) if not line.startswith("fit: "))


@pytest.mark.long
def test_it_goes_on_after_ctrl_c_and_kill_with_the_same_answer(folder, undisturbed):
    for stop, after in ((signal.SIGINT, 10), (signal.SIGKILL, 30)):
        slow = os.environ | {"TOY_PAUSE": "0.05"}
        with subprocess.Popen(
            COMMAND, env=slow, stderr=subprocess.PIPE, text=True, start_new_session=True
        ) as process:
            while len(kept(folder)) < after and process.poll() is None:
                time.sleep(0.01)
            if stop == signal.SIGINT:
                os.killpg(process.pid, signal.SIGSTOP)  # so that it cannot finish meanwhile
                with pytest.raises(RuntimeError, match="another fit is writing"):
                    nukernel.fit("toy.yaml")
                os.killpg(process.pid, signal.SIGCONT)
            os.killpg(process.pid, stop)
            messages = process.communicate(timeout=60)[1]
        assert (process.returncode, without_the_log(messages)) == (
            (130, "nukernel: interrupted\n") if after == 10 else (-9, "")
        )
    damaged, *whole = kept(folder)
    damaged.write_bytes(damaged.read_bytes()[:100])
    before = len(runs_made(folder))
    result = subprocess.run(COMMAND, capture_output=True, text=True)
    assert (result.returncode, without_the_log(result.stderr), result.stdout.count("\n")) == (0, "", 7)
    counts = [int(count) for count in re.findall(r"\((\d+) theory runs so far\)\n", result.stderr)]
    assert (counts == sorted(counts), len(counts) > 5, "expected time" in result.stderr) == (True, True, True)
    new = undisturbed["new_theory_runs"] - len(whole) + 1  # one kept run is repeated
    assert json.loads((folder / "chains/toy.summary.json").read_text()) == undisturbed | {
        "new_theory_runs": new
    }
    assert len(runs_made(folder)) - before == new


@pytest.mark.long
def test_no_worker_outlives_a_killed_fit():
    """The workers inherit stdout, which therefore ends only when the last of them has."""
    script = """if True:
        import os, time
        from nukernel._fit.theory.workers import with_workers

        def kill_and_answer(parent):
            os.kill(parent, 9)
            time.sleep(0.2)
            return bytes(10**6)

        with_workers(None, lambda workers: list(workers.run(kill_and_answer, [os.getpid()])))
    """
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=50).returncode == -9


class Enough(Exception):
    pass


def first_runs(info, count=12):
    """Stops the fit once it has this many."""
    seen = []

    def progress(fraction):
        seen.append(fraction)
        if len(seen) == count:
            raise Enough

    with ThreadPoolExecutor(1) as pool, pytest.raises(Enough):
        nukernel.fit(info, "chains/toy", executor=pool, progress=progress)


def test_runs_of_other_settings_are_never_reused(folder):
    def with_function(text):
        info = toy.info()
        info["params"] |= {"v": info["params"]["y"] | {"drop": True}, "y": text}
        return info

    counts = []
    for info in (
        toy.info(),
        toy.info(),
        toy.info(scale=1.0001),
        *map(with_function, ["lambda v: v + 1", "lambda v: v + 2"]),
    ):
        before = len(runs_made(folder))
        first_runs(info, 4)
        counts.append(len(runs_made(folder)) - before)
    assert (counts[1], min(counts[:1] + counts[2:]) >= 4) == (1, True)  # one kept run is repeated, as a check


def test_an_edited_rate_function_is_another_setting(camb):
    from nukernel._fit.setting.components import Recipe
    from nukernel._fit.setting.problem import Problem
    from nukernel._fit.theory.keys import point_key, settings

    def keys(height):
        info = {
            "theory": {"nukernel.cobaya.CAMB": {"rates": lambda a, g: height * g / a}},
            "likelihood": {"mine": {"external": lambda _self=None: 0, "requires": {"Cl": {"tt": 100}}}},
            "params": {"g": {"prior": [0, 1]}, "H0": {"prior": [60, 70]}, "ns": {"prior": [0.9, 1]}},
        }
        problem = Problem(Recipe(info), None)
        values = np.array([0.5, 65, 0.95])
        return problem.strength.name, settings(problem.setup), point_key(problem.setup, values, True)

    assert keys(1) == keys(1) != keys(2)
    assert keys(1)[0] == "g"


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_kept_run_of_each_format_still_loads(version):
    from nukernel._fit.theory.store import load

    products, messages, about = load(Path(__file__).parents[1] / "data" / f"run-{version}.npz")
    assert (products["Hubble"].tolist(), products["derived/total"], messages) == ([1, 2], 3, ["a warning"])
    is_cheap = version == 3
    assert about == (
        None if version == 1 else ({"x": 1.5}, True, "a fit", {"table.txt": "its hash"}, is_cheap)
    )


CELL = """
def helper():
    return {helper}
BY = {constant}
class Mine(toy.Toy):
    def calculate(self, state, want_derived=True, **values):
        by = {code} + BY + helper() + float(Path("by.txt").read_text()) + float(os.environ["TOY_BY"])
        super().calculate(state, want_derived, **values | dict(x=values["x"] - by))
"""


@pytest.mark.parametrize("edited", ["code", "constant", "helper", "file", "environment"])
def test_no_run_is_reused_after_a_theory_changes_in_a_notebook(folder, monkeypatch, edited):
    for by in (0, 3):
        parts = dict.fromkeys(("code", "constant", "helper", "file", "environment"), 0) | {edited: by}
        (folder / "by.txt").write_text(str(parts["file"]))
        monkeypatch.setenv("TOY_BY", str(parts["environment"]))
        exec(CELL.format(**parts), cell := {"toy": toy, "Path": Path, "os": os, "__name__": "builtins"})
        before = len(runs_made(folder))
        first_runs(toy.info() | {"theory": {"mine": {"external": cell["Mine"]}}}, 6)
    assert len(runs_made(folder)) - before >= 6


def test_a_full_disk_loses_nothing(folder, monkeypatch):
    first_runs(toy.info(), 4)
    before = kept(folder)

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, ThreadPoolExecutor(1) as pool:
        patch.setattr(os, "fsync", full)
        with pytest.raises(OSError, match=r"No space left.*toy\.runs"):
            nukernel.fit("toy.yaml", executor=pool)
    assert sorted(folder.glob("chains/toy.runs/*/*")) == before
    made = len(runs_made(folder))
    first_runs(toy.info(), 4)
    assert len(runs_made(folder)) == made + 1


@pytest.mark.long
def test_runs_that_fail_or_end_their_process_do_not_end_the_fit(folder, monkeypatch):
    monkeypatch.setenv("TOY_FAILURES", "0.08")
    monkeypatch.setenv("TOY_CRASHES", "0.02")
    found = nukernel.fit("toy.yaml").summary
    assert found["failed_runs"] > 3
    assert len(runs_made(folder)) > found["theory_runs"]  # a crash is tried again
    assert found["ln_bayes_factor"] == pytest.approx(np.log(toy.evidence_over_lcdm(-5.5, 0)), abs=0.1)


def test_a_theory_that_always_fails_says_why(folder, monkeypatch):
    monkeypatch.setenv("TOY_FAILURES", "1")
    with ThreadPoolExecutor(1) as pool, pytest.raises(ValueError, match="the toy has failed"):
        nukernel.fit("toy.yaml", executor=pool)
    assert kept(folder) == []


@pytest.mark.long
def test_dask_and_force(folder, undisturbed):
    distributed = pytest.importorskip("distributed")
    (folder / "chains").mkdir()
    (folder / "chains/toy.2.txt").write_text("another chain")
    with distributed.Client(
        n_workers=2, threads_per_worker=2, dashboard_address=None, host="127.0.0.1"
    ) as client:
        with pytest.raises(FileExistsError, match=r"toy\.2\.txt"):
            nukernel.fit("toy.yaml", executor=client.get_executor())
        assert nukernel.fit("toy.yaml", executor=client.get_executor(), force=True).summary == undisturbed
    assert [path.name for path in folder.glob("chains/*.txt")] == ["toy.1.txt"]


@pytest.mark.long
def test_mpi(folder, undisturbed):
    if not os.environ.get("CI") and not shutil.which("mpirun"):
        pytest.skip("needs Open MPI and mpi4py")
    options = shlex.split("--allow-run-as-root --oversubscribe --mca btl self,vader --mca pml ob1 -n 2")

    def run():
        # Cobaya starts MPI in this process, which sets variables behind os.environ's back that stop mpirun.
        command = ["mpirun", *options, *COMMAND]
        return subprocess.run(command, env=os.environ, capture_output=True, text=True, timeout=300)

    result = run()
    assert (result.returncode, result.stdout.count("ln Bayes factor")) == (0, 1), result.stderr
    assert json.loads((folder / "chains/toy.summary.json").read_text()) == undisturbed
    shares = {path.name: len(path.read_text().splitlines()) for path in (folder / "counter").iterdir()}
    assert (sorted(shares), sum(shares.values())) == (["rank0", "rank1"], undisturbed["new_theory_runs"])
    again = run()
    assert (again.returncode, again.stderr.count("--force")) == (1, 1)
