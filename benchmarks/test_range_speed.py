"""Consecutive exact values, against the least that a new value can cost and against a running sum."""

import collections
import subprocess
import sys
from pathlib import Path

import peers
import pytest
from targets import PASS, RUNNING_SUM

from nukernel import I_exact, I_exact_range

# For the ℓ whose pass is the unit. A value's cost grows as ℓ does, so the middle of a range has the mean
# cost.
SPANS = {25_000: (0, 50_000), 10**6: (10**6, 10**6 + 1000)}
PEAK_SCRIPT = """
import collections, nukernel
def status(key):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if key in line) * 1024
before = status("VmRSS")
(value,) = collections.deque(nukernel.I_exact_range(*{span}, threads=2), 1)
print(status("VmHWM") - before - 20 * sum(whole.bit_length() for whole in value.rational) // 8)
"""


def last(values):
    return collections.deque(values, 1)[0]


@pytest.mark.parametrize("label", [PASS, "range, 1 thread", "range, 2 threads"])
@pytest.mark.parametrize("ell", SPANS)
def test_passes(measure, benchmark, ell, label):
    start, stop = SPANS[ell]
    if label == PASS:
        (top, bottom), count = I_exact(ell).rational, 10**9 // ell
        assert (
            measure(label, ell, lambda: last((3 * top, 3 * bottom) for _ in range(count)), values=count)[0]
            == 3 * top
        )
        return
    threads = 1 + label.endswith("threads")
    value = measure(
        label, ell, lambda: last(I_exact_range(start, stop, threads=threads)), values=stop - start
    )
    assert value == I_exact(stop - 1)
    if threads == 2 and Path("/proc/self/status").exists():
        peak = subprocess.check_output([sys.executable, "-c", PEAK_SCRIPT.format(span=SPANS[ell])])
        benchmark.extra_info["further_mb"] = int(peak) / 1e6


@pytest.mark.parametrize("label", [RUNNING_SUM, "range from 0"])
@pytest.mark.parametrize("ell", [1000, 50_000])
def test_against_a_running_sum(measure, ell, label):
    if label == RUNNING_SUM:
        found = measure(label, ell, lambda: last(peers.running_sum_in_gmpy2(ell + 1)))[0].as_integer_ratio()
    else:
        found = measure(label, ell, lambda: last(I_exact_range(0, ell + 1))).rational
    assert found == I_exact(ell, "recurrence").rational
