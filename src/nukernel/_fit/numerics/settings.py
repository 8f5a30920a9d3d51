"""How right a fit must be, and how much work it may do. A method's inner constants stay beside its code."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerances:
    # The rms error of χ² at fresh runs in each mode. It moves a weight by a tenth at most.
    chi2: float = 0.2
    # Only this share of it is allowed where a mode has several peaks, whose weights have no stated error.
    among_rivals: float = 0.5
    # The error of a derived parameter, in its standard deviations. It widens an interval by 0.5 %.
    derived: float = 0.1
    # The error of χ² at a mode's best fit: twice that rms, since it is a single point.
    best_fit_chi2: float = 0.4
    # A faint mode's may be off by this share of its Δχ² more, which cannot bring it back.
    faint_share: float = 0.15
    # Left-out errors run a little high, so fresh runs are worth making up to this multiple of `chi2`.
    left_out_factor: float = 1.25
    # The same in the last round, when nothing is lost by trying.
    last_left_out_factor: float = 2.5
    # The rms error of χ² along the valley, from cheap runs with one correction. A mode loses little by it.
    cheap_drift: float = 2.0
    # The share of a mode that may lie between the runs that worked and those that failed.
    undecided_share: float = 0.005
    # A mode with less weight moves no interval, so it gets only a bound.
    faint_weight: float = 1e-3
    # A peak that lies deeper holds too little mass to be searched for.
    significant_depth: float = 10
    # A mode rises this far above the ridge beside it, in the logarithm. Less is a shoulder.
    ridge: float = 1.0
    # A direction with a greater divergence (see posterior/subspace.py) goes to nautilus.
    selected_divergence: float = 0.1
    # At the samples, no other direction may have more than this. With it, the far tails still get samples.
    divergence: float = 0.4
    # Nor may all together have more than this, at which the weights cost a factor of two to four in calls.
    total_divergence: float = 2.0
    # The share of the weight that may lie on the rim of nautilus's box, or in a tail beyond it.
    missed_share: float = 3e-4


@dataclass(frozen=True)
class Budget:
    # Theory runs in all. None stands for five times the expected number.
    most_runs: int | None = None
    # Each further round adds this share of the runs so far, so that few rounds reach any number.
    growth: float = 0.3
    # That growth reaches the largest `most_runs` within so many rounds.
    most_rounds: int = 20
    # Fresh runs in each mode. They measure the rms error of χ² to a fifth.
    fresh_runs: int = 14
    # A mode with less weight gets half as many.
    minor_weight: float = 0.05
    # Effective samples of a mode. They give a width to 1 %, and a 95 % limit to 0.03 σ.
    samples: int = 4000
    # The same where the limit is wanted in a dozen bins of another parameter.
    samples_for_a_curve: int = 10_000
    # Those of a mode with less weight, and of ΛCDM. They give an evidence to 3 %, as the surrogate does.
    minor_samples: int = 1500
    # Those on which the checks rest. They resolve the strength's posterior in a dozen bins.
    first_samples: int = 800
    # Those of a faint mode. They give its weight to a tenth.
    faint_samples: int = 100
    # nautilus's live points: so many, and so many more for each direction. With fewer it loses thin arms.
    # A nearly Gaussian posterior has none, and gets half as many. So does a faint mode.
    live_points: int = 300
    live_points_a_direction: int = 40
    # With more directions than this, nautilus needs too many calls.
    most_directions: int = 12
    # Calls of the likelihoods in one run of nautilus. A funnel in ten parameters needs over half of them.
    most_calls: int = 400_000
    # Its runs for one region, each with a wider box or more directions.
    most_explorations: int = 6
    # The points at which slopes are measured: this over the number of parameters, but not too few.
    probes_times_parameters: int = 500
    fewest_probes: int = 32
    # The search for further peaks has this many starts, over the number of parameters.
    starts_times_parameters: int = 200


@dataclass(frozen=True)
class Settings:
    tolerances: Tolerances = Tolerances()
    budget: Budget = Budget()
