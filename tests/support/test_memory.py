import os

import pytest

from nukernel import I_exact
from nukernel._exact.integrals import COSTS
from nukernel._support import free_memory, memory

MIB = memory.MIB
pytestmark = pytest.mark.skipif(not os.path.exists("/proc/self/status"), reason="reads /proc")

STATUS = """
        import resource, nukernel
        def status(key):
            return next(int(line.split()[1]) for line in open("/proc/self/status") if key in line) * 1024
"""


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Writes files into a mock /proc and cgroup tree."""
    monkeypatch.setattr(free_memory, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(free_memory, "_CGROUP", tmp_path / "cgroup")

    def write(files):
        for name, content in {"proc/meminfo": "MemAvailable: 8388608 kB", **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    return write


def test_a_limit_on_a_parent_cgroup_v2(system):
    system(
        {
            "proc/self/cgroup": "0::/job/step",
            "cgroup/job/step/memory.max": "max",
            "cgroup/job/memory.max": 300 * MIB,
            "cgroup/job/memory.current": 250 * MIB,
            "cgroup/job/memory.stat": f"anon 5\ninactive_file {20 * MIB}",
        }
    )
    with pytest.raises(MemoryError, match=r"ell = 100000000 needs about .* only 70 MiB"):
        I_exact(10**8)


def test_a_cgroup_v1_limit_inside_a_container(system):
    system(
        {
            "proc/self/cgroup": "5:cpu,cpuacct:/docker/x\n4:memory:/docker/x",
            "cgroup/memory/memory.limit_in_bytes": 100 * MIB,
            "cgroup/memory/memory.usage_in_bytes": 60 * MIB,
            "cgroup/memory/memory.stat": f"total_inactive_file {MIB}",
        }
    )
    assert memory.available_memory() == 41 * MIB


def test_running_calls_count_against_new_ones(system):
    system({"proc/meminfo": "MemAvailable: 102400 kB"})
    first = memory.Reservation(60 * MIB, "first")
    with pytest.raises(MemoryError, match="only 40 MiB"):
        memory.Reservation(60 * MIB, "second")
    first.release()
    memory.Reservation(60 * MIB, "second").release()


@pytest.mark.parametrize(("limit", "usage"), [("RLIMIT_AS", "VmSize"), ("RLIMIT_DATA", "VmData")])
def test_no_ulimit_aborts_the_process(run_python, limit, usage):
    script = f"""{STATUS}
        outcomes = set()
        for headroom in (1, 3, 6, 20, 100, 160, 200, 320, 400):
            resource.setrlimit(resource.{limit}, (status("{usage}") + (headroom << 20), -1))
            for call in (
                lambda: nukernel.I_exact(50_000),
                lambda: nukernel.I_exact(1_000_000),
                lambda: nukernel.I_exact(5_000_000, threads=8),
                lambda: nukernel.I_exact(20_000, "recurrence"),
                lambda: nukernel.I_exact(10**9),
                lambda: nukernel.I_exact(2).to_mpfr(10**8),
                lambda: list(nukernel.I_exact_range(500_000, 10**6)),
            ):
                try:
                    call()
                    outcomes.add("done")
                except MemoryError:
                    outcomes.add("refused")
        print(*sorted(outcomes))
    """
    assert run_python(script) == "done refused\n"


@pytest.mark.parametrize(
    ("ell", "method", "threads"),
    # Just above ℓ = 4·10⁶ the transforms have doubled in length, which is the worst case.
    [
        (300_000, "recurrence", 1),
        *((ell, "closed_form", n) for ell in (10**6, 4_010_000) for n in (1, 2, 16)),
    ],
)
def test_the_estimate_covers_the_peak(run_python, ell, method, threads):
    script = f"""{STATUS}
        before = status("VmRSS")
        nukernel.I_exact({ell}, "{method}", threads={threads})
        print(status("VmHWM") - before)
    """
    assert int(run_python(script)) < COSTS[method].memory(ell, threads)
