"""add_interaction in a CAMB script of one's own."""

import pickle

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
    with pytest.raises(camb.CAMBError, match=message):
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
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(round(pool.apply(peak, (-1.5,)) / expected, 8))
    """
    assert run_python(script, timeout=60) == "1.0\n"
