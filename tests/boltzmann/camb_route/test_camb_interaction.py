"""add_interaction in a CAMB script of one's own."""

import os
import pickle
from pathlib import Path

import mode_reference
import numpy as np
import pytest

import nukernel

K, COUPLING, TIMES = 1.0, -3.6, np.linspace(1, 10, 10)  # this mode decouples as it enters the horizon
DIRECTIONS = {
    "maxwell-boltzmann": (3**0.5 / 2, -0.5, 0, 0),
    "fermi-dirac": (0.88465748237, -0.46624150276, 0, 0),
}


def parameters(code, **more):
    params = code.set_params(H0=67.36, ombh2=0.02237, omch2=0.12, mnu=0, num_massive_neutrinos=0, **more)
    params.Accuracy.IntTolBoost = 6
    return params


def density(background):
    return background.get_time_evolution(K, TIMES, ["delta_neutrino"])[:, 0]


@pytest.mark.parametrize(("statistics", "free"), [("maxwell-boltzmann", 0), ("fermi-dirac", 1)])
def test_one_mode_of_the_full_operator_against_an_independent_integration(camb, statistics, free):
    matrices = [nukernel.collision_matrix(ell, 4, statistics=statistics) for ell in range(20)]
    expected = mode_reference.neutrino_density(
        K, TIMES, COUPLING, matrices, DIRECTIONS[statistics], free / 3.044
    )
    options = {"statistics": statistics, "N_free_streaming": free}
    full = nukernel.add_interaction(parameters(camb), COUPLING, operator="full", basis_size=4, **options)
    ansatz = nukernel.add_interaction(parameters(camb), COUPLING, **options)
    # The first result must keep its own interaction while the second is made.
    backgrounds = [camb.get_background(params) for params in (full, ansatz)]
    errors = [np.abs(density(background) - expected).max() for background in backgrounds]
    assert errors[0] < 2e-4
    assert errors[1] > 1.5e-3


@pytest.mark.parametrize("coupling", [COUPLING, 0])
@pytest.mark.parametrize("mode", ["adiabatic", "iso_CDM", "iso_neutrino", "iso_neutrino_vel"])
def test_each_initial_condition_against_an_independent_integration(camb, mode, coupling):
    coefficients = nukernel.alpha(range(41)).reshape(-1, 1, 1)
    expected = mode_reference.neutrino_density(K, TIMES, coupling, coefficients, [1], mode=mode)
    params = nukernel.add_interaction(parameters(camb, scalar_initial_condition=f"initial_{mode}"), coupling)
    assert np.abs(density(camb.get_background(params)) - expected).max() < 4e-4 * np.abs(expected).max()


def test_the_interaction_travels_with_the_parameters_and_can_be_removed(camb):
    params = nukernel.add_interaction(parameters(camb), COUPLING)
    expected, standard = (density(camb.get_background(each)) for each in (params, parameters(camb)))
    assert np.abs(expected - standard).max() > 0.1
    for copy in (params.copy(), pickle.loads(pickle.dumps(params))):
        assert np.array_equal(density(camb.get_background(copy)), expected)
    assert np.array_equal(density(camb.get_background(nukernel.add_interaction(params, None))), standard)


def test_pickles_of_format_2_keep_their_meaning(camb):
    stored = pickle.loads((Path(__file__).parents[2] / "data" / "cambparams-2.pickle").read_bytes())
    expected = mode_reference.neutrino_density(
        K, TIMES, COUPLING, nukernel.alpha(range(41)).reshape(-1, 1, 1), [1], 1 / 3.044
    )
    np.testing.assert_allclose(density(camb.get_background(stored)), expected, atol=5e-4)


def test_pickles_of_format_1_keep_their_meaning(camb):
    stored = pickle.loads((Path(__file__).parents[2] / "data" / "cambparams-1.pickle").read_bytes())
    matrices = [nukernel.collision_matrix(ell, 4, statistics="fermi-dirac") for ell in range(20)]
    coefficients = nukernel.alpha(range(41)).reshape(-1, 1, 1)
    for name, model in {
        "ansatz": (COUPLING, coefficients, [1]),
        "full": (COUPLING, matrices, DIRECTIONS["fermi-dirac"], 1 / 3.044),
        "none": (-100, coefficients, [1]),
    }.items():
        expected = mode_reference.neutrino_density(K, TIMES, *model)
        np.testing.assert_allclose(density(camb.get_background(stored[name])), expected, atol=5e-4)
    stored["none"].nukernel_data = [-99, 1]
    with pytest.raises(ValueError, match="format 99; upgrade"):
        pickle.loads(pickle.dumps(stored["none"]))
    with pytest.raises(ValueError, match="must come from add_interaction"):
        camb.get_background(stored["none"])


