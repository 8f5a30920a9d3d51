"""Further theories before and after the Boltzmann code."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import nukernel

toy, chains = map(pytest.importorskip, ("toy_theory", "toy_chains"))
pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def computations(tmp_path, monkeypatch):
    monkeypatch.setenv("CHAIN_COUNTER", str(tmp_path))
    return lambda name: (tmp_path / name).stat().st_size


def long(name):
    return pytest.param(name, marks=pytest.mark.long)


def fit(info, prefix, **options):
    with ThreadPoolExecutor(1) as pool:
        return nukernel.fit(info, prefix, executor=pool, **options).summary


def assert_has_the_toys_weights(summary):
    truth = np.log(toy.evidence_over_lcdm(-5.5, 0))
    assert summary["ln_bayes_factor"] == pytest.approx(truth, abs=4 * summary["ln_bayes_factor_error"])
    for mode in summary["modes"]:
        share = toy.evidence_over_lcdm(*mode["range"]) / np.exp(truth)
        assert mode["weight"] == pytest.approx(share, abs=4 * mode["weight_error"])
    # x has the variance 1 + 0.5², and y + x/2 the variance 1.
    assert summary["lcdm"]["parameters"]["y"]["std"] == pytest.approx((1 + 1.25 / 4) ** 0.5, rel=0.06)


def assert_is_the_toys(summary):
    assert_has_the_toys_weights(summary)
    for found in (mode["parameters"] for mode in summary["modes"]):
        assert found["y"]["mean"] == pytest.approx(2 * found["half_y"]["mean"], abs=1e-3)


@pytest.mark.parametrize("later", ["Named", long("Arrays"), long("NamedOnItself"), long("Padded")])
def test_plain_or_named_arrays_belong_to_the_run(later, computations, tmp_path):
    summary = fit(chains.info(later), tmp_path / "x")
    assert_is_the_toys(summary)
    assert summary["served_theories"] == ["toy_chains.Earlier", f"toy_chains.{later}"]
    assert max(computations("Earlier"), computations("Later")) < 1.1 * summary["theory_runs"]


@pytest.mark.parametrize(
    ("later", "reason"),
    [
        ("Object", "its results hold an object of the type function"),
        ("Unpicklable", "an object of the type Handle"),
        ("OnItself", "its state holds no numbers"),
        ("InAGlobal", "its state holds no numbers"),
        ("PartlyOnItself", "results that it keeps outside its state"),
        ("Counting", "a whole number that jumps"),
    ],
)
def test_any_other_theory_is_announced_with_its_cost_and_the_remedy(later, reason, tmp_path):
    def log(line):
        raise InterruptedError(line)

    announcement = f"(?s)Cobaya computes toy_chains.{later} .*{reason}.*adds about.*def emulated_arrays"
    with pytest.raises(InterruptedError, match=announcement):
        fit(chains.info(later), tmp_path / "x", log=log)


@pytest.mark.long
@pytest.mark.parametrize("later", ["InC", "PartlyOnItself"])
def test_cobaya_computes_such_a_theory_when_its_inputs_change(later, computations, tmp_path):
    with pytest.warns(UserWarning, match="Cobaya computes"):
        summary = fit(chains.info(later), tmp_path / "x")
    assert_is_the_toys(summary)
    assert summary["served_theories"] == ["toy_chains.Earlier"]
    assert computations("Later") < summary["likelihood_calls"]


@pytest.mark.long
def test_an_integer_beside_a_large_constant(tmp_path):
    info = chains.info("Counting") | {"likelihood": {"toy_chains.DataWithAConstant": None}}
    strong = fit(info, tmp_path / "x", log=len)["modes"][-1]
    couplings = np.linspace(-5.5, 0, 55_001)
    posterior = toy.relative_likelihood(couplings) * np.exp(-2 * (toy.misfits(couplings)[1] > chains.WALL))
    true = np.average(couplings > strong["range"][0], weights=posterior)
    assert strong["weight"] == pytest.approx(true, abs=4 * strong["weight_error"])


@pytest.mark.long
def test_a_getter_that_needs_a_table_in_its_module(tmp_path):
    assert_is_the_toys(nukernel.fit(chains.info("WithSharedWindow"), tmp_path / "x", log=len).summary)


@pytest.mark.long
def test_unseeded_noise_does_not_cost_the_bayes_factor(tmp_path):
    assert_has_the_toys_weights(fit(chains.info("Noisy"), tmp_path / "x", log=len))


def test_an_error_that_removes_a_mode_stops_the_fit(tmp_path):
    with pytest.raises(ValueError, match=r"Buggy raised IndexError.*could have weight"):
        fit(chains.info("Buggy"), tmp_path / "x")


def test_named_arrays_that_are_not_the_whole_result_are_refused(tmp_path):
    class Incomplete(chains.PartlyOnItself):
        def emulated_arrays(self, state):
            return {"values": state["values"]}

        def from_emulated(self, state, arrays):
            state["values"] = arrays["values"]

    info = chains.info("Arrays")
    info["theory"]["toy_chains.Arrays"] = {"external": Incomplete}
    with pytest.raises(ValueError, match="another result on the theories' arrays"):
        fit(info, tmp_path / "x")


@pytest.mark.long
def test_the_slow_helper_of_a_likelihood_belongs_to_the_run(computations, tmp_path):
    info = chains.info("Named") | {"likelihood": {"toy_chains.DataWithHelper": None}}
    del info["theory"]["toy_chains.Named"]
    summary = fit(info, tmp_path / "x")
    assert_is_the_toys(summary)
    assert computations("Later") < 1.1 * summary["theory_runs"]


@pytest.mark.long
def test_a_likelihoods_cache_cannot_hide_the_surrogates_error(tmp_path, checks_apart):
    """With noise σ in each of five residuals, χ² is off by at least 2σ√3 at samples."""
    info = toy.info(noise=0.002) | {"likelihood": {"toy_chains.Memoising": None}}
    summary = fit(info, tmp_path / "x")
    assert_has_the_toys_weights(summary)
    assert 0.005 < summary["accuracy"]["rms"] < 0.2


@pytest.mark.long
def test_a_cached_method_of_a_script_reaches_the_workers(run_python):
    script = """if True:
        import functools, nukernel, toy_theory as toy

        class Mine(toy.ToyData):
            @functools.lru_cache
            def slow_part(self, *key): ...

        print(nukernel.fit(toy.info() | {"likelihood": {"mine": Mine}, "test": True}, workers=1))
    """
    assert "set up without error" in run_python(script)


@pytest.mark.long
def test_a_class_made_in_a_function_reaches_the_workers(tmp_path, monkeypatch):
    """Nothing else imports this module there."""
    monkeypatch.setenv("OMP_NUM_THREADS", "1")

    class Local(toy.ToyData):
        pass

    info = toy.info() | {"likelihood": {"local": {"external": Local}}}
    assert_has_the_toys_weights(nukernel.fit(info, tmp_path / "x").summary)


def test_a_long_tuple_keeps_its_order():
    """CAMB gives σ₈ at its redshifts as one."""
    from nukernel._emulator.products import flatten, restore

    state = {}
    restore(flatten({"sigma8_z": tuple(np.arange(12.0))}), state)
    assert state == {"sigma8_z": tuple(range(12))}
