"""kernel_table against quadrature of the definition, with each one's error."""

import numpy as np
import peers
import pytest
from kernel_reference import moment_by_weights

from nukernel import kernel_table

ELL_MAX = 17
GRID = np.linspace(0.1, 30, 100)
SAMPLE = np.random.default_rng(0).integers((ELL_MAX + 1, GRID.size, GRID.size), size=(500, 3))
POINTS = [(int(ell), float(GRID[i]), float(GRID[j])) for ell, i, j in SAMPLE]


def errors(values):
    relative = np.abs(np.asarray(values) / [moment_by_weights(*point) for point in POINTS] - 1)
    return {"median_error": np.median(relative), "largest_error": relative.max()}


@pytest.mark.parametrize(
    ("label", "tabulate", "tolerance"),
    [("kernel_table", kernel_table, 1e-14), ("Gauss-Legendre, 64 points", peers.table_by_gauss, 1e-2)],
)
def test_table(measure, label, tabulate, tolerance):
    table = tabulate(ELL_MAX, GRID)
    found = errors(table[tuple(SAMPLE.T)])
    measure(label, ELL_MAX, lambda: tabulate(ELL_MAX, GRID), values=table.size, **found)
    assert found["median_error"] < tolerance


def test_adaptive_quadrature(measure):
    def integrate():
        return [peers.moment_by_quad(*point) for point in POINTS]

    found = errors(integrate())
    measure("scipy.integrate.quad", ELL_MAX, integrate, values=len(POINTS), **found)
    assert found["median_error"] < 1e-6