@pytest.mark.parametrize("coupling", [None, -2])
@pytest.mark.parametrize("scalars", [True, False])
def test_tensor_modes_leave_the_time_evolution_alone(camb, coupling, scalars):
    results = []
    for r in (0, 0.1):
        params = camb.set_params(H0=68, r=r, WantScalars=scalars or not r)
        background = camb.get_background(nukernel.add_interaction(params, coupling))
        results.append(background.get_redshift_evolution(0.05, [10], ["delta_cdm", "delta_nu"])[0])
        assert (background.Params.WantTensors, background.Params.WantScalars) == (bool(r), scalars or not r)
    np.testing.assert_allclose(results[1], results[0], rtol=1e-5)
    if coupling is None:
        stock = pytest.importorskip("camb")
        expected = stock.get_background(stock.set_params(H0=68)).get_redshift_evolution(
            0.05, [10], "delta_cdm"
        )
        assert results[1][0] == pytest.approx(expected.item(), rel=1e-5)
    else:
        assert results[1][0] == pytest.approx(1133.5, abs=0.2)


@pytest.mark.parametrize("free", [0, 1])
def test_an_empty_massless_species_does_what_a_very_small_one_does(camb, free):
    def massless_density(nnu):
        params = camb.set_params(H0=68, mnu=0.06, num_massive_neutrinos=3, nnu=nnu)
        assert (params.num_nu_massless < 1e-9) == (nnu == 3.044)
        return density(camb.get_background(nukernel.add_interaction(params, -1, N_free_streaming=free)))

    np.testing.assert_allclose(massless_density(3.044), massless_density(3.046), atol=2e-3)


def test_an_ini_file_is_refused_before_it_is_written(camb, tmp_path):
    params, path = nukernel.add_interaction(camb.set_params(H0=68), -2), tmp_path / "run.ini"
    for write in (lambda: camb.write_ini(params, path), lambda: params.write_ini(path, validate=False)):
        with pytest.raises(ValueError, match="cannot hold the neutrinos' interaction"):
            write()
        assert not path.exists()
    camb.write_ini(nukernel.add_interaction(params.copy(), None), path)
    assert camb.read_ini(str(path)).H0 == 68


def test_as_camb_serves_code_that_imports_camb_itself(camb, run_python):
    script = """
        import importlib.util, pickle, nukernel
        ours = nukernel.load_camb(as_camb=True)
        import camb, camb.postborn
        from camb.sources import GaussianSourceWindow
        from camb import correlations
        params = nukernel.add_interaction(camb.set_params(H0=68), -2)
        params.SourceWindows = [GaussianSourceWindow(redshift=1, sigma=0.1)]
        print(camb is ours is nukernel.load_camb(as_camb=True))
        print(correlations.__name__, camb.postborn.__name__)
        print(type(pickle.loads(pickle.dumps(params))) is camb.CAMBparams)
        print(importlib.util.find_spec("camb.nothing"))
    """
    assert run_python(script) == "True\nnukernel._camb.correlations nukernel._camb.postborn\nTrue\nNone\n"


def test_as_camb_refuses_once_the_stock_package_is_imported(camb):
    pytest.importorskip("camb")
    with pytest.raises(ImportError, match="stock camb is already imported"):
        nukernel.load_camb(as_camb=True)


def test_the_builds_own_imports_need_no_stock_package(camb, run_python):
    script = """
        import sys, nukernel
        sys.modules["camb"] = None
        camb = nukernel.load_camb()
        from nukernel._camb import check_accuracy
        params = camb.set_params(H0=68, lmax=100, lens_potential_accuracy=0, DoLensing=False)
        nukernel.add_interaction(params, -2)
        print(type(check_accuracy.compare_params_accuracy(params)).__module__)
    """
    assert run_python(script).splitlines()[-1] == "nukernel._camb.check_accuracy"


def test_the_users_camb_is_neither_shadowed_nor_taken_for_ours(camb):
    stock = pytest.importorskip("camb")
    assert stock.baseconfig.CAMBL != camb.baseconfig.CAMBL
    assert not hasattr(stock.CAMBparams(), "nukernel_data")
    with pytest.raises(TypeError, match="load_camb"):
        nukernel.add_interaction(parameters(stock), -1.5)


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [("WantVectors", True, "vector modes"), ("num_nu_massless", 0.5, "exceeds")],
)
def test_a_later_change_that_the_route_cannot_serve_is_refused(camb, field, value, message):
    params = nukernel.add_interaction(parameters(camb, lmax=100), -1.5, N_free_streaming=1)
    setattr(params, field, value)
    with pytest.raises((camb.CAMBError, ValueError), match=message):
        camb.get_results(params)


def test_a_child_forked_after_use_does_not_hang(camb, run_python):
    script = """
        import multiprocessing, nukernel
        camb = nukernel.load_camb()
        def peak(coupling):
            params = camb.set_params(H0=67, lmax=300, lens_potential_accuracy=0, DoLensing=False)
            nukernel.add_interaction(params, coupling)
            return camb.get_results(params).get_unlensed_scalar_cls()[220, 0]
        expected = peak(-1.5)
        print(camb.baseconfig.camblib.omp_get_max_threads())
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(round(pool.apply(peak, (-1.5,)) / expected, 8))
    """
    assert run_python(script, timeout=60, env=os.environ | {"OMP_NUM_THREADS": "2"}) == "2\n1.0\n"
