import os
import signal
import subprocess
import sys
import textwrap

import pytest

import nukernel

# Otherwise CAMB's Fortran holds its messages back until the process ends, after pytest's summary.
os.environ["GFORTRAN_UNBUFFERED_PRECONNECTED"] = "y"
# A shell's background job ignores Ctrl-C, and so would every process that a test interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run the longest comparisons, as CI does")


def pytest_configure(config):
    config.addinivalue_line("markers", "long: runs only with --long")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--long"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("long")])
        items[:] = [item for item in items if not item.get_closest_marker("long")]


@pytest.fixture
def run_python():
    """Run a script in a new interpreter, so that a crash or a hang fails one test only."""

    def run(script, timeout=120, **options):
        command = [sys.executable, "-c", textwrap.dedent(script)]
        result = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
        assert result.returncode == 0, result.stderr
        return result.stdout

    return run


@pytest.fixture
def large_scales(monkeypatch):
    """`spectra` without what takes most of its time: k beyond 1/Mpc, and the last per cent of the lensing."""
    from nukernel._boltzmann import spectra
    from nukernel._boltzmann.camb import runs

    def coarser(universe, settings=runs.settings):
        return settings(universe) | {"lmax": universe.l_max + 100, "lens_potential_accuracy": 1}

    monkeypatch.setattr(spectra, "WAVENUMBERS", spectra.WAVENUMBERS[:401])
    monkeypatch.setattr(runs, "settings", coarser)


@pytest.fixture(scope="session")
def camb():
    """The build with the collision term. `./bootstrap.sh test` makes it."""
    try:
        return nukernel.load_camb()
    except ImportError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))
