"""CAMB's symbolic variables, custom sources and bispectrum see the whole interaction."""

import importlib

import numpy as np
import pytest
import thermal_reference as reference

import nukernel

pytestmark = pytest.mark.long
THERMAL = nukernel.ThermalMediator(reference.coupling(10, 30, 3), 10)


@pytest.fixture(scope="module")
def symbolic(camb):
    return importlib.import_module(f"{camb.__name__}.symbolic")


@pytest.mark.parametrize("model", [THERMAL, nukernel.HeavyMediator(0.03, "e")], ids=["thermal", "heavy"])
def test_the_neutrinos_densities_and_slopes(camb, symbolic, model):
    from sympy import diff

    s, params = symbolic, nukernel.add_interaction(camb.set_params(H0=67.4, mnu=0.06), model)
    results, times = camb.get_background(params), np.linspace(2, 120, 2951)
    neutrinos = s.kappa * s.a**4 * (s.rho_r + s.rho_nu)
    others = s.rho_g * s.Delta_g + s.rho_b * s.Delta_b + s.rho_c * s.Delta_c
    share = (s.rho_r * s.Delta_r + s.rho_nu * s.Delta_nu + others) / s.delta
    variables = [neutrinos, share, s.q_r, diff(s.q_r, s.t), s.pi_r, diff(s.pi_r, s.t)]
    density, share, flux, flux_slope, stress, stress_slope = results.get_time_evolution(
        0.1, times, variables
    ).T

    a = 1 / (1 + results.redshift_at_conformal_time(times))
    expected = results.get_background_densities(a, ["neutrino", "nu"])
    np.testing.assert_allclose(density, expected["neutrino"] + expected["nu"], rtol=2e-4)
    assert density[0] / results.grhor == pytest.approx(3.044, abs=0.01)
    np.testing.assert_allclose(share, 1, atol=1e-6)
    for values, slope in ((flux, flux_slope), (stress, stress_slope)):
        np.testing.assert_allclose(
            slope[1:-1], np.gradient(values, times)[1:-1], atol=0.01 * np.abs(slope).max()
        )


def test_the_bispectrum(camb, tmp_path):
    """The mediator changes the Sachs-Wolfe plateau little, and the first peak by per cents."""
    module, slices = importlib.import_module(f"{camb.__name__}.bispectrum"), []
    for name, model in {"free": None, "thermal": THERMAL}.items():
        params = camb.set_params(H0=67.4, mnu=0, lmax=250, lens_potential_accuracy=0, DoLensing=False)
        wanted = module.BispectrumParams(
            do_lensing_bispectrum=False, do_primordial_bispectrum=True, nfields=1, Slice_Base_L=10, deltas=[0]
        )
        module.get_bispectrum(nukernel.add_interaction(params, model), wanted, str(tmp_path / name))
        (path,) = tmp_path.glob(f"{name}*base_10*")
        slices.append(np.loadtxt(path)[:, 1])
    assert 0.002 < np.abs(slices[1] - slices[0]).max() / np.abs(slices[0]).max() < 0.2
