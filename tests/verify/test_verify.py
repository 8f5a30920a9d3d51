import itertools
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

import pytest
from reference import paper_sum

import nukernel
from nukernel import compare_methods, verify
from nukernel._collision import decay, fermi_dirac, rapidity
from nukernel._exact import closed_form, damping, forms, integrals, light
from nukernel._paper import angular_weights, base_integrals
from nukernel._verify import certificate, integer_sweep, light_certificate
from nukernel._verify import report as verification


def changed(value):
    """Copies of a constant, or of nested tuples of them, with one number changed in each."""
    if not isinstance(value, tuple):
        yield value + 1
        return
    for index, item in enumerate(value):
        for other in changed(item):
            yield (*value[:index], other, *value[index + 1 :])


def test_every_step_of_the_proof_holds():
    steps = certificate.check_steps()
    assert list(steps) == [
        "seed",
        "recurrence",
        "start",
        "telescoping",
        "assembly",
        "small ell",
        "t seeds",
        "t assembly",
        "t small ell",
        "integrality",
    ]
    assert all(steps.values())


@pytest.mark.parametrize("name", ["t", "t_divisor", "v", "v_divisor"])
@pytest.mark.long
def test_the_certificate_fails_when_one_of_the_engines_constants_changes(monkeypatch, name):
    right = forms.INTEGRAL
    assert integrals.INTEGRAL is right
    for wrong in changed(getattr(right, name)):
        monkeypatch.setattr(forms, "INTEGRAL", right._replace(**{name: wrong}))
        assert not certificate.check_steps()["assembly"], wrong


def test_every_step_of_the_light_mediators_proof_holds():
    steps = light_certificate.check_steps()
    assert steps == dict.fromkeys(["product", "pair", "mean", "sum", "reduction", "constant"], True)


@pytest.mark.parametrize(
    ("module", "name", "wrong", "step"),
    [
        (light, "T_FACTORS", ((6,), (-2, 1), (5, -3, 1)), "constant"),
        (light, "V_FACTORS", light.V_FACTORS[1:], "reduction"),
        (rapidity, "pair_term", lambda *given, right=rapidity.pair_term: right(*given) + given[2], "pair"),
        (rapidity, "mean_term", lambda *given, right=rapidity.mean_term: right(*given) + given[2], "mean"),
    ],
)
@pytest.mark.long
def test_the_light_mediators_proof_can_fail(monkeypatch, module, name, wrong, step):
    monkeypatch.setattr(module, name, wrong)
    assert not light_certificate.check_steps()[step]


def test_the_mediators_check_can_fail(monkeypatch):
    monkeypatch.setattr(
        verification, "mediator_rate", lambda *given: nukernel.mediator_rate(*given) * (1 + 1e-5)
    )
    assert len(verification._mediator()) == 3


@pytest.mark.parametrize(
    ("module", "name", "wrong", "step"),
    [
        (base_integrals, "I44_SEEDS", (*base_integrals.I44_SEEDS[:4], (-4641676, 470401)), "seed"),
        (
            base_integrals,
            "recurrence_step",
            lambda k: (-((k + 4) ** 2) / (k - 4) ** 2, 80641 / (k - 4) ** 2),
            "recurrence",
        ),
        (angular_weights, "unsigned_boundary", lambda lam: -48 * (7 + 3 * lam), "start"),
        (certificate, "_F_ALONE", (0, *certificate._F_ALONE[1:]), "telescoping"),
        (base_integrals, "D_SEEDS", ((77, 0), *base_integrals.D_SEEDS[1:]), "small ell"),
        (forms, "INTEGRAL", forms.INTEGRAL._replace(v_divisor=432 * 7), "integrality"),
        (closed_form, "SUM_FACTOR", 13, "assembly"),
    ],
)
def test_each_step_can_fail(monkeypatch, module, name, wrong, step):
    monkeypatch.setattr(module, name, wrong)
    assert not certificate.check_steps()[step]


def test_the_sweep_and_the_recurrence_do_not_use_the_closed_form(monkeypatch):
    monkeypatch.delattr(forms.Form, "integer_parts")
    monkeypatch.delattr(closed_form, "SUM_FACTOR")
    assert [integer_sweep.sweep(ell) for ell in range(60)] == [
        (ell, (paper_sum(ell)[1], 1)) for ell in range(60)
    ]
    assert integer_sweep.sweep(3000) == (3000, nukernel.I_exact(3000, "recurrence").pi2)


def test_verify_passes_and_reports_progress():
    seen = []
    report = verify(2000, progress=seen.append)
    assert report.ok
    assert [check.status for check in report.checks] == ["passed"] * 13
    assert "every ell up to 2000" in str(report)
    assert seen[-1] == 1


def test_the_decay_check_can_fail(monkeypatch):
    gammas, terms = decay._table(64)
    monkeypatch.setattr(decay, "_table", lambda _: (gammas, terms * (1 + 1e-9)))
    assert len(verification._decay()) == 4 * 6


def test_verify_reports_failures_and_missing_packages(monkeypatch):
    monkeypatch.setattr(closed_form, "SUM_FACTOR", 24)
    monkeypatch.setattr(base_integrals, "I44_SEEDS", (*base_integrals.I44_SEEDS[:4], (-4641676, 470401)))
    monkeypatch.setitem(sys.modules, "sympy", None)
    report = verify(100)
    checks = {check.name: check for check in report.checks}
    assert not report
    for name in ("paper's values", "integer sweep", "quadrature", "base integral", "methods"):
        assert checks[name].status == "failed"
    assert checks["proof"].status == "skipped"
    assert "pip install sympy" in checks["proof"].detail


def test_comparison_names_the_ell_that_differ(monkeypatch):
    monkeypatch.setattr(closed_form, "SUM_FACTOR", 13)
    assert compare_methods(range(5)) == [2, 3, 4]


def test_the_matrix_element_catches_a_wrong_kernel(monkeypatch):
    monkeypatch.setattr(fermi_dirac, "pair_matrix", lambda ell, basis: 0)
    assert {case.split()[0] for case in verification._matrix_element()} == {"fermi-dirac"}
    monkeypatch.setattr(damping, "SUBTRACTION_INTEGRALS", (640, -320, 65))
    assert "maxwell-boltzmann at ell = 2" in verification._matrix_element()


def test_comparison_on_a_process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert compare_methods(range(0, 5000, 250), pool) == []


def test_comparison_on_a_dask_cluster():
    from distributed import Client, LocalCluster, get_task_stream

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        with get_task_stream() as stream, client.get_executor() as executor:
            assert compare_methods(range(0, 5000, 250), executor) == []
        assert len(stream.data) == 20
        with pytest.raises(TypeError, match="get_executor"):
            compare_methods([5], client)


def test_bad_arguments():
    with pytest.raises(ValueError, match="-1"):
        compare_methods([3, -1])
    with pytest.raises(ValueError, match="at most 1,000,000 values"):
        compare_methods(itertools.repeat(1))
    with pytest.raises(TypeError, match="executor"):
        verify(executor=4)
    with pytest.raises(TypeError, match="progress"):
        verify(progress=4)
