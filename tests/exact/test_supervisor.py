import ctypes
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from nukernel import I_exact
from nukernel._exact.supervisor import default_threads
from nukernel._support import memory

needs_glibc = pytest.mark.skipif(not hasattr(ctypes.CDLL(None), "mallinfo2"), reason="needs glibc 2.33")


@pytest.mark.parametrize(
    ("setting", "expected"), [("1", 1), ("3,2", 3), ("64", 6), ("", 6), ("0", 6), ("-2", 6), ("many", 6)]
)
def test_default_threads_respects_affinity_and_openmp(monkeypatch, setting, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert default_threads() == expected


def test_calls_from_several_threads():
    jobs = [(ell, method) for ell in range(15_000, 40_000, 3000) for method in ("closed_form", "recurrence")]
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda job: I_exact(*job), jobs))
    assert results == [I_exact(ell, threads=1) for ell, _ in jobs]
    assert not memory._held


def test_works_in_a_child_forked_after_use(run_python):
    script = """
        import multiprocessing, nukernel
        from functools import partial
        work = partial(nukernel.I_exact, threads=2)
        expected = [work(ell) for ell in (50_000, 1_100_000)]
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(work, (50_000, 1_100_000)) == expected)
    """
    assert run_python(script) == "True\n"


@pytest.mark.parametrize(("ell", "method"), [(15_000_000, "closed_form"), (500_000, "recurrence")])
def test_progress_rises_to_one_in_the_calling_thread(ell, method):
    seen = []
    I_exact(ell, method, threads=1, progress=lambda done: seen.append((done, threading.get_ident())))
    fractions = [done for done, _ in seen]
    assert fractions == sorted(fractions)
    assert any(0 < done < 1 for done in fractions)
    assert fractions[-1] == 1
    assert {thread for _, thread in seen} == {threading.get_ident()}


def test_an_error_in_progress_stops_the_work():
    with pytest.raises(ZeroDivisionError):
        I_exact(10**7, "recurrence", progress=lambda _: 1 / 0)
    assert I_exact(1).rational == (480, 1)


@needs_glibc
@pytest.mark.parametrize(("ell", "method"), [(10**8, "closed_form"), (10**7, "recurrence")])
def test_ctrl_c_stops_the_work_and_leaks_nothing(run_python, ell, method):
    script = f"""
        import ctypes, os, signal, threading, time, nukernel

        class Heap(ctypes.Structure):
            _fields_ = [("counters", ctypes.c_size_t * 10)]

        def allocated():
            mallinfo = ctypes.CDLL(None).mallinfo2
            mallinfo.restype = Heap
            counters = mallinfo().counters
            return counters[4] + counters[7]  # mapped blocks and heap blocks in use

        def interrupt():
            threading.Timer(0.4, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                nukernel.I_exact({ell}, "{method}", threads=2)
            except KeyboardInterrupt:
                for thread in set(threading.enumerate()) - {{threading.current_thread()}}:
                    thread.join(20)
                return threading.active_count() == 1

        assert interrupt()
        before = allocated()
        assert all(interrupt() for _ in range(3))
        assert allocated() - before < 30_000, allocated() - before
        assert not nukernel._support.memory._held
        print(nukernel.I_exact(1, "{method}"))
    """
    # Blocks in malloc's per-thread caches would count as in use.
    environment = {**os.environ, "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
    assert run_python(script, env=environment) == "480\n"
