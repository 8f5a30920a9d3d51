"""One run of nautilus, over the level and the curved directions of a whitening.

Each point that nautilus asks for gets random Gaussian values in the other directions, and is weighted for
that. nautilus is an importance sampler once its bounds are fixed, so its weights and its evidence stay exact.
For the same reason, the points from which it learnt those bounds are left out.

nautilus sees the curved directions squeezed by an arcsinh. In a plain box that is wide enough for long arms,
the peak would be a speck at the tip of the first contours, and their bounds could cut it off.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import NamedTuple

import nautilus
import numpy as np

from ...._support.arrays import Bools, Floats, Integers
from ..density import Density
from ..points import Points
from .effort import Effort
from .sample import Sample
from .subspace import Subspace
from .whitening import Whitening

_PENALTY = 1e3  # steers nautilus away from unwanted points, and yet leaves them a weight that can be restored
_LOOSEST_BOUND = 5  # times the live points' volume; a larger ellipsoid is split, so as to follow a curve
_SPARE_POINTS = 25  # that an ellipsoid must hold beyond one for each direction
_CALLS_A_BOUND = 20  # at most, for each live point
_CALLS_TO_FIND_MASS = 10  # for each live point; if all of those are excluded, the run ends
_RESOLVED = 8  # effective samples for each live point; by then, a further bound would hardly be smaller


class Drawn(NamedTuple):
    sample: Sample
    normals: Floats


class NestedRun:
    """The `density` ignores walls and other regions. Its points that `is_wanted` refuses are sampled less."""

    def __init__(
        self,
        density: Density,
        whitening: Whitening,
        subspace: Subspace,
        is_wanted: Callable[[Points], Bools],
        live_points: int,
        effort: Effort,
        random: np.random.Generator,
    ) -> None:
        self._density, self._whitening, self._subspace = density, whitening, subspace
        self._is_wanted, self._effort, self._random = is_wanted, effort, random
        self._lower, self._upper = (np.arcsinh(end / effort.core) for end in (subspace.lower, subspace.upper))
        if whitening.span:
            self._lower, self._upper = (
                np.r_[self._lower, whitening.span[0]],
                np.r_[self._upper, whitening.span[1]],
            )
        self._batches: list[Drawn] = []  # their log-weights are the log-likelihoods, without the penalty
        self._live_points = live_points
        self._log_volume = np.log(self._upper - self._lower).sum()
        self._sampler = nautilus.Sampler(
            lambda cube: self._lower + cube * (self._upper - self._lower),
            self._log_likelihood,
            n_dim=len(self._lower),
            n_live=live_points,
            n_update=effort.renewals * live_points,
            n_points_min=len(self._lower) + _SPARE_POINTS,
            n_like_new_bound=_CALLS_A_BOUND * live_points,
            split_threshold=_LOOSEST_BOUND,
            n_networks=0,  # they cut off the neck of a funnel and the arms of a ridge
            n_batch=effort.batch,
            vectorized=True,
            seed=int(random.integers(2**31)),
        )

    @property
    def calls(self) -> int:
        return int(self._sampler.n_like)

    def _log_proposal(self, squeezed: Floats, drawn: Floats) -> Floats:
        """The density of the normals, which are uniform when squeezed, and Gaussian where they are drawn."""
        curved = -self._log_volume - np.log(self._effort.core * np.cosh(squeezed)).sum(axis=1)
        return np.asarray(curved - (drawn**2 + np.log(2 * np.pi)).sum(axis=1) / 2)

    def _log_likelihood(self, inside: Floats) -> tuple[Floats, Integers]:
        """For points of the box. Each also gets a number, under which its details are kept."""
        subspace, count = self._subspace, len(inside)
        levels = inside[:, -1] if self._whitening.span else np.full(count, np.nan)
        drawn = self._random.normal(size=(count, subspace.gaussian.shape[1]))
        squeezed = inside[:, : len(subspace)]
        curved = self._effort.core * np.sinh(squeezed)
        normals = curved @ subspace.curved.T + drawn @ subspace.gaussian.T
        points, log_jacobians = self._whitening.points(levels, normals)
        logps, columns = self._density.evaluate(points)

        values = logps + log_jacobians - self._log_proposal(squeezed, drawn)
        if self._whitening.span:
            values += self._density.target.axis.log_prior(levels)
        values = np.where(np.isfinite(values), values, -np.inf)
        self._batches.append(Drawn(Sample(points, values, columns), normals))
        return values - _PENALTY * ~self._is_wanted(points), self.calls + np.arange(count)

    def _run(self, most_calls: int, effective_size: float = 0, live_share: float | None = None) -> bool:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # a shell may be all excluded
            has_finished = self._sampler.run(
                f_live=live_share or self._effort.live_share,
                n_eff=effective_size,
                n_like_max=most_calls,
                discard_exploration=True,
            )
        return bool(has_finished)

    def _shrink_bounds(self, most_calls: int) -> bool:
        """Until the live points hold little of the evidence, or the samples resolve the posterior."""
        sampler, live_points = self._sampler, self._live_points
        self._run(_CALLS_TO_FIND_MASS * live_points)
        if not np.isfinite(sampler.log_z or 0):
            return False
        while not sampler.explored and sampler.n_eff < _RESOLVED * live_points:
            if self.calls >= most_calls:
                return False
            self._run(self.calls + live_points)
        return True

    def explore(self, most_calls: int) -> bool:
        """Fixes the bounds, and samples each once. Tells whether that was done within so many calls."""
        try:
            return self._shrink_bounds(most_calls) and self._run(most_calls, live_share=np.inf)
        except np.linalg.LinAlgError:  # the live points lie in a plane, as far as doubles can tell
            return False

    def extend(self, calls: int) -> None:
        self._run(self.calls + calls, effective_size=np.inf)

    def drawn(self) -> Drawn:
        """With the weights that the density gives, wanted or not."""
        with np.errstate(all="ignore"):
            _, log_shares, penalised, rows = self._sampler.posterior(return_blobs=True)
            log_volumes = log_shares + self._sampler.log_z - penalised
        usable = np.isfinite(log_volumes)
        every = Sample.joined([batch.sample for batch in self._batches])[rows[usable]]
        normals = np.vstack([batch.normals for batch in self._batches])[rows[usable]]
        return Drawn(Sample(every.points, every.log_weights + log_volumes[usable], every.columns), normals)
