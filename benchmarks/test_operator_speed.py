"""The collision operator against its plain form on NumPy and SciPy, and the Fermi-Dirac α_ℓ."""

import subprocess
import sys

import numpy as np
import peers
import pytest

from nukernel import alpha_hydrodynamic, collision_matrix, kernel_moment


@pytest.mark.parametrize(
    ("label", "wrap"), [("kernel_moment, scalar", float), ("kernel_moment, array path", np.array)]
)
def test_scalar_moment(measure, label, wrap):
    momenta = [wrap(q) for q in np.linspace(0.1, 30, 100)]
    assert min(measure(label, 2, lambda: [abs(kernel_moment(2, q, 3.0)) for q in momenta], values=100)) > 0


@pytest.mark.parametrize("size", [8, 32])
@pytest.mark.parametrize(
    ("label", "function"), [("collision_matrix", collision_matrix), ("plain matrix", peers.plain_matrix)]
)
def test_matrix(measure, label, function, size):
    matrix = measure(f"{label}, size {size}", 2, lambda: function(2, size))
    np.testing.assert_allclose(matrix, collision_matrix(2, 40)[:size, :size], atol=1e-12)


@pytest.mark.parametrize(
    ("label", "function"),
    [("alpha_hydrodynamic", alpha_hydrodynamic), ("plain hydrodynamic", peers.plain_hydrodynamic)],
)
def test_hydrodynamic(measure, label, function):
    assert measure(label, 2, lambda: function(2)) == pytest.approx(0.38798789)


def test_first_fermi_dirac_coefficients(measure):
    """In a new process each time, since a second call would find them known."""
    script = "import time, nukernel; t = time.perf_counter(); nukernel.alpha_fermi_dirac(range(2, 51)); "
    command = [sys.executable, "-c", script + "print(time.perf_counter() - t)"]
    label = "alpha_fermi_dirac, first call"
    assert measure(label, 50, lambda: float(subprocess.check_output(command)), self_timed=True) > 0
