"""Priors, walls and further peaks. Each true value comes from quadrature or a closed form."""

import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import nukernel

toy = pytest.importorskip("toy_theory")
COUPLINGS = np.linspace(-12, 1.5, 54_001)
FLAT = (COUPLINGS > -5.5) & (COUPLINGS < 0)
long = pytest.mark.long


@pytest.fixture
def fit(tmp_path, monkeypatch):
    """Gives the summary and the chain. The figures would take half of the time."""
    import getdist

    def run(info, figures=False, **options):
        if not figures:
            monkeypatch.setattr("nukernel._fit.results.output.Destination._draw", lambda *_: None)
        with ThreadPoolExecutor(1) as pool, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "there is no Bayes|the prior .* ties")
            found = nukernel.fit(info, tmp_path / "x", executor=pool, **options)
        return found.summary, getdist.loadMCSamples(found.prefix, no_cache=True)

    return run


def changed(theory=None, **blocks):
    info = toy.info() | ({"theory": {"mine": {"external": theory}}} if theory else {})
    return info | {name: info.get(name, {}) | block for name, block in blocks.items()}


def assert_bayes_factor(summary, prior, factor=1):
    true = np.log(np.average(factor * toy.relative_likelihood(COUPLINGS), weights=prior))
    assert abs(summary["ln_bayes_factor"] - true) < 3 * summary["ln_bayes_factor_error"] < 0.25


def share(chain, chosen):
    return np.average(chosen, weights=chain.weights)


@long
@pytest.mark.parametrize(
    ("entry", "density"),
    [
        ("stats.norm.logpdf(log10_G_eff, -1.4, 0.3)", stats.norm.pdf(COUPLINGS, -1.4, 0.3)),
        ("0 if log10_G_eff < -3 else -np.inf", COUPLINGS < -3),
        ("7 if abs(log10_G_eff + 3) > 1.5 else -np.inf", abs(COUPLINGS + 3) > 1.5),
    ],
    ids=["gaussian", "cut", "gap"],
)
def test_an_entry_of_the_prior_block_is_part_of_the_strengths_prior(fit, entry, density):
    assert_bayes_factor(fit(changed(prior={"p": f"lambda log10_G_eff: {entry}"}))[0], FLAT * density)


@long
@pytest.mark.parametrize(
    ("name", "prior", "density"),
    [
        ("G_eff", [0, 1], 10**COUPLINGS * (COUPLINGS < 0)),
        ("G_eff", {"dist": "loguniform", "a": 10**-5.5, "b": 1}, FLAT),
        ("log10_G_eff", {"dist": "norm", "loc": -3, "scale": 0.8}, stats.norm.pdf(COUPLINGS, -3, 0.8)),
    ],
    ids=["linear", "log-uniform", "gaussian"],
)
def test_other_priors_of_the_strength(fit, name, prior, density):
    info = toy.info()
    del info["params"]["log10_G_eff"]
    info["params"][name] = {"prior": prior}
    assert_bayes_factor(fit(info)[0], density)


@long
def test_data_far_in_the_tail_of_the_strengths_prior(fit):
    info = changed(likelihood={"pull": "lambda log10_G_eff: -((log10_G_eff + 1.4) / 0.02) ** 2 / 2"})
    info["params"]["log10_G_eff"]["prior"] = {"dist": "norm", "loc": -5, "scale": 0.5}
    summary, chain = fit(info)
    density = stats.norm.pdf(COUPLINGS, -5, 0.5) * stats.norm.pdf(COUPLINGS, -1.4, 0.02)
    true = np.average(COUPLINGS, weights=density * toy.relative_likelihood(COUPLINGS))
    assert (chain.mean("log10_G_eff"), summary["ln_bayes_factor"]) == (pytest.approx(true, abs=0.002), None)


@long
@pytest.mark.parametrize("block", ["likelihood", "prior"])
def test_lcdm_is_the_limit_of_whatever_reads_the_strength(fit, block):
    entry = "lambda log10_G_eff, offset: 0 * offset - 300 * 10**log10_G_eff / (1 + 100 * 10**log10_G_eff)"
    summary, _ = fit(changed(**{block: {"reader": entry}}))
    assert_bayes_factor(summary, FLAT, np.exp(-300 * 10**COUPLINGS / (1 + 100 * 10**COUPLINGS)))


@long
@pytest.mark.parametrize(
    ("info", "strength", "reason"),
    [
        (changed(params={"log10_G_eff": -20, "x": {"prior": [-5, 10]}}), "x", "the theory reads x too"),
        (
            changed(likelihood={"wavy": "lambda log10_G_eff: np.sin(log10_G_eff)"}),
            None,
            "wavy reads .* no limit",
        ),
    ],
    ids=["theory", "likelihood"],
)
def test_without_such_a_limit_there_is_a_posterior_and_no_bayes_factor(fit, info, strength, reason):
    summary, chain = fit(info, strength=strength)
    assert (summary["ln_bayes_factor"], summary["lcdm"], summary["modes"][0]["best_delta_chi2"]) == (
        None,
    ) * 3
    assert re.search(reason, summary["no_bayes_factor"])
    assert chain.mean("m") == pytest.approx(stats.halfnorm.mean(), abs=0.04)


