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
@pytest.mark.long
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
        *((ell, "recurrence", n) for ell in (300_000, 2_000_000) for n in (1, 16)),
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


@pytest.mark.parametrize(
    ("files", "mebibytes"),
    [
        pytest.param(
            {
                "proc/self/cgroup": "4:memory:/slurm/job_1/step_0",
                "cgroup/memory/memory.limit_in_bytes": 2**63 - 4096,
                "cgroup/memory/memory.usage_in_bytes": 30 * MIB,
                "cgroup/memory/memory.stat": f"hierarchical_memory_limit {100 * MIB}",
            },
            70,
            id="v1, a limit out of sight",
        ),
        pytest.param(
            {
                "proc/self/cgroup": "4:memory:/docker/x/job",
                "proc/self/mountinfo": r"4 3 0:3 /docker/x TMP/my\040mount rw - cgroup none rw,memory",
                "my mount/job/memory.limit_in_bytes": 90 * MIB,
                "my mount/job/memory.usage_in_bytes": 30 * MIB,
            },
            60,
            id="v1, a group below the mount's root",
        ),
        pytest.param(
            {
                "proc/self/cgroup": "0::/job",
                "cgroup/job/memory.max": "max",
                "cgroup/job/memory.high": 200 * MIB,
                "cgroup/job/memory.current": 150 * MIB,
                "cgroup/job/memory.stat": f"slab_reclaimable {30 * MIB}\nslab_unreclaimable {9 * MIB}",
            },
            80,
            id="v2, memory.high and slab",
        ),
    ],
)
def test_the_kernels_rules_for_control_groups(system, tmp_path, files, mebibytes):
    system({name: str(content).replace("TMP", str(tmp_path)) for name, content in files.items()})
    assert free_memory.available_memory() == mebibytes * MIB


def test_macos_counts_only_the_pages_that_it_can_give(system, tmp_path, monkeypatch):
    pages = {"free": 64, "active": 999, "inactive": 128, "speculative": 64}
    report = "(page size of 16384 bytes)" + "".join(f"\nPages {kind}: {n}." for kind, n in pages.items())
    system({"proc/meminfo": "", "vm_stat": f"#!/bin/sh\necho '{report}'"})
    (tmp_path / "vm_stat").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(free_memory.sys, "platform", "darwin")
    assert free_memory.available_memory() == 4 * MIB


def test_no_use_of_a_large_value_aborts_the_process(run_python):
    script = f"""{STATUS}
        import mpmath, pickle
        x, y = nukernel.I_exact(10**7), nukernel.alpha_exact(10**7)
        rational, q = x - nukernel.ExactValue(0, x.pi2), x.to_mpq()[0]
        expected = nukernel.I_float(10**7)
        resource.setrlimit(resource.RLIMIT_AS, (status("VmSize") + (2 << 20), -1))
        assert float(x) == float(x.to_decimal(30)) == float(mpmath.mpf(x)) == float(f"{{x:.20e}}") == expected
        assert 0 < x < y and round(y, 1) == 0.5 and hash(x) != hash(rational) and len(y.to_latex()) < 250
        for call in (
            lambda: nukernel.ExactValue(x.rational, 1), lambda: nukernel.ExactValue(q), lambda: x < q,
            lambda: x + x, lambda: -x, lambda: x / 3, x.to_mpq, x.to_fractions, y.factored,
            lambda: float(rational), lambda: round(rational), lambda: rational < 1, lambda: pickle.dumps(x),
            lambda: x.to_decimal(10**7), lambda: format(x, ".9999999f"), lambda: round(x, 10**7),
            lambda: nukernel.paper.chudnovsky_float(x), lambda: nukernel.asymptotic_coefficients(1000),
        ):
            try:
                call()
            except MemoryError:
                pass
        print("alive")
    """
    # Freed blocks would otherwise stay in the heap, and count as room.
    assert (
        run_python(script, env={**os.environ, "MALLOC_MMAP_THRESHOLD_": "65536", "MALLOC_ARENA_MAX": "1"})
        == "alive\n"
    )
