"""The posterior around one chain of peaks. nautilus runs until nothing shows that it has missed mass."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from ...._support.arrays import Bools, Floats
from ..density import Density
from ..points import Points
from ..profile.peak import Peak
from ..profile.profile import Marginal
from ..settings import Budget, Tolerances
from ..verdicts import NeedsRuns, Passed
from .effort import BENT, CURVED, Effort, effort_for
from .nested import Drawn, NestedRun
from .straightening import straightened
from .subspace import Divergences, Subspace
from .tails import far_tails
from .whitening import MUCH_NARROWER, Whitening

_FEWEST_DIRECTIONS = 2  # that nautilus takes
_TEMPERATURE = 2.5  # of the levels at which the shape is probed, since Laplace's method may underrate some
_NEAR = 6  # standard deviations; a peak this near the whitening's centre belongs to this region
_COVERED = 3  # standard deviations around a peak
_LEAST_OF_EXPECTED = 0.05  # with less of a peak's weight, the samples have only strayed to its foot
_CURVES_A_SPARE = 5  # curved directions, for which nautilus gets one further spare one
_TRACE = 0.01  # of the divergence at which a direction is selected; a smaller one disturbs no other


@dataclass(frozen=True)
class Ground:
    """What all regions of a round have in common."""

    density: Density  # with no regard to where the theory fails
    theory_works: Callable[[Points], Bools]  # as far as is known at the time of the call
    random: np.random.Generator
    tolerances: Tolerances
    budget: Budget
    found_curved: Callable[[int, int], None] = lambda live_points, directions: None  # as in Listener


class Region:
    """One part of a basin, which one run of nautilus samples. `owns` tells which points belong to it.

    A rough one serves only for a bound on a faint mode.
    """

    def __init__(
        self, ground: Ground, whitening: Whitening, owns: Callable[[Points], Bools], is_rough: bool
    ) -> None:
        self._ground, self.whitening, self.owns, self._is_rough = ground, whitening, owns, is_rough
        self._size = len(ground.density.target.space)
        self._probes = max(ground.budget.probes_times_parameters // self._size, ground.budget.fewest_probes)
        self._subspace = Subspace.all_gaussian(self._size)
        self._largest_divergence = 0.0
        self._offsets, self._weights = np.empty((0, self._size)), np.empty(0)  # of its first samples
        self.run: NestedRun

    def _is_wanted(self, points: Points) -> Bools:
        return self.owns(points) & self._ground.theory_works(points)

    def _log_density(self, levels: Floats, normals: Floats) -> Floats:
        points, log_jacobians = self.whitening.points(levels, normals)
        found, wanted = np.full(len(levels), -np.inf), self._is_wanted(points)
        found[wanted] = self._ground.density(points[wanted]) + log_jacobians[wanted]
        return found

    def _probed_levels(self, bins: Marginal | None) -> Floats:
        """Half go by the peaks' masses and half by their logp, since a funnel's peak has no mass."""
        if bins is None or self.whitening.span is None:
            return np.full(self._probes, np.nan)
        edges = np.unique(np.clip(bins.edges, *self.whitening.span))
        middles = (edges[1:] + edges[:-1]) / 2
        log_priors, peaks = self._ground.density.target.axis.log_prior(middles), self.whitening.peaks
        masses = np.zeros(len(middles))
        for values in ([peak.log_mass for peak in peaks], [peak.logp for peak in peaks]):
            tempered = (self.whitening.along(middles, values) + log_priors) / _TEMPERATURE
            masses += softmax(tempered + np.log(np.diff(edges)))
        quantiles = (np.arange(self._probes) + 0.5) / self._probes
        return Marginal(edges, np.log(masses + np.finfo(float).tiny)).levels_at(quantiles, masses)

    def _divergences_around_the_peaks(self, bins: Marginal | None, rivals: Sequence[Peak]) -> Divergences:
        random = self._ground.random
        levels, normals = self._probed_levels(bins), random.normal(size=(self._probes, self._size))
        if rivals:
            drawn = [peak.point + peak.axes @ random.normal(size=self._size) for peak in rivals]
            around = Points.of(rivals).moved_to(np.array(drawn))
            is_near = np.linalg.norm(self.whitening.offsets(Points.of(rivals)), axis=1) < _NEAR
            around = around[random.permutation(np.flatnonzero(is_near))[: self._probes // 2]]
            levels, normals = (
                np.r_[levels, around.levels],
                np.vstack([normals, self.whitening.offsets(around)]),
            )
        return self._subspace.divergences(self._log_density, levels, normals)

    def _divergences_at(self, drawn: Drawn) -> Divergences:
        """The samples far out are favoured, since they decide the widths."""
        squares = ((drawn.normals @ self._subspace.curved) ** 2).sum(axis=1)
        rows = drawn.sample.choose(
            self._ground.random, self._probes, squares + drawn.sample.weights @ squares
        )
        return self._subspace.divergences(
            self._log_density, drawn.sample.points.levels[rows], drawn.normals[rows]
        )

    def _are_tolerable(self, divergences: Divergences) -> bool:
        tolerances = self._ground.tolerances
        largest = divergences.values.max(initial=0)
        return bool(
            largest <= tolerances.divergence and divergences.values.sum() <= tolerances.total_divergence
        )

    def _take_in(self, divergences: Divergences, at_least: int) -> bool:
        """Hands the worst directions to nautilus. Tells whether there was room for all that need it."""
        selected = self._ground.tolerances.selected_divergence
        wanted = max(int((divergences.values > selected).sum()), at_least)
        room = self._ground.budget.most_directions - len(self._subspace)
        count = wanted
        self._largest_divergence = divergences.values.max(initial=self._largest_divergence)
        if divergences.values.max(initial=0) > CURVED:
            # The next directions are slightly mixed into those, which shows far out and would cost a new run.
            spare = 1 + wanted // _CURVES_A_SPARE
            count = max(wanted, min(wanted + spare, int((divergences.values > _TRACE * selected).sum())))
        self._subspace = self._subspace.with_worst(divergences, min(count, room))
        return wanted <= room

    def _too_far_from_gaussian(self, direction: Floats) -> NeedsRuns:
        peak, names = self.whitening.heaviest, self._ground.density.target.space.names
        (axes,) = self.whitening.axes_at(Points.of([peak]).levels)
        name = names[int(np.abs(axes @ direction / peak.widths).argmax())]
        return NeedsRuns(f"the posterior is too far from Gaussian to be sampled, in {name} among others")

    def _live_points(self, effort: Effort) -> int:
        budget = self._ground.budget
        count = budget.live_points + budget.live_points_a_direction * len(self._subspace)
        if self._is_rough or effort.is_gaussian:
            return count // 2
        return count

    def explore(self, bins: Marginal | None, rivals: Sequence[Peak]) -> Passed[None] | NeedsRuns:
        """The `bins` are the basin's, and the `rivals` its peaks beside this chain."""
        ground, tolerances = self._ground, self._ground.tolerances
        level = Points.of([self.whitening.heaviest]).levels[0]
        levels, share = self._probed_levels(bins), tolerances.missed_share
        if bent := straightened(self.whitening, ground.density, levels, ground.random):
            self.whitening, self._largest_divergence = bent, BENT
            self._subspace = self._subspace.with_leading(bent.bend.leading)
        for offset in far_tails(self._log_density, level, levels, self._size, share, ground.random):
            self._subspace = self._subspace.reaching(offset)
        if len(self._subspace) > ground.budget.most_directions:
            return self._too_far_from_gaussian(self._subspace.curved[:, 0])
        divergences = self._divergences_around_the_peaks(bins, rivals)
        if not self._take_in(divergences, _FEWEST_DIRECTIONS - len(self._subspace)):
            # The directions were chosen to suit those probes, so only new ones show what is left.
            divergences = self._divergences_around_the_peaks(bins, rivals)
            if not self._are_tolerable(divergences):
                return self._too_far_from_gaussian(divergences.directions[:, 0])

        for _ in range(ground.budget.most_explorations):
            subspace = self._subspace
            effort = effort_for(self._largest_divergence)
            if not (effort.is_gaussian or self._is_rough):
                ground.found_curved(self._live_points(effort), len(subspace))
            self.run = NestedRun(
                ground.density,
                self.whitening,
                subspace,
                self._is_wanted,
                self._live_points(effort),
                effort,
                ground.random,
            )
            if not self.run.explore(ground.budget.most_calls):
                break
            drawn = self.wanted()
            if not len(drawn.sample):
                return NeedsRuns("the posterior is zero almost everywhere around one of its peaks")
            weighted = drawn.normals, drawn.sample.weights, tolerances.missed_share
            divergences = self._divergences_at(drawn)
            if self._are_tolerable(divergences) and not subspace.is_pressed(*weighted):
                self._offsets, self._weights = (
                    self.whitening.offsets(drawn.sample.points),
                    drawn.sample.weights,
                )
                return Passed(None)
            self._subspace = subspace.around(*weighted)
            if not self._are_tolerable(divergences):
                if len(subspace) >= ground.budget.most_directions:
                    return self._too_far_from_gaussian(divergences.directions[:, 0])
                self._take_in(divergences, 1)
        return self._too_far_from_gaussian(self._subspace.curved[:, 0])

    def wanted(self) -> Drawn:
        drawn = self.run.drawn()
        rows = self._is_wanted(drawn.sample.points)
        return Drawn(drawn.sample[rows], drawn.normals[rows])

    def covers(self, peak: Peak) -> bool:
        """Whether its samples have the weight around this peak that the peak's own mass demands."""
        point = Points.of([peak])
        if self.whitening.span and not self.whitening.span[0] <= point.levels[0] <= self.whitening.span[1]:
            return False
        (log_volume,) = self.whitening.along(point.levels, [each.log_volume for each in self.whitening.peaks])
        if peak.log_volume < log_volume - np.log(MUCH_NARROWER):  # nautilus would find only a part of it
            return False
        (offset,), subspace = self.whitening.offsets(point), self._subspace
        if np.linalg.norm(offset) < _COVERED:
            return True
        offsets = self._offsets - offset
        if np.linalg.norm(self._weights @ offsets @ subspace.gaussian) > _COVERED:
            return False
        is_near = np.linalg.norm(offsets @ subspace.curved, axis=1) < _COVERED
        expected = np.exp(min(peak.log_mass - self.whitening.heaviest.log_mass, 0))
        return bool(self._weights[is_near].sum() > _LEAST_OF_EXPECTED * expected)
