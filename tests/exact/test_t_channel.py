"""The part of I_ℓ that comes from t², against the paper's first sum."""

import subprocess
import sys

import gmpy2
import numpy as np
import pytest

import nukernel
from nukernel import paper


def first_sum(ell):
    return sum(paper.I44(k) * paper.W1(ell, k) for k in range(max(ell - 2, 0), ell + 3))


@pytest.mark.parametrize("method", ["closed_form", "recurrence"])
def test_both_methods_give_the_first_sum(method):
    for ell in [*range(40), 300, 1025]:
        assert nukernel.I_exact(ell, method, channel="t") == first_sum(ell)


@pytest.mark.parametrize("ell", [5000, 45_000, 70_001])
def test_the_methods_agree_on_several_threads(ell):
    assert nukernel.I_exact(ell, channel="t", threads=2) == nukernel.I_exact(
        ell, "recurrence", channel="t", threads=2
    )


@pytest.mark.parametrize(("start", "stop"), [(0, 200), (7000, 7100)])
def test_ranges(start, stop):
    expected = [nukernel.I_exact(ell, "recurrence", channel="t") for ell in range(start, stop)]
    assert list(nukernel.I_exact_range(start, stop, channel="t", threads=2)) == expected


def test_doubles_are_correctly_rounded():
    orders = [*range(600), *np.random.default_rng(0).integers(600, 30_000, 100).tolist()]
    assert nukernel.I_float(orders, channel="t").tolist() == [
        float(nukernel.I_exact(ell, channel="t")) for ell in orders
    ]
    for ell in (10**6, 10**12, 2**63 - 1):
        assert gmpy2.mpfr(nukernel.I_float(ell, channel="t")) == nukernel.I_mpfr(ell, 53, channel="t")


def test_the_command_and_a_wrong_channel():
    command = [sys.executable, "-m", "nukernel", "exact", "2", "--channel", "t"]
    assert "R = -1591792" in subprocess.check_output(command, text=True)
    for function in (nukernel.I_exact, nukernel.I_float, nukernel.pi2_coefficient):
        with pytest.raises(ValueError, match="channel must be"):
            function(2, channel="s")
