import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest


@pytest.fixture(scope="package", autouse=True)
def _toy_theory_for_workers():
    for name in ("cobaya", "nautilus", "loky"):
        pytest.importorskip(name)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), os.pathsep)
        yield


@pytest.fixture(scope="package", autouse=True)
def real_set_apart(_toy_theory_for_workers):
    """A fit on threads starts a process for its checks, which would take a third of a toy fit's time."""
    from nukernel._fit.theory.workers import _Lane

    real = _Lane.set_apart
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            _Lane, "set_apart", lambda lane: isinstance(lane.executor, ThreadPoolExecutor) or real(lane)
        )
        yield real


@pytest.fixture
def checks_apart(real_set_apart, monkeypatch):
    """For the tests of what that process is there for."""
    monkeypatch.setattr("nukernel._fit.theory.workers._Lane.set_apart", real_set_apart)


@pytest.fixture
def no_figures(monkeypatch):
    """They would take half of a small fit's time."""
    monkeypatch.setattr("nukernel._fit.results.output.Destination._draw", lambda *_: None)