def test_a_rate_functions_strength_is_none_of_cambs_own_parameters(camb):
    from nukernel._fit.setting.model import Recipe
    from nukernel._fit.setting.problem import Problem

    info = {
        "theory": {"nukernel.cobaya.CAMB": {"rates": "lambda a, nnu, g: nnu * g / a"}},
        "likelihood": {"mine": {"external": lambda _self=None: 0, "requires": {"Cl": {"tt": 100}}}},
        "params": {"nnu": {"prior": [2, 4]}, "g": {"prior": [0, 1]}, "H0": {"prior": [60, 70]}},
    }
    assert Problem(Recipe(info), None).strength.name == "g"


def rejecting(is_allowed):
    class Rejects(toy.Toy):
        def calculate(self, state, want_derived=True, **values):
            is_lcdm = self._switched_off
            return is_allowed(values, is_lcdm) and super().calculate(state, want_derived, **values)

    return changed(Rejects)


@long
def test_where_the_theory_rejects_a_point_the_posterior_is_zero(fit):
    chain = fit(rejecting(lambda values, _: values["m"] < 1.3))[1]
    assert chain.mean("m") == pytest.approx(stats.truncnorm(0, 1.3).mean(), abs=0.02)


@long
def test_the_theory_may_reject_strengths(fit):
    summary, _ = fit(rejecting(lambda values, is_lcdm: is_lcdm or values["log10_G_eff"] < -1.4))
    assert_bayes_factor(summary, FLAT, COUPLINGS < -1.4)


@long
def test_a_few_low_multipoles_that_are_far_from_linear(fit):
    """As reionisation makes them. The data read only these, among thousands that are linear."""
    ell = np.arange(3000)

    class Reionised(toy.Toy):
        def get_Cl(self):
            return self.current_state["Cl"]

        def calculate(self, state, want_derived=True, **values):
            super().calculate(state, want_derived, **values)
            smooth = values["x"] * np.cos(ell) + values["y"] * np.sin(ell) + values["m"]
            state["Cl"] = {"ee": np.where(ell < 30, np.sin(2 * values["m"] * (ell / 7) ** 0.1), smooth)}

    def low_ell(_self=None):
        return -((_self.provider.get_Cl()["ee"][7] / 2) ** 2) * 4

    _, chain = fit(changed(Reionised, likelihood={"low": {"external": low_ell, "requires": {"Cl": None}}}))
    m = np.linspace(0, 10, 10_001)
    true = np.average(m, weights=np.exp(-m * m / 2 - np.sin(2 * m) ** 2))
    assert chain.mean("m") == pytest.approx(true, abs=0.03)


@long
def test_a_second_peak_that_needs_the_interaction(fit):
    def misfits(coupling, f):
        shift = f * toy.shift(coupling)
        return shift, 8 * np.sin(np.pi * shift / 0.9), 2 * (1 - shift / 0.9)

    class Share(toy.Toy):
        def get_can_support_params(self):
            return [*super().get_can_support_params(), "f"]

        def calculate(self, state, want_derived=True, *, f, **values):
            super().calculate(state, want_derived, **values)
            coupling = -np.inf if self._switched_off else values["log10_G_eff"]
            shift, *state["Hubble"][3:] = misfits(coupling, f)
            state["Hubble"][0] = values["x"] - 6 * shift

    couplings = COUPLINGS[FLAT][::20]
    _, a, b = misfits(couplings, np.linspace(0, 1, 2001)[:, None])
    density = np.exp(-(a * a + b * b) / 2).sum(axis=0)
    chain = fit(changed(Share, params={"f": {"prior": [0, 1]}}))[1]
    true = np.average(couplings > -2.6, weights=density)
    assert share(chain, chain["log10_G_eff"] > -2.6) == pytest.approx(true, abs=0.025)


@long
def test_peaks_too_many_to_take_in_are_refused_by_name(fit):
    info = changed(
        likelihood={"comb": "lambda u: 30 * np.cos(u)"}, params={"u": {"prior": [0, 100], "ref": 50}}
    )
    with pytest.raises(RuntimeError, match=r"no checked result: .*peaks in u"):
        fit(info)


