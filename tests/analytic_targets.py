"""Targets for the fit's numerics that need no Cobaya. The products are residuals, in standard deviations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from nukernel._emulator.regression import ProductKinds
from nukernel._fit.numerics.axis import Axis
from nukernel._fit.numerics.density import Density
from nukernel._fit.numerics.points import Points
from nukernel._fit.numerics.posterior.posterior import Posterior
from nukernel._fit.numerics.posterior.region import Ground
from nukernel._fit.numerics.profile.climbing import climb
from nukernel._fit.numerics.profile.peak import Peak
from nukernel._fit.numerics.profile.profile import Profile
from nukernel._fit.numerics.profile.tracing import trace
from nukernel._fit.numerics.settings import Budget, Tolerances
from nukernel._fit.numerics.simulator import Run, Truth
from nukernel._fit.numerics.space import Parameter, Space
from nukernel._fit.numerics.target import Evaluated, Target
from nukernel._fit.numerics.verdicts import Passed


class Exact(NamedTuple):
    """A predictor without error. `residuals` takes the level, 0 for ΛCDM, and each slow parameter."""

    residuals: Callable
    slow: int

    def predict(self, points):
        columns = self.residuals(np.nan_to_num(points.levels), *points.coordinates[:, : self.slow].T)
        return np.column_stack(np.broadcast_arrays(points.levels, *columns)[1:])


class Gaussian:
    """In the products. `nuisance` adds a log-likelihood of the level and of the remaining parameters."""

    column_count, has_raised, derived = 0, False, ()

    def __init__(self, slow, nuisance):
        self._slow, self._nuisance, self.calls = slow, nuisance, 0

    def on_products(self, points, products):
        self.calls += len(points)
        with np.errstate(all="ignore"):
            values = -(products**2).sum(axis=1) / 2
            if self._nuisance:
                values += self._nuisance(np.nan_to_num(points.levels), *points.coordinates[:, self._slow :].T)
        return Evaluated(values, np.empty((len(points), 0)))

    def on_predictions(self, points, predictor):
        return self.on_products(points, predictor.predict(points))

    def on_runs(self, points, runs):
        return self.on_products(points, np.array([run.products for run in runs]))

    def priors_allow(self, points):
        return np.ones(len(points), bool)


class Source:
    adopted, has_cheap_runs = 0, False

    def __init__(self, density):
        self._exact, self._likelihood, self.finished = density.predictor, density.target.likelihood, []

    def __len__(self):
        return len(self.finished)

    def run(self, points):
        products = self._exact.predict(points)
        runs = [
            Run(points.level(row), points.coordinates[row].copy(), each) for row, each in enumerate(products)
        ]
        self.finished += runs
        return runs

    def truth(self, points):
        runs = self.run(points.leading(self._exact.slow))
        found = self._likelihood.on_runs(points, runs)
        return list(map(Truth, runs, points.coordinates, found.log_values, found.columns))


def exact_density(residuals, slow_bounds, nuisance=None, nuisance_bounds=(), start=0.1):
    """With flat priors within the bounds, and on a level from 0 to 1."""
    bounds, slow = [*slow_bounds, *nuisance_bounds], len(slow_bounds)
    space = Space([Parameter(f"p{i}", stats.uniform(a, b - a), False) for i, (a, b) in enumerate(bounds)])
    exact, first = Exact(residuals, slow), np.broadcast_to(start, len(space)).astype(float)
    size = exact.predict(Points.at(0.5, first)).shape[1]
    kinds = ProductKinds(size, {"all": np.arange(size)}, np.arange(0))
    axis = Axis("level", np.zeros_like)
    return Density(
        Target(axis, space, slow, Gaussian(slow, nuisance), kinds, first, np.full(len(space), 0.3)), exact
    )


def guess_at(level, point):
    unit = np.eye(len(point))
    return Peak(level, np.array(point, float), -np.inf, unit / 0.3**2, 0.3 * unit)


def profile_of(density, seeds=()):
    levels = [None, 0.0, 0.5, 1.0]
    peaks = climb(density, [guess_at(level, density.target.start) for level in levels], thorough=True)
    first = Profile({level: [peak] for level, peak in zip(levels, peaks, strict=True)}, density.target)
    return trace(density, first, np.linspace(0, 1, 24), seeds)


def posterior_of(density):
    def theory_works(points):
        return np.ones(len(points), bool)

    ground = Ground(density, theory_works, np.random.default_rng(0), Tolerances(), Budget())
    return Posterior(ground, density, profile_of(density))


def sampled(density, with_lcdm=False):
    posterior = posterior_of(density)
    assert (posterior.explore(with_lcdm), posterior.extend()) == (Passed(None), Passed(None))
    return posterior
