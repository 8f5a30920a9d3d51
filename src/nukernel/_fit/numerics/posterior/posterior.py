"""The whole posterior on one surrogate: a sampler for each basin, and one for ΛCDM."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from ..density import Density
from ..profile.peak import Peak
from ..profile.profile import Profile
from ..verdicts import NeedsRuns, Passed
from .basins import split
from .modes import Mode, modes_of
from .region import Ground
from .sample import Sample
from .sampler import Sampler

_HOPELESS = 25  # a basin this far below the best, both in mass and in log-posterior, may go without a bound
_SHARE_FOR_WIDTHS = 0.6  # of the wanted samples must count toward each width,
_MOST_FOR_WIDTHS = 6  # for which a mode gets up to this many times its samples


class Posterior:
    """`hindered` is the ground's density, with the theory's walls."""

    def __init__(self, ground: Ground, hindered: Density, profile: Profile) -> None:
        self._ground, self._hindered, self._profile = ground, hindered, profile
        self._log_faint = np.log(ground.tolerances.faint_weight)
        self._main: list[Sampler] = []
        self._faint: list[Sampler] = []
        self._lcdm: list[Sampler] = []  # one or none

    @property
    def samplers(self) -> list[Sampler]:
        """All but the faint ones."""
        return [*self._main, *self._lcdm]

    def _explore(self, sampler: Sampler) -> Passed[None] | NeedsRuns:
        budget = self._ground.budget
        if not isinstance(explored := sampler.explore(self._hindered), Passed):
            return explored
        return sampler.extend_to(budget.faint_samples if sampler.is_rough else budget.first_samples)

    def _is_hopeless(self, sampler: Sampler) -> bool:
        profile = self._profile
        highest = max(peak.logp for peak in sampler.peaks)
        return bool(min(profile.depths_of(sampler.peaks).min(), profile.best.logp - highest) > _HOPELESS)

    def explore(self, with_lcdm: bool) -> Passed[None] | NeedsRuns:
        """Draws enough samples to find the modes and to check them."""
        ground, profile, explored = self._ground, self._profile, []
        for basin in split(profile, ground.tolerances):
            seems_faint = basin.log_mass - profile.log_evidence < self._log_faint
            sampler = Sampler(ground, profile, basin, seems_faint)
            if isinstance(verdict := self._explore(sampler), Passed):
                explored.append(sampler)
            elif not self._is_hopeless(sampler):
                return verdict
        evidences = np.array([sampler.sample().log_evidence for sampler in explored])
        for sampler, log_weight in zip(explored, evidences - logsumexp(evidences), strict=True):
            if log_weight < self._log_faint:
                self._faint.append(sampler)
                continue
            if sampler.is_rough:
                sampler = Sampler(ground, profile, sampler.basin, is_rough=False)
                if not isinstance(verdict := self._explore(sampler), Passed):
                    return verdict
            self._main.append(sampler)
        if not with_lcdm:
            return Passed(None)
        self._lcdm.append(Sampler(ground, profile, None, is_rough=False))
        return self._explore(self._lcdm[0])

    def _extend_to(self, mode: Mode | None, wanted: float) -> Passed[None] | NeedsRuns:
        """Each basin gives its share of the mode's samples."""
        if mode is None:
            return self._lcdm[0].extend_to(wanted)
        log_evidence = self.sample_of(mode).log_evidence
        for sampler in self._main:
            share = np.exp(sampler.sample().between(mode.span).log_evidence - log_evidence)
            if not isinstance(extended := sampler.extend_to(share * wanted, mode.span), Passed):
                return extended
        return Passed(None)

    def extend(self) -> Passed[None] | NeedsRuns:
        """Draws the samples that a result needs, and more where heavy tails make a width uncertain."""
        budget = self._ground.budget
        least_major = self.sample().log_evidence + np.log(budget.minor_weight)
        for mode in [*self.modes(), *[None] * len(self._lcdm)]:
            is_major = mode is not None and self.sample_of(mode).log_evidence > least_major
            wanted = budget.samples if is_major else budget.minor_samples
            if not isinstance(extended := self._extend_to(mode, wanted), Passed):
                return extended
            sample = self.sample_of(mode)
            shortfall = _SHARE_FOR_WIDTHS * wanted / sample.size_for_widths
            self._extend_to(mode, sample.effective_size * min(shortfall, _MOST_FOR_WIDTHS))
        return Passed(None)

    def covers(self, peak: Peak) -> bool:
        return any(sampler.covers(peak) for sampler in (*self.samplers, *self._faint))

    def modes(self) -> list[Mode]:
        basins = [sampler.basin for sampler in self._main if sampler.basin]
        return modes_of(basins, [sampler.sample() for sampler in self._main], self._ground.tolerances)

    def faint_modes(self, unsampled: Sequence[Peak]) -> dict[Mode, float]:
        """With the logarithm of each one's evidence. An unsampled peak in it adds what its depth suggests."""
        total, found = self.sample().log_evidence, {}
        for sampler in self._faint:
            if basin := sampler.basin:
                low, high = basin.span
                own = [peak for peak in unsampled if peak.level is not None and low <= peak.level <= high]
                depth = self._profile.depths_of(own).min() if own else np.inf
                found[Mode(basin.span, basin.is_cut)] = float(
                    np.logaddexp(sampler.sample().log_evidence, total - depth)
                )
        return found

    def sample(self) -> Sample:
        """With the interaction, and without the faint modes."""
        return Sample.joined([sampler.sample() for sampler in self._main])

    def sample_of(self, mode: Mode | None) -> Sample:
        """None stands for ΛCDM."""
        return self.sample().between(mode.span) if mode else self._lcdm[0].sample()
