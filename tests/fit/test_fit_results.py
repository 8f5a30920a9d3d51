"""What fit finds for a theory whose posterior is known exactly, and for real CAMB."""

import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import nukernel

toy = pytest.importorskip("toy_theory")
RIDGE = -2.6


def fit(info, output, **options):
    with ThreadPoolExecutor(1) as pool:
        return nukernel.fit(info, output, executor=pool, **options)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    seen = []
    found = fit(toy.info(), tmp_path_factory.mktemp("fit") / "toy", progress=seen.append)
    assert (seen == sorted(seen), seen[-1], len(seen) > 50) == (True, 1, True)
    return found


def test_the_weights_and_the_evidence(result):
    found, exact = result.summary, [toy.evidence_over_lcdm(-5.5, RIDGE), toy.evidence_over_lcdm(RIDGE, 0)]
    assert found == json.loads(Path(f"{result.prefix}.summary.json").read_text())
    assert (found["format"], found["version"], found["warnings"]) == ("nukernel-fit", 1, [])
    assert abs(found["ln_bayes_factor"] - np.log(sum(exact))) < 3 * found["ln_bayes_factor_error"] < 0.15
    for mode, evidence in zip(found["modes"], exact, strict=True):
        assert abs(mode["weight"] - evidence / sum(exact)) < 3 * mode["weight_error"] < 0.03
        assert mode["accuracy"]["rms"] < 0.2
    # Gaussians in x and y, half of one in m, and the priors' volume
    assert found["lcdm"]["ln_evidence"] == pytest.approx(
        np.log((2 * np.pi) ** 1.5 / 2 / 40**2 / 10), abs=0.08
    )
    assert found["theory_runs"] <= 200
    assert found["versions"]["nukernel"] == nukernel.__version__


def test_the_limit_the_interval_and_the_best_fits(result):
    weak, strong = result.summary["modes"]
    total = toy.evidence_over_lcdm(-5.5, RIDGE)
    limit = optimize.brentq(lambda end: toy.evidence_over_lcdm(-5.5, end) - 0.95 * total, -5, RIDGE)
    assert (weak["constraint"]["kind"], weak["constraint"]["upper"]) == (
        "upper limit",
        pytest.approx(limit, abs=0.04),
    )
    inside = toy.evidence_over_lcdm(strong["constraint"]["lower"], strong["constraint"]["upper"])
    assert (strong["constraint"]["kind"], inside / toy.evidence_over_lcdm(RIDGE, 0)) == (
        "interval",
        pytest.approx(0.68, abs=0.04),
    )
    best = -2 * np.log(toy.relative_likelihood(np.linspace(RIDGE, 0, 2000)).max())
    assert (weak["best_delta_chi2"], strong["best_delta_chi2"]) == pytest.approx((0, best), abs=0.1)
    assert f"log10_G_eff < {weak['constraint']['upper']:.3g} (95 %)" in repr(result)


@pytest.mark.long
@pytest.mark.parametrize(("confidence", "rise"), [(0.68, 1), (0.95, 3.84)])
def test_the_intervals_of_the_profile_likelihood(result, confidence, rise):
    couplings = np.linspace(-5.5, 0, 5501)
    chi2 = -2 * np.log(toy.relative_likelihood(couplings))
    expected = couplings[np.flatnonzero(np.diff(chi2 < chi2.min() + rise))]
    found = [each for each in result.summary["profile"]["intervals"] if each["confidence"] == confidence]
    assert [each["kind"] for each in found] == ["upper limit", "interval"]
    assert [found[0]["upper"], found[1]["lower"], found[1]["upper"]] == pytest.approx(expected, abs=0.03)


def test_getdist_and_cobaya_post_read_the_chain(result):
    import cobaya
    import getdist

    samples = getdist.loadMCSamples(result.prefix, no_cache=True)
    strong = np.average(samples["log10_G_eff"] > RIDGE, weights=samples.weights)
    assert strong == pytest.approx(result.summary["modes"][1]["weight"], abs=0.002)
    assert (samples.mean("m"), samples.std("offset")) == pytest.approx((np.sqrt(2 / np.pi), 0.5), abs=0.04)
    np.testing.assert_allclose(samples["twice"], 2 * (samples["x"] + samples["y"]), atol=0.05)
    for figure in ("posterior", "triangle"):
        assert Path(f"{result.prefix}.{figure}.png").read_bytes().startswith(b"\x89PNG")

    again = {"likelihood": {"toy_theory.ToyData": None}}
    post = {"suffix": "real", "remove": again, "add": again}
    real = cobaya.post({"output": result.prefix, "post": post})[1].samples(combined=True)
    assert len(real) == samples.numrows
    assert (
        np.sqrt(
            np.average(
                (real["chi2__toy_theory.ToyData"].to_numpy() - samples["chi2"]) ** 2, weights=samples.weights
            )
        )
        < 0.2
    )


