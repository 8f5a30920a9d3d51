"""Power laws and tables on CAMB: modes against an implicit integration, and spectra against each other."""

import warnings
from functools import cache

import mode_reference
import numpy as np
import pytest
from mode_reference import rate_today, scale_factor
from ratios import largest_difference

import nukernel
from nukernel import PowerLaw, Tabulated

K, TIMES = 1.0, np.linspace(1, 10, 10)
UNIFORM = [np.zeros((1, 1))] * 2 + [np.ones((1, 1))]
COSMOLOGY = {"H0": 67.36, "ombh2": 0.02237, "omch2": 0.12}


def mode_error(camb, interaction, rate, k=K, times=TIMES, matrices=UNIFORM, free=0, breaks=()):
    """The error of δ_ν, and what the collisions do to it, as shares of its largest value."""
    expected = mode_reference.neutrino_density(k, times, rate, matrices, [1], free / 3.044, breaks=breaks)
    differences = []
    for each in (interaction, None):
        params = camb.set_params(**COSMOLOGY, mnu=0, num_massive_neutrinos=0)
        background = camb.get_background(nukernel.add_interaction(params, each, N_free_streaming=free))
        found = background.get_time_evolution(k, times, ["delta_neutrino"])[:, 0]
        differences.append(np.abs(found - expected).max() / np.abs(expected).max())
    return differences


@pytest.mark.parametrize(
    ("start", "width", "rate"),
    [(2.5, 3, 2), (2.5, 3, 1e6), (3.4, 1e-2, 100), (3.4, 1e-3, 1e3), (3.4, 1e-3, 1e6)],
)
def test_one_mode_through_a_window_with_sharp_edges(camb, start, width, rate):
    edges = scale_factor(np.array([start, start + width]))
    error, effect = mode_error(
        camb,
        Tabulated(edges, [rate, rate]),
        lambda a: rate * (edges[0] * (1 + 1e-12) < a < edges[1] * (1 - 1e-12)),
        breaks=[start, start + width],
    )
    assert error < 5e-4 < 0.02 < effect


@pytest.mark.parametrize(("width", "free"), [(0.2, 0), (0.2, 1), (1e-3, 0)])
def test_one_mode_through_a_smooth_window_in_a_long_table(camb, width, free):
    def rate(a):
        return np.exp(-(np.log(a / scale_factor(3.4)) ** 2) / (2 * width**2)) / width

    a = np.union1d(np.geomspace(1e-9, 1, 500), scale_factor(3.4) * np.exp(width * np.linspace(-7, 7, 301)))
    error, effect = mode_error(camb, Tabulated(a, rate(a)), rate, free=free, breaks=[3.39, 3.4])
    assert error < 5e-4 < 0.02 < effect


@pytest.mark.parametrize(("n", "tau"), [(-5, 3), (0, 1.5), (1, 0.5), (2.5, 3), (7, 4)])
def test_one_mode_of_a_power_law(camb, n, tau):
    a_int = scale_factor(tau)
    hubble = (scale_factor(tau + 1e-6) - a_int) / 1e-6 / a_int**2
    error, effect = mode_error(camb, PowerLaw(1 / a_int - 1, n), lambda a: a * hubble * (a_int / a) ** n)
    assert error < 5e-4 < 0.02 < effect


def test_one_mode_that_recouples_after_cambs_fluid_approximation_would_start(camb):
    """Its hierarchy has 56 multipoles, and the approximation starts at kτ = 52."""
    edges, times = scale_factor(np.array([5.5, 8])), np.linspace(5.6, 7.5, 8)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mode_reference, "LAST", 70)
        error, effect = mode_error(
            camb, Tabulated(edges, [300, 300]), lambda a: 300.0 * (a > edges[0]), 10, times, breaks=[5.5]
        )
    assert error < 0.1 * effect


def test_each_multipole_has_its_own_rate_and_cap(camb):
    ell = np.arange(41)
    growth = (ell - 1) * ell * (ell + 1) * (ell + 2) / 24
    table = Tabulated([1e-10, 1], np.outer([0.3, 0.3], growth[2:]))
    error, effect = mode_error(camb, table, lambda a: 0.3, matrices=growth.reshape(-1, 1, 1))
    assert error < 5e-4 < 0.02 < effect


def run(camb, interaction, mnu=0.06, r=0.1, **options):
    params = camb.set_params(**COSMOLOGY, mnu=mnu, r=r, lmax=800, kmax=1, lens_potential_accuracy=0)
    results = camb.get_results(nukernel.add_interaction(params, interaction, **options))
    spectra = dict(zip(("tt", "ee", "bb"), results.get_total_cls(800).T, strict=False))
    return spectra | {"pk": results.get_linear_matter_power_spectrum()[2][0]}


