"""The CAMB route against stock CAMB, against CLASS++'s own massive species, and against itself."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from ratios import largest_difference, ratio

import nukernel
from nukernel._boltzmann.camb import packing, runs, slow_neutrinos
from nukernel._boltzmann.spectra import CODES, make_universe

pytestmark = pytest.mark.usefixtures("camb")
spectra = cache(nukernel.spectra)
MASSIVE = [{"m_nu": 0.06}, {"m_nu": 0.6, "N_eff": 3.5, "r": 0.1}]
DATA = Path(__file__).parents[2] / "data"


@cache
def quick(coupling, m_nu=0.0, N_eff=3.044, **options):
    """The same without the smallest scales, which take most of the time."""
    camb, universe = nukernel.load_camb(), make_universe(None, m_nu, N_eff)
    universe = universe._replace(wavenumbers=universe.wavenumbers[:400])
    params = camb.set_params(**runs.settings(universe), lens_potential_accuracy=1)
    return runs.collect(camb.get_results(nukernel.add_interaction(params, coupling, **options)), universe)


def stock_spectra(**universe):
    stock, chosen = pytest.importorskip("camb"), make_universe(**universe)
    return runs.collect(stock.get_results(stock.set_params(**runs.settings(chosen))), chosen)


def tensor_bb(code, coupling=None, *, mnu=0.0, switch_boost=1, **options):
    params = code.set_params(H0=67.36, mnu=mnu, num_massive_neutrinos=3 * bool(mnu), r=0.1, tau=0.0544)
    params.Accuracy.TimeSwitchBoost = switch_boost
    params.WantScalars = params.DoLensing = False
    if coupling is not None:
        nukernel.add_interaction(params, coupling, **options)
    return code.get_results(params).get_tensor_cls(500)[2:, 2]


def test_what_comes_back():
    result = spectra(None)
    assert list(result["ell"]) == list(range(2501))
    assert {len(result[name]) for name in ("tt", "ee", "te", "bb", "pp")} == {2501}
    assert result["k"][-1] >= 10
    # Planck's first peak, the peak of its lensing power, and its σ_8 for massless neutrinos.
    assert result["tt"][220] * 220 * 221 / (2 * np.pi) * 2.7255e6**2 == pytest.approx(5730, rel=0.01)
    assert result["pp"][40] * (40 * 41) ** 2 / (2 * np.pi) == pytest.approx(1.35e-7, rel=0.1)
    k, x = result["k"], result["k"] * 8 / 0.6736
    window = 3 * (np.sin(x) - x * np.cos(x)) / x**3
    variance = np.sum(k**3 * result["pk"] * window**2) * np.log(k[1] / k[0]) / (2 * np.pi**2)
    assert variance**0.5 == pytest.approx(0.823, rel=0.005)


@pytest.mark.parametrize(
    "universe", [{}, *(pytest.param(each, marks=pytest.mark.long) for each in MASSIVE)], ids=str
)
def test_no_interaction_and_a_vanishing_one_give_stock_camb(universe):
    expected = stock_spectra(**universe)
    assert largest_difference(spectra(None, **universe), expected, "tt", "ee", "bb", "pp", "pk") < 1e-6
    assert largest_difference(spectra(-8, **universe), expected, "tt", "ee", "bb", "pp", "pk") < 3e-4


@pytest.mark.parametrize("mnu", [0, pytest.param(0.6, marks=pytest.mark.long)])
@pytest.mark.filterwarnings("ignore:the neutrinos still collide")
def test_tensor_modes_between_free_streaming_and_no_stress(camb, mnu, monkeypatch):
    monkeypatch.setattr(slow_neutrinos, "_REFUSED_FROM", 1)  # that error is the matter power's
    stock = pytest.importorskip("camb")
    standard = tensor_bb(stock, mnu=mnu)
    stock.config.DoTensorNeutrinos = False
    try:
        stressless = tensor_bb(stock, mnu=mnu)
    finally:
        stock.config.DoTensorNeutrinos = True
    np.testing.assert_allclose((stressless / standard)[[78, 198, 398]], [1.04, 1.32, 1.44], rtol=0.02)
    for operator in ("ansatz", "full"):
        np.testing.assert_allclose(tensor_bb(camb, -8, mnu=mnu, operator=operator), standard, rtol=3e-4)
        np.testing.assert_allclose(tensor_bb(camb, 3, mnu=mnu, operator=operator), stressless, rtol=1e-3)
    # The damping is nearly proportional to the share that streams.
    half = tensor_bb(camb, 3, mnu=mnu, N_free_streaming=1.522)
    assert np.log(stressless / half)[398] / np.log(stressless / standard)[398] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("options", [{}, {"operator": "full", "N_free_streaming": 1}], ids=str)
def test_the_tensor_hierarchies_of_heavy_neutrinos(camb, options):
    """Such an early switch makes CAMB give light neutrinos the momentum bins of heavy ones."""
    binned = tensor_bb(camb, -1.5, mnu=0.03, switch_boost=0.01, **options)
    massless = tensor_bb(camb, -1.5, mnu=0.03, **options)
    assert 1e-6 < np.abs(binned / massless - 1).max() < 1e-3


@pytest.mark.long
@pytest.mark.parametrize(("column", "m_nu"), [(1, 0.06), (2, 0.6)])
def test_masses_against_classpps_own_species(column, m_nu):
    table = np.loadtxt(DATA / "classpp-massive.csv", delimiter=",")
    by_ell, by_k = table[table[:, 0] > 1.5], table[table[:, 0] < 1.5]
    ours, standard = spectra(-1.5, m_nu=m_nu), spectra(None, m_nu=m_nu)
    temperature = ratio(ours, standard, "tt")[by_ell[:, 0].astype(int) - 2]
    np.testing.assert_allclose(temperature, by_ell[:, column], rtol=1.5e-3)
    matter = np.interp(by_k[:, 0], ours["k"][2:], ratio(ours, standard, "pk"))
    np.testing.assert_allclose(matter, by_k[:, column], rtol=5e-3)


@pytest.mark.long
def test_doubling_the_rate_cap_and_the_accuracy(monkeypatch):
    couplings = (None, -1.5, 0)
    usual = [quick(coupling) for coupling in couplings]
    settings = runs.settings
    doubled = {"AccuracyBoost": 2, "lAccuracyBoost": 4}  # the first doubles the cap and the switch times too
    monkeypatch.setattr(runs, "settings", lambda universe: settings(universe) | doubled)
    finer = [quick.__wrapped__(coupling) for coupling in couplings]
    for index in (1, 2):
        for name in ("tt", "ee", "pk"):
            expected = ratio(finer[index], finer[0], name)
            np.testing.assert_allclose(ratio(usual[index], usual[0], name), expected, rtol=5e-4)


@pytest.mark.long
def test_the_rate_cap_is_in_use_and_high_enough(monkeypatch):
    usual = spectra(-1.5)
    monkeypatch.setattr(packing, "RATE_CAP", 3 * packing.RATE_CAP)
    assert 1e-6 < largest_difference(nukernel.spectra(-1.5), usual, "tt", "ee", "pk") < 1e-4


@pytest.mark.long
def test_the_full_operator_is_converged_and_one_function_is_the_ansatz():
    full = quick(-1.5, operator="full")
    assert largest_difference(full, quick(-1.5, operator="full", basis_size=6), "tt", "ee") < 1e-4
    assert largest_difference(quick(-1.5, operator="full", basis_size=1), quick(-1.5), "tt", "pk") < 1e-5
    assert largest_difference(quick(-1.5), full, "tt") == pytest.approx(1.25e-3, rel=0.1)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"operator": "full"},
        {"operator": "full", "statistics": "fermi-dirac", "basis_size": 4, "N_free_streaming": 1},
    ],
    ids=str,
)
@pytest.mark.long
def test_a_tiny_mass_gives_the_massless_result(options):
    massive, massless = quick(-1.5, m_nu=1e-4, **options), quick(-1.5, **options)
    assert largest_difference(massive, massless, "tt", "ee") < 1e-4
    # CAMB counts a massive species as matter, however light, which lowers P(k) by 2.4·10⁻⁴.
    assert largest_difference(massive, massless, "pk") < 3e-4


@pytest.mark.long
def test_the_strongest_coupling_conserves_energy_and_momentum_on_the_bins():
    """Any loss, at a rate far above the expansion's, would wipe the neutrinos' sound waves out."""
    full, ansatz = quick(3, m_nu=0.06, operator="full"), quick(3, m_nu=0.06)
    assert largest_difference(full, ansatz, "tt", "ee", "pk") < 1e-3
    assert largest_difference(full, quick(None, m_nu=0.06), "tt") > 0.1


@pytest.mark.long
def test_the_free_streaming_share_comes_from_the_massless_species_first():
    assert largest_difference(quick(0, N_free_streaming=3.044), quick(None), "tt", "pk") < 3e-4
    light = quick(-1.5, m_nu=1e-4, N_eff=4.044, N_free_streaming=1.5)
    assert largest_difference(light, quick(-1.5, N_eff=4.044, N_free_streaming=1.5), "tt") < 1e-4


@pytest.mark.long
def test_curvature_and_the_other_spellings():
    closed = {"Omega_k": -0.05}
    curved = ratio(*(nukernel.spectra(x, cosmology=closed, l_max=600) for x in (-1.5, None)), "pk")
    np.testing.assert_allclose(curved[-300:], ratio(spectra(-1.5), spectra(None), "pk")[-300:], rtol=2e-3)
    own = nukernel.spectra(G_eff=10**-1.5 / 2, coefficients=4 * nukernel.alpha(range(2, 100)))
    assert largest_difference(own, spectra(-1.5), "tt") < 1e-4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"log10_G_eff": 3.1}, "beyond 3"),
        ({"log10_G_eff": np.nan}, "finite"),
        ({"G_eff": 0.03}, "exactly one"),
        ({"code": "cosmics"}, "'camb', 'class'"),
        ({"m_nu": -1}, "m_nu"),
        ({"N_eff": 0}, "N_eff"),
        ({"N_free_streaming": 4}, "N_free_streaming"),
        ({"r": -0.1}, "r must"),
        ({"r": 10}, "r must"),
        ({"l_max": 10**6}, "l_max"),
        ({"cosmology": {"H0": 67}}, "no key 'H0'.*omega_b"),
        ({"cosmology": {"h": 67}}, "h must be from"),
        ({"cosmology": {"h": 0.3, "omega_b": 0.005, "tau_reio": 0.8}}, "CAMB failed"),
        ({"basis_size": 4}, "operator='full'"),
        ({"operator": "full", "basis_size": 99}, "basis_size"),
        ({"operator": "full", "coefficients": "oldengott"}, "fixes the coefficients"),
        ({"statistics": "fermi-dirac", "coefficients": [0.4]}, "fixes the coefficients"),
        ({"code": "class", "m_nu": 0.06}, "m_nu.*camb"),
        ({"code": "class", "r": 0.1}, "tensor.*camb"),
        ({"code": "class", "operator": "full"}, "full operator.*camb"),
    ],
)
def test_bad_parameters_raise(arguments, message):
    with pytest.raises((ValueError, TypeError, RuntimeError), match=message):
        nukernel.spectra(**{"log10_G_eff": -1.5, **arguments})


@pytest.mark.parametrize(
    ("value", "message"), [(-1e-15, "negative power in tt"), (np.nan, "not finite in tt")]
)
def test_an_impossible_result_of_the_code_is_refused(monkeypatch, value, message):
    monkeypatch.setitem(CODES, "camb", lambda *_, **__: {"tt": np.array([0, 0, 1e-10, value])})
    with pytest.raises(RuntimeError, match=message):
        nukernel.spectra(-1.5)