def test_getdist_applies_a_prior_that_drops_rows(result):
    """The manual's route. `cobaya post` would pair the remaining rows with the wrong weights."""
    import getdist

    samples = getdist.loadMCSamples(result.prefix, no_cache=True)
    samples.filter(samples["m"] > 0.5)
    samples.reweightAddingLogLikes((samples["offset"] - 0.5) ** 2 / (2 * 0.5**2))
    assert (samples.mean("m"), samples.mean("offset")) == pytest.approx((1.141, 0.25), abs=0.04)


@pytest.mark.long
def test_the_reweighting_example_finds_a_known_shift(result, tmp_path):
    """Moving the prior of `offset` by a fifth of its width moves its mean as far, and not the evidence."""
    other = toy.info()
    other["params"]["offset"]["prior"]["loc"] = 0.1
    (tmp_path / "other.yaml").write_text(json.dumps(other))

    def figures(pattern, *options):
        script = Path(__file__).parents[2] / "examples" / "reweight.py"
        command = [sys.executable, script, result.prefix, "--samples", "1000", *options]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return [float(each) for each in re.findall(pattern, printed)]

    assert figures(r"differs by (\S+)") == pytest.approx([0, 0], abs=0.01)
    moved = figures(r"(?:evidence|offset) moves by (\S+)", "--input", tmp_path / "other.yaml")
    assert moved == pytest.approx([0, 0.1, 0, 0.1], abs=0.025)


def test_any_stretch_of_the_chain_is_the_same_posterior(result):
    weights, _, couplings = np.loadtxt(f"{result.prefix}.1.txt", usecols=(0, 1, 2), unpack=True)
    for rows in np.array_split(np.arange(len(weights)), 10):
        strong = np.average(couplings[rows] > RIDGE, weights=weights[rows])
        assert strong == pytest.approx(result.summary["modes"][1]["weight"], abs=0.035)


@pytest.mark.long
def test_its_own_record_of_the_input_is_an_input(result, tmp_path):
    again = fit(f"{result.prefix}.updated.yaml", tmp_path / "again").summary
    assert again["ln_bayes_factor"] == pytest.approx(np.log(toy.evidence_over_lcdm(-5.5, 0)), abs=0.1)


def test_the_spacing_of_the_runs_is_that_of_the_kept_files(result):
    kept = [json.loads(str(np.load(path)["about"])) for path in Path(f"{result.prefix}.runs").glob("*/*.npz")]
    couplings = sorted(each["parameters"]["log10_G_eff"] for each in kept if each["interacting"])
    assert result.summary["run_spacing"]["log10_G_eff"] == pytest.approx(np.diff(couplings).max())


def test_a_finished_result_is_replaced_only_when_asked(result):
    with pytest.raises(FileExistsError, match="--force"):
        fit(toy.info(), result.prefix)
    assert json.loads(Path(f"{result.prefix}.summary.json").read_text()) == result.summary


@pytest.mark.long
def test_it_follows_a_power_law_and_a_prior_of_the_users_and_passes_warnings_on(tmp_path):
    info = toy.info(model="power-law", coefficients=[1], warns=True)
    del info["params"]["log10_G_eff"]
    info["params"] |= {"u": {"prior": [1, 6.5], "drop": True}, "z_int": "lambda u: 10**u", "n_int": 3}
    info["prior"] = {"pull": "lambda m: -1.5 * m**2"}
    with pytest.warns(UserWarning, match="This concerns") as caught:
        found = fit(info, tmp_path / "law").summary
    far, strong = found["warnings"]
    assert {far, strong} <= {str(each.message) for each in caught}
    assert re.fullmatch(r"Far too strong\. This concerns [1-9] of .*, and 0 of the 28 at samples .*", far)
    assert re.fullmatch(r"Strong, by 3\. This concerns .*, and 14 of the 28 at samples .*", strong)
    assert (found["strength"], found["modes"][1]["constraint"]["kind"]) == ("u", "lower limit")
    assert found["ln_bayes_factor"] == pytest.approx(np.log(toy.evidence_over_lcdm(-5.5, 0)), abs=0.1)
    assert found["lcdm"]["parameters"]["m"]["mean"] == pytest.approx(np.sqrt(2 / np.pi) / 2, abs=0.03)


@pytest.mark.long
def test_a_theory_that_the_surrogate_cannot_follow_is_refused(tmp_path):
    with pytest.raises(RuntimeError, match=r"no checked result: .*chi2.*cobaya-run"):
        fit(toy.info(noise=0.02), tmp_path / "rough", max_runs=200)
    assert [path.name for path in tmp_path.iterdir()] == ["rough.runs"]


@pytest.mark.long
def test_the_fresh_runs_alone_can_refuse(tmp_path, monkeypatch):
    from nukernel._fit.numerics.settings import Settings, Tolerances

    lenient = Tolerances(left_out_factor=np.inf, last_left_out_factor=np.inf, best_fit_chi2=np.inf)
    monkeypatch.setattr("nukernel._fit.api.Settings", partial(Settings, lenient))
    with pytest.raises(RuntimeError, match=r"error of chi2 at fresh runs is .* above 0.2.*--max-runs"):
        fit(toy.info(noise=0.015), tmp_path / "rough", max_runs=100)