@pytest.mark.long
@pytest.mark.parametrize("free", [0, 1])
def test_three_ways_to_write_the_contact_interaction(camb, free):
    from scipy.optimize import brentq

    hubble = camb.get_background(camb.set_params(**COSMOLOGY, mnu=0.06)).h_of_z
    today = rate_today(-1.5, 2.7255)
    z_int = brentq(lambda z: today * (1 + z) ** 5 / hubble(z) - 1, 1e2, 1e6)
    a = np.geomspace(1e-12, 1, 300)
    expected = run(camb, -1.5, N_free_streaming=free)
    for interaction in (
        PowerLaw(z_int, 5, "exact"),
        Tabulated(a, np.outer(today / a**4, nukernel.alpha(range(2, 60)))),
    ):
        found = run(camb, interaction, N_free_streaming=free)
        assert largest_difference(found, expected, "tt", "ee", "bb", "pk") < 1e-4


@pytest.mark.long
@pytest.mark.parametrize("coefficient", [0.01, 100])
def test_only_the_product_of_coefficient_and_rate_matters(camb, coefficient):
    expected = run(camb, -1.5, r=0, coefficients=[1])
    found = run(camb, -1.5 - np.log10(coefficient) / 2, r=0, coefficients=[coefficient])
    assert largest_difference(found, expected, "tt", "ee", "pk") < 1e-6


def test_a_power_law_follows_a_later_change_of_the_cosmology(camb):
    def density(params):
        return camb.get_background(params).get_time_evolution(K, TIMES, ["delta_neutrino"])

    law = PowerLaw(2e5, 4)
    changed = nukernel.add_interaction(camb.set_params(H0=68, nnu=3.044), law)
    changed.set_cosmology(H0=68, nnu=5)
    assert np.array_equal(
        density(changed), density(nukernel.add_interaction(camb.set_params(H0=68, nnu=5), law))
    )


@cache
def temperature_and_matter(interaction, approximate):
    """The approximations are the late truncation, and the fluids of massive and of massless neutrinos."""
    camb = nukernel.load_camb()
    params = camb.set_params(**COSMOLOGY, lmax=1000, kmax=0.3, lens_potential_accuracy=0, lAccuracyBoost=2)
    params.Accuracy.TimeSwitchBoost = 3 if approximate else 100
    if not approximate:
        camb.set_params(params, DoLateRadTruncation=False, MassiveNuMethod="Nu_int")
    negligible = Tabulated([1e-10, 1], [1e-30, 1e-30])
    data = camb.get_results(nukernel.add_interaction(params, interaction or negligible))
    return np.r_[data.get_total_cls(1000)[2:, 0], data.get_linear_matter_power_spectrum()[2][0]]


@pytest.mark.long
@pytest.mark.usefixtures("camb")
@pytest.mark.parametrize("interaction", [PowerLaw(1000, 1), PowerLaw(3000, -5), PowerLaw(1e5, 0)], ids=str)
def test_recoupling_with_and_without_cambs_approximations(interaction):
    usual, exact = (
        temperature_and_matter(interaction, each) / temperature_and_matter(None, each)
        for each in (True, False)
    )
    np.testing.assert_allclose(usual, exact, rtol=3e-4)


@pytest.mark.parametrize(
    ("interaction", "mnu", "free", "warns"),
    [
        (1, 0.6, 0, True),
        (PowerLaw(1000, 1), 1.5, 0, False),
        (Tabulated([0.1, 0.5], [1, 1]), 1.5, 0, False),
        (-1.3, 0.12, 0, False),
        (0, 0.3, 0, False),
        (3, 0, 0, False),
        (3, 0.6, 3.044, False),
    ],
    ids=str,
)
def test_the_warning_about_slow_neutrinos(camb, interaction, mnu, free, warns):
    params = camb.set_params(H0=67, mnu=mnu, num_massive_neutrinos=3 * bool(mnu))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for _ in range(3):
            nukernel.add_interaction(params, interaction, N_free_streaming=free)
    assert [(each.filename, "become slow" in str(each.message)) for each in caught] == [
        (__file__, True)
    ] * warns


@pytest.mark.parametrize(("mnu", "per_cent"), [(0.6, 1.8), (1.5, 7.7)])
def test_a_larger_error_from_slow_neutrinos_is_refused(camb, mnu, per_cent):
    """Those errors are the difference between the ansatz and the full operator."""
    params = camb.set_params(H0=67, mnu=mnu, num_massive_neutrinos=3)
    with pytest.raises(ValueError, match="become slow") as caught:
        nukernel.add_interaction(params, 3)
    assert float(str(caught.value).split("about ")[1].split()[0]) == pytest.approx(per_cent, rel=0.35)
    assert not len(params.nukernel_data)
