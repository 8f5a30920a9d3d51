"""Correctly rounded floats against the paper's fit, and the time to the first value."""

import subprocess
import sys

import numpy as np
import peers
import pytest

from nukernel import I_float, I_mpfr, alpha, alpha_light

FUNCTIONS = {"I_float": I_float, "alpha": alpha, "alpha_light": alpha_light, "fit": peers.fit}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_array(measure, name):
    ells = np.arange(10**6)
    assert measure(f"{name}, array", 10**6, lambda: FUNCTIONS[name](ells)).shape == ells.shape


@pytest.mark.parametrize("name", FUNCTIONS)
def test_scalar(measure, name):
    # Values below ℓ = 256 come from a table, so these start above it. The loop hides the timer's own cost.
    function, ells = FUNCTIONS[name], range(1000, 2000)
    assert (
        min(measure(f"{name}, scalar", 1000, lambda: [function(ell) for ell in ells], values=len(ells))) > 0
    )


def test_high_precision(measure):
    assert float(measure("I_mpfr, 1000 bits", 10**15, lambda: I_mpfr(10**15, 1000))) == I_float(10**15)


@pytest.mark.parametrize(
    ("label", "script"),
    [
        ("import numpy, gmpy2", "import numpy, gmpy2"),
        ("import nukernel, alpha(2)", "import nukernel; nukernel.alpha(2)"),
    ],
)
def test_start_up(measure, label, script):
    """The child times itself, which leaves out the interpreter's own start."""
    timed = f"import time; start = time.perf_counter(); {script}; print(time.perf_counter() - start)"
    command = [sys.executable, "-c", timed]
    assert measure(label, 2, lambda: float(subprocess.check_output(command)), self_timed=True) > 0


@pytest.mark.parametrize("script", ["import gmpy2", "import nukernel; nukernel.I_exact(50000)"])
def test_a_cold_start(measure, script):
    """The whole process, as a user waits for it."""
    assert measure(f"python -c '{script}'", 2, lambda: subprocess.call([sys.executable, "-c", script])) == 0
