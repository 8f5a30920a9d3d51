"""Intervals and limits, for densities on 0 to 10 whose quantiles a sum gives."""

import numpy as np
import pytest

getdist = pytest.importorskip("getdist")
X = np.linspace(0, 10, 20_001)
PEAK = np.exp(-(((X - 3) / 0.4) ** 2) / 2)
PLATEAU = PEAK + (X > 3) * (0.5 + 0.05 * np.cos(3 * X) - 0.2 * np.exp(4 * (X - 10)))  # it dips at the end


def constraint_of(density):
    from nukernel._fit.results.constraint import constraint

    samples = getdist.MCSamples(
        samples=X[:, None], weights=density + 1e-12, names=["x"], ranges={"x": [0, 10]}, sampler="nested"
    )
    found = constraint(samples, "x")
    shares = np.interp([found["lower"], found["upper"]], X, np.cumsum(density) / density.sum())
    assert shares[1] - shares[0] == pytest.approx(
        1 if found["kind"] == "unconstrained" else found["confidence"], abs=0.02
    )
    return found


@pytest.mark.parametrize(
    ("density", "kind"),
    [
        (PEAK, "interval"),
        (PLATEAU * (X < 8), "interval"),
        (PLATEAU, "lower limit"),
        (PLATEAU[::-1], "upper limit"),
        (np.exp(-X), "upper limit"),
        (PEAK + 0.5, "unconstrained"),
    ],
)
def test_each_kind_holds_the_share_that_it_states(density, kind):
    assert constraint_of(density)["kind"] == kind


def test_a_gaussian_gives_one_standard_deviation():
    found = constraint_of(PEAK)
    assert (found["lower"], found["upper"]) == pytest.approx((2.6, 3.4), abs=0.01)