@long
@pytest.mark.parametrize(
    "prior",
    [
        {"dist": "uniform", "loc": 0, "scale": 1e6},
        {"dist": "loguniform", "a": 1e-6, "b": 1e3},
        {"dist": "lognorm", "s": 3},
        {"dist": "halfcauchy"},
        {"dist": "norm", "loc": 40, "scale": 4},
    ],
    ids=lambda prior: prior["dist"],
)
def test_every_prior_keeps_its_whole_support(fit, prior):
    law = getattr(stats, prior["dist"])(**{key: value for key, value in prior.items() if key != "dist"})
    edges = np.linspace(-10, 15, 250_001)
    m, masses = (edges[1:] + edges[:-1]) / 2, np.diff(law.cdf(edges))
    true = np.average(m, weights=masses * np.exp(-m * m / 2))
    chain = fit(changed(params={"m": {"prior": prior, "ref": 1, "proposal": 0.3}}))[1]
    assert chain.mean("m") == pytest.approx(true, abs=0.06 * chain.std("m"))


@long
def test_a_heavy_tail_of_the_likelihood(fit):
    wide = {"u": {"prior": [-3000, 3000], "ref": 0.1, "proposal": 0.1}}
    chain = fit(changed(params=wide, prior={"tails": "lambda u: -0.5 * np.log1p(u**2)"}))[1]
    assert share(chain, abs(chain["u"]) > 30) == pytest.approx(
        1 - np.arcsinh(30) / np.arcsinh(3000), abs=0.03
    )


@long
def test_a_periodic_parameter_wraps(fit):
    phase = {"prior": [0, 2 * np.pi], "periodic": True, "ref": 0.1, "proposal": 0.3}
    summary, chain = fit(changed(likelihood={"p": "lambda u: 10 * np.cos(u - 0.1)"}, params={"u": phase}))
    assert share(chain, chain["u"] > np.pi) == pytest.approx(stats.vonmises(10, 0.1).cdf(0), abs=0.025)
    assert summary["modes"][0]["parameters"]["u"]["mean"] == pytest.approx(0.1, abs=0.025)


@long
@pytest.mark.parametrize(
    ("block", "entry", "mean"),
    [
        ("prior", "lambda m: 0 if m > 0.9 else -np.inf", stats.truncnorm(0.9, 10).mean()),
        ("likelihood", "lambda m, offset: 0 * np.sqrt(m - 2 * offset - 1.5)", None),
    ],
    ids=["straight", "slanted-nan"],
)
def test_a_hard_cut(fit, block, entry, mean):
    def moment(power):
        return integrate.quad(lambda m: m**power * np.exp(-m * m / 2) * stats.norm.cdf(m - 1.5), 0, 10)[0]

    summary, chain = fit(changed(**{block: {"cut": entry}}))
    best = -2 * np.log(toy.relative_likelihood(COUPLINGS[COUPLINGS > -2.6]).max())
    assert [mode["best_delta_chi2"] for mode in summary["modes"]] == pytest.approx([0, best], abs=0.05)
    assert chain.mean("m") == pytest.approx(mean or moment(1) / moment(0), abs=0.035)
    assert_bayes_factor(summary, FLAT)


@long
@pytest.mark.parametrize(
    "start", [{"ref": 900, "proposal": 0.01}, {"ref": -300, "proposal": 100}], ids=["above", "below"]
)
def test_a_start_far_from_the_best_fit(fit, start):
    far = {"x": {"prior": [-1000, 1000], **start}, "y": {"prior": [-1000, 1000], "ref": 60}}
    assert_bayes_factor(fit(changed(params=far))[0], FLAT)


def test_a_mode_too_faint_to_sample_has_its_best_fit_and_a_bound(fit):
    summary, _ = fit(changed(likelihood={"against": "lambda log10_G_eff: -12 * (log10_G_eff > -2.6)"}))
    (faint,) = summary["faint_modes"]
    true = np.exp(-12) * toy.evidence_over_lcdm(-2.6, 0) / toy.evidence_over_lcdm(-5.5, -2.6)
    best = -2 * np.log(toy.relative_likelihood(COUPLINGS[COUPLINGS > -2.6]).max())
    assert true < faint["weight_bound"] < 5 * true
    assert faint["best_delta_chi2"] == pytest.approx(24 + best, abs=0.1)


@long
def test_labels_that_cannot_be_drawn_and_a_sampler_that_is_not_there(fit, tmp_path):
    info = changed(sampler={"not_installed": {"an_old_option": 1}})
    for name, label in {"x": r"x_\textrm{eff}", "log10_G_eff": "log10_G_eff", "y": None, "m": ""}.items():
        info["params"][name]["latex"] = label
    assert_bayes_factor(fit(info, figures=True)[0], FLAT)
    assert sorted(path.name for path in tmp_path.glob("*.png")) == ["x.posterior.png", "x.triangle.png"]


@long
def test_a_figure_that_fails_loses_nothing(fit, tmp_path, monkeypatch):
    monkeypatch.setattr("nukernel._fit.results.plots.triangle", lambda *_: 1 / 0)
    with pytest.warns(UserWarning, match="triangle.png could not be drawn"):
        assert_bayes_factor(fit(toy.info(), figures=True)[0], FLAT)
    assert Path(tmp_path, "x.posterior.png").exists()
