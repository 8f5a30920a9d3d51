"""The exact engine as on a processor without IFMA. A process chooses its instructions once, at the import."""

import collections
import multiprocessing
import timeit
from concurrent.futures import ProcessPoolExecutor

import peers
import pytest
from targets import RUNNING_SUM, WITHOUT_IFMA, YARDSTICK

import nukernel


@pytest.fixture(scope="module")
def other_process():
    with (
        pytest.MonkeyPatch.context() as patch,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
    ):
        patch.setenv("NUKERNEL_IFMA", "0")
        assert pool.submit(instructions).result() != "ifma"
        yield lambda *task: pool.submit(seconds_of, *task).result()


def instructions():
    from nukernel._core import INSTRUCTIONS

    return INSTRUCTIONS


def one_value(ell):
    nukernel.I_exact(ell, threads=2)


def whole_range(ell):
    collections.deque(nukernel.I_exact_range(0, ell + 1), 1)


def seconds_of(function, ell):
    count = max(10**5 // ell, 1) if function is one_value else 1
    return timeit.timeit(lambda: function(ell), number=count) / count


@pytest.mark.parametrize("label", [YARDSTICK, f"closed form, {WITHOUT_IFMA}"])
@pytest.mark.parametrize("ell", [10**4, 50_000, 10**6, 10**7])
def test_one_value_without_ifma(measure, other_process, ell, label):
    top, bottom = nukernel.I_exact(ell).rational
    if label == YARDSTICK:
        assert measure(label, ell, lambda: top * bottom) != 0
    else:
        assert measure(label, ell, lambda: other_process(one_value, ell), self_timed=True) > 0


@pytest.mark.parametrize("label", [RUNNING_SUM, f"range from 0, {WITHOUT_IFMA}"])
@pytest.mark.parametrize("ell", [1000, 50_000])
def test_a_range_without_ifma(measure, other_process, ell, label):
    if label == RUNNING_SUM:
        assert measure(label, ell, lambda: collections.deque(peers.running_sum_in_gmpy2(ell + 1), 1))
    else:
        assert measure(label, ell, lambda: other_process(whole_range, ell), self_timed=True) > 0
