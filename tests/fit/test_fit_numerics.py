"""The fit's numerics on analytic targets, without Cobaya."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from nukernel._fit.numerics.checks.accuracy import rms, two_sets_of_probes
from nukernel._fit.numerics.points import Points
from nukernel._fit.numerics.posterior.sample import Sample
from nukernel._fit.numerics.profile.climbing import climb
from nukernel._fit.numerics.profile.sliding import slide
from nukernel._fit.numerics.settings import Budget, Settings, Tolerances
from nukernel._fit.numerics.surrogate.surrogate import Surrogate
from nukernel._fit.numerics.surrogate.warping import Warping
from nukernel._fit.numerics.verdicts import NeedsRuns, Passed, Refused

pytest.importorskip("nautilus")
targets = pytest.importorskip("analytic_targets")
WIDE = (-20, 20)


def drifting(level, x, y):
    return [x - 3 * np.sin(2 * level), (y + x / 2) / 0.5, 2 * level]


def ln_evidence_of_drifting():
    """Without the interaction, and with it."""
    lcdm = np.log(2 * np.pi * 0.5 / 40**2)
    return lcdm, lcdm + np.log(np.sqrt(2 * np.pi) * (stats.norm.cdf(2) - 0.5) / 2)


def widths(sample):
    return np.sqrt(np.diag(np.cov(sample.points.coordinates.T, aweights=sample.weights)))


def surrogate_of(density, points):
    runs = targets.Source(density).run(points)
    even = Warping(np.linspace(0, 1, 5), np.ones(4), np.array([0, 1]))
    return Surrogate(runs, density.target, even)


def test_the_surrogate_predicts_between_its_runs_and_knows_its_error():
    density, random = targets.exact_density(drifting, [WIDE, WIDE]), np.random.default_rng(0)
    trained, fresh = (Points(random.random(count), random.normal(size=(count, 2))) for count in (60, 200))
    surrogate = surrogate_of(density, trained)
    errors = surrogate.predict(fresh) - density.predictor.predict(fresh)
    left_out = surrogate.left_out(surrogate.runs) - density.predictor.predict(trained)
    assert np.std(errors) < 0.01
    assert 0.2 < np.std(left_out) / np.std(errors) < 5


def test_one_curved_product_among_linear_ones():
    def products(level, *x):
        return [*x, x[0] + x[1], np.sin(7 * level), x[1] - np.sin(2 * level) * x[0] ** 2]

    density, random = targets.exact_density(products, [WIDE] * 5), np.random.default_rng(0)
    trained, fresh = (Points(random.random(count), random.normal(size=(count, 5))) for count in (80, 200))
    errors = surrogate_of(density, trained).predict(fresh) - density.predictor.predict(fresh)
    assert np.std(errors[:, -1]) < 0.02


@pytest.mark.parametrize("cosmological", [0, 3])
def test_a_mass_that_moves_the_onset_does_not_spoil_weak_couplings(cosmological):
    """The signal reaches a hundred standard deviations, and must be right where it is still small."""

    def products(level, mass, *x):
        onset = level - 0.6 - 0.08 * mass
        return [
            100 * special.expit(onset / 0.08) * np.cos(mass + phase) + sum(x) + 0.02 * sum(x) ** 2
            for phase in range(50)
        ]

    density, random = targets.exact_density(products, [WIDE] * (1 + cosmological)), np.random.default_rng(0)
    density = replace(density, target=replace(density.target, own=[0]))
    trained, fresh = (
        Points(most * random.random(count), random.uniform(-2, 2, (count, 1 + cosmological)))
        for most, count in ((1, 120), (0.3, 200))
    )
    errors = surrogate_of(density, trained).predict(fresh) - density.predictor.predict(fresh)
    assert np.std(errors) < 0.06


def test_a_few_probes_find_the_error_in_a_thin_arm_that_no_run_has_reached():
    """The arm has a fiftieth of the samples, so seven at random would seldom meet it."""
    density = targets.exact_density(lambda level, x, y: [np.sin(x), np.cos(y)], [WIDE, WIDE])
    random = np.random.default_rng(0)
    trained, drawn = (Points(random.random(count), random.normal(size=(count, 2))) for count in (80, 400))
    drawn.coordinates[::50, 0] += 9
    surrogate = surrogate_of(density, trained)

    def errors_at(points):
        return (surrogate.predict(points) - density.predictor.predict(points))[:, 0]

    sample = Sample(drawn, np.zeros(400), np.empty((400, 0)))
    context = SimpleNamespace(target=density.target, random=random, tolerances=Tolerances())
    for probes in two_sets_of_probes(context, surrogate, sample, sample, 7):
        assert 1 / 3 < rms(errors_at(probes.points), probes.weights) / rms(errors_at(drawn)) < 3


def test_a_climb_finds_the_peak_and_its_covariance():
    density = targets.exact_density(drifting, [WIDE, WIDE])
    (peak,) = climb(density, [targets.guess_at(0.5, [-9, 7])], thorough=True)
    assert peak.point == pytest.approx([3 * np.sin(1), -1.5 * np.sin(1)], abs=0.05)
    assert peak.axes @ peak.axes.T == pytest.approx(np.array([[1, -0.5], [-0.5, 0.5]]), abs=0.02)


def test_sliding_follows_a_thin_curved_ridge_to_its_top():
    density = targets.exact_density(lambda level, x, y: [x - 1, (y - x**2) / 0.01], [WIDE, WIDE])
    assert slide(density, targets.guess_at(0.5, [-1.5, 2.25])).logp > density(Points.at(0.5, [1, 1])) - 0.05


def test_the_profile_follows_a_second_peak_from_one_seed():
    density = targets.exact_density(lambda level, x: [(x**2 - (2 + level) ** 2) / 0.5], [WIDE], start=2)
    profile = targets.profile_of(density, [targets.guess_at(0.5, [-2])])
    for level in profile.levels:
        found = sorted(peak.point[0] for peak in profile.peaks[level])
        assert found == pytest.approx([-2 - level, 2 + level], abs=0.04)


def test_the_evidences_of_a_gaussian():
    posterior = targets.sampled(targets.exact_density(drifting, [WIDE, WIDE]), with_lcdm=True)
    found = posterior.sample_of(None).log_evidence, posterior.sample().log_evidence
    assert found == pytest.approx(ln_evidence_of_drifting(), abs=0.08)


def funnel(level, v, *z):
    return -(v**2 + np.sum(np.square(z), axis=0) * np.exp(-level * v) + len(z) * level * v) / 2


def bananas(level, *values):
    x, y = np.array(values[::2]), np.array(values[1::2])
    return -(x**2 + ((y - level * x**2) / 0.5) ** 2).sum(axis=0) / 2


def among_35(shape, count):
    """So many nuisance parameters have the shape, and the others are unit Gaussians."""

    def nuisance(level, *values):
        return shape(level, *values[:count]) - np.sum(np.square(values[count:]), axis=0) / 2

    return targets.exact_density(lambda level, x: [x], [WIDE], nuisance, [(-200, 200)] * 35)


@pytest.mark.long
@pytest.mark.parametrize(
    ("shape", "count", "ln_volume"), [(funnel, 4, 0), (funnel, 6, 0), (bananas, 4, 2 * np.log(0.5))]
)
def test_a_few_curved_directions_among_many(shape, count, ln_volume):
    sample = targets.sampled(among_35(shape, count)).sample()
    true = 18 * np.log(2 * np.pi) + ln_volume - np.log(40) - 35 * np.log(400)
    assert sample.log_evidence == pytest.approx(true, abs=0.07)
    assert widths(sample)[[0, 1, -1]] == pytest.approx(1, abs=0.05)


@pytest.mark.long
@pytest.mark.parametrize(("shape", "count"), [(funnel, 35), (bananas, 34)])
def test_too_many_curved_directions_are_refused(shape, count):
    verdict = targets.posterior_of(among_35(lambda _, *values: shape(1, *values), count)).explore(False)
    assert (type(verdict), "too far from Gaussian" in verdict.cause) == (NeedsRuns, True)


def outliers(count, factor):
    """With probability 0.1, so many errors are larger than stated by this factor."""

    def nuisance(level, *values):
        chi2, rest = (np.sum(np.square(each), axis=0) for each in (values[:count], values[count:]))
        wide = np.log(0.1) - count * np.log(factor) - chi2 / factor**2 / 2
        return np.logaddexp(np.log(0.9) - chi2 / 2, wide) - rest / 2

    return targets.exact_density(
        lambda level, x: [x], [WIDE], nuisance, [(-6 * factor, 6 * factor)] * (count + 3)
    )


@pytest.mark.long
@pytest.mark.parametrize(("count", "factor"), [(2, 100), (5, 10)])
def test_a_wide_component_is_sampled(count, factor):
    found = widths(targets.sampled(outliers(count, factor)).sample())
    assert found[[1, -1]] == pytest.approx([(0.9 + 0.1 * factor**2) ** 0.5, 1], rel=0.05)


def test_a_wide_component_in_too_many_directions_is_refused():
    assert "too far from Gaussian" in targets.posterior_of(outliers(15, 10)).explore(False).cause


SLOPES = np.linspace(-0.3, 0.3, 14)[:, None]


def powers(source, index):
    return 6 * (1 + 0.3 * source) * np.exp(SLOPES * index)


def foregrounds(beside=lambda level: 0, others=0):
    """Fourteen linear amplitudes cancel a source, whose strength and index keep their Gaussian priors."""

    def nuisance(level, source, index, *rest):
        residuals = np.array(rest[: len(SLOPES)]) + powers(source, index)
        return beside(level, *rest[len(SLOPES) :]) - (source**2 + index**2 + (residuals**2).sum(axis=0)) / 2

    bounds = [(-300, 300)] * (2 + len(SLOPES) + others)
    return targets.exact_density(lambda level, x: [x], [WIDE], nuisance, bounds)


def ln_evidence_of_foregrounds(others=0):
    count = 2 + len(SLOPES) + others
    return (1 + count) * np.log(2 * np.pi) / 2 - np.log(40) - count * np.log(600)


def test_amplitudes_that_enter_linearly_follow_a_spectral_index():
    density = foregrounds()
    posterior = targets.sampled(density)
    sample, slopes = posterior.sample(), SLOPES[:, 0]
    variances = 1 + 36 * (1.09 * np.exp(2 * slopes**2) - np.exp(slopes**2))  # from a lognormal's moments
    assert sample.log_evidence == pytest.approx(ln_evidence_of_foregrounds(), abs=0.05)
    assert widths(sample) == pytest.approx([1, 1, 1, *variances**0.5], rel=0.04)
    assert density.target.likelihood.calls < 60_000


def mostly_narrow(level, *values):
    chi2 = np.sum(np.square(values), axis=0)
    return np.logaddexp(np.log(0.9) - chi2 / 2, np.log(0.1 / 20 ** len(values)) - chi2 / 20**2 / 2)


@pytest.mark.long
@pytest.mark.parametrize(
    ("beside", "others", "width"),
    [(mostly_narrow, 2, 40.9**0.5), (lambda _, *x: funnel(1, *x), 3, 1)],
    ids=["wide", "funnel"],
)
def test_foregrounds_hide_no_other_shape(beside, others, width):
    sample = targets.sampled(foregrounds(beside, others)).sample()
    assert sample.log_evidence == pytest.approx(ln_evidence_of_foregrounds(others), abs=0.07)
    assert widths(sample)[[2, -others]] == pytest.approx([1, width], rel=0.05)


class Silent:
    def step(self, text):
        pass

    def found_curved(self, live_points, directions):
        pass

    def forecast(self):
        pass


def whole_fit(residuals, settings):
    from nukernel._fit.numerics.procedure import Fit

    density = targets.exact_density(residuals, [WIDE, WIDE])
    return Fit(density.target, targets.Source(density), settings, Silent()).run(0)


def test_the_whole_procedure_needs_only_a_target_and_a_source_of_runs():
    verdict = whole_fit(drifting, Settings())
    assert isinstance(verdict, Passed)
    found = [part.sample.log_evidence for part in (verdict.found.lcdm, *verdict.found.modes)]
    assert found == pytest.approx(ln_evidence_of_drifting(), abs=0.08)


@pytest.mark.long
@pytest.mark.parametrize(("centre", "narrow"), [(22, 0.02), (30, 0.05)])
def test_a_narrow_peak_beside_a_wide_one_keeps_its_share(centre, narrow):
    from nukernel._fit.numerics.procedure import Fit

    def nuisance(level, u):
        wide = np.log(0.85 / 5) - ((u - centre) / 5) ** 2 / 2
        return np.logaddexp(np.log(0.15 / narrow) - (u / narrow) ** 2 / 2, wide)

    density = targets.exact_density(lambda level, x: [x - level], [WIDE], nuisance, [(-100, 100)], narrow / 5)
    target = replace(density.target, first_widths=np.array([1, narrow]))
    found = Fit(target, targets.Source(density), Settings(), Silent()).run(0).found
    for sample in (found.lcdm.sample, found.modes[0].sample):
        assert sample.weights @ (sample.points.coordinates[:, 1] < 1) == pytest.approx(0.15, abs=0.02)


def test_a_tolerance_that_cannot_be_met_gives_a_refusal():
    verdict = whole_fit(drifting, Settings(Tolerances(chi2=1e-12), Budget(most_runs=120)))
    assert (type(verdict), "misses chi2" in verdict.cause) == (Refused, True)
