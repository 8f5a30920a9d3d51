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


def fit(later, prefix, **options):
    with ThreadPoolExecutor(1) as pool:
        return nukernel.fit(chains.info(later), prefix, executor=pool, **options).summary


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


@pytest.mark.parametrize(
    "later",
    [
        long("Arrays"),
        "Object",
        long("OnItself"),
        long("Unpicklable"),
        long("Opaque"),
        long("InAGlobal"),
        long("Lazy"),
    ],
)
def test_a_theory_of_numbers_belongs_to_the_run(later, computations, tmp_path):
    summary = fit(later, tmp_path / "x")
    assert_is_the_toys(summary)
    assert summary["served_theories"] == ["toy_chains.Earlier", f"toy_chains.{later}"]
    assert max(computations("Earlier"), computations("Later")) < 1.1 * summary["theory_runs"]
    assert max(path.stat().st_size for path in tmp_path.glob("x.runs/*/*.npz")) < 10_000

    before = computations("Later")
    assert fit(later, tmp_path / "x", force=True)["ln_bayes_factor"] == summary["ln_bayes_factor"]
    assert computations("Later") - before < 5


@pytest.mark.long
@pytest.mark.parametrize("later", ["PartlyOnItself", "Branching"])
def test_any_other_theory_is_computed_when_its_inputs_change(later, computations, tmp_path):
    summary = fit(later, tmp_path / "x")
    assert_is_the_toys(summary)
    assert summary["served_theories"] == ["toy_chains.Earlier"]
    assert computations("Later") < summary["likelihood_calls"]


@pytest.mark.long
def test_an_opaque_theory_whose_getter_takes_a_nuisance_parameter(computations, tmp_path):
    info = chains.info("OpaqueWithOffset") | {"likelihood": {"toy_chains.DataPassingOffset": None}}
    with ThreadPoolExecutor(1) as pool:
        summary = nukernel.fit(info, tmp_path / "x", executor=pool).summary
    assert_is_the_toys(summary)
    assert summary["served_theories"] == ["toy_chains.Earlier"]
    assert computations("Later") < summary["likelihood_calls"]


@pytest.mark.long
def test_the_slow_helper_of_a_likelihood_belongs_to_the_run(computations, tmp_path):
    info = chains.info("Object") | {"likelihood": {"toy_chains.DataWithHelper": None}}
    del info["theory"]["toy_chains.Object"]
    with ThreadPoolExecutor(1) as pool:
        summary = nukernel.fit(info, tmp_path / "x", executor=pool).summary
    assert_is_the_toys(summary)
    assert computations("Later") < 1.1 * summary["theory_runs"]


@pytest.mark.parametrize("likelihood", ["CachingAnObject", long("Caching"), long("CachingByBytes")])
def test_a_likelihoods_own_cache_belongs_to_the_run(likelihood, computations, tmp_path):
    with ThreadPoolExecutor(1) as pool:
        summary = nukernel.fit(chains.caching_info(likelihood), tmp_path / "x", executor=pool).summary
    assert_has_the_toys_weights(summary)
    assert summary["served_theories"] == [f"toy_chains.{likelihood}"]
    assert computations("Later") < 1.2 * summary["theory_runs"]


@pytest.mark.long
def test_a_cache_that_cannot_be_served_is_left_to_the_likelihood(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        summary = nukernel.fit(
            chains.caching_info("CachingByIdentity"), tmp_path / "x", executor=pool
        ).summary
    assert_has_the_toys_weights(summary)
    assert summary["served_theories"] == []


@pytest.mark.long
def test_a_key_that_differs_between_processes_is_noticed(tmp_path, monkeypatch):
    """One worker passes its own checks, and only the calling process can see the fault."""
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    summary = nukernel.fit(chains.caching_info("CachingByHash"), tmp_path / "x").summary
    assert_has_the_toys_weights(summary)
    assert summary["served_theories"] == []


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
    from nukernel._fit.setting.products import flatten, restore

    state = {}
    restore(flatten({"sigma8_z": tuple(np.arange(12.0))}), state)
    assert state == {"sigma8_z": tuple(range(12))}
