"""One spectrum on each route against stock CAMB, and the memory of a chain."""

import itertools
import resource
import sys

import numpy as np
import pytest
from targets import HEAVY, HISTORIES, MEDIATORS, mediator_label

import nukernel
from nukernel._boltzmann.camb import runs, tables
from nukernel._boltzmann.models import mediator as model
from nukernel._boltzmann.models.base import Background, Kinetics
from nukernel._boltzmann.spectra import make_universe
from nukernel._collision import decay, mediator, partial_waves, rates
from nukernel._collision.population import history
from nukernel._collision.population.moments import Moments
from nukernel._collision.population.universe import LN_A

L_MAX = 2500
CASES = {
    "CAMB": {},
    "CAMB, full operator": {"operator": "full"},
    "CLASS": {"code": "class"},
}


@pytest.mark.parametrize(("label", "m_nu"), [("stock CAMB", 0), ("stock CAMB, massive", 0.06)])
def test_stock_camb(measure, label, m_nu):
    stock, universe = pytest.importorskip("camb"), make_universe(m_nu=m_nu)
    result = measure(
        label,
        L_MAX,
        lambda: runs.collect(stock.get_results(stock.set_params(**runs.settings(universe))), universe),
    )
    assert result["tt"][220] > 0


@pytest.mark.parametrize(
    ("label", "m_nu"), [*((label, 0) for label in CASES), ("CAMB", 0.06), ("CAMB, full operator", 0.06)]
)
def test_interacting(measure, label, m_nu):
    """A chain sets the matrices M_l up once, as the untimed first round does. No spectrum is kept."""
    result = measure(
        label + ", massive" * bool(m_nu), L_MAX, lambda: nukernel.spectra(-1.5, m_nu=m_nu, **CASES[label])
    )
    assert result["tt"][220] > 0


@pytest.mark.parametrize(
    ("label", "interaction"),
    [
        ("log10_G_eff = 3", 3),
        ("n = 1", nukernel.PowerLaw(1000, 1)),
    ],
)
def test_long_collisions(measure, label, interaction):
    assert measure(f"CAMB, {label}", L_MAX, lambda: nukernel.spectra(interaction))["tt"][220] > 0


@pytest.mark.parametrize("m_nu", [0, 0.06])
@pytest.mark.parametrize("name", HEAVY)
def test_heavy_mediator(measure, name, m_nu):
    label, heavy = (
        f"CAMB, HeavyMediator, {name}{', massive' * bool(m_nu)}",
        nukernel.HeavyMediator(0.1, HEAVY[name]),
    )
    assert measure(label, L_MAX, lambda: nukernel.spectra(heavy, m_nu=m_nu))["tt"][220] > 0


@pytest.mark.parametrize("m_nu", [0, 0.6])
def test_the_contact_interaction_on_the_implicit_solver(measure, benchmark, monkeypatch, m_nu):
    """This is why a rate times fixed matrices has a solver of its own."""

    def kinetics(self, surroundings):
        ln_a = np.linspace(-24, -5, 191)
        hubble = np.exp(np.interp(ln_a, LN_A, np.log(surroundings.hubble)) + ln_a) / rates.inverse_mpc()
        damping = np.outer(-nukernel.opacity(10**-1.5, np.exp(ln_a)) / hubble, nukernel.alpha(range(12)))
        ones = np.ones((*damping.shape, 1, 1))
        moments = Moments(ln_a, ones, damping[..., None, None], ones, ones[..., 0], ones[:, 0, 0], damping)
        return Kinetics(Background(ln_a, ones[:, 0, 0, 0], ones[:, 0, 0, 0] / 3), moments)

    monkeypatch.setattr(nukernel.Mediator, "_kinetics", kinetics)
    stand_in, label = nukernel.Mediator(0, 1), f"CAMB, on the implicit solver{', 0.6 eV' * bool(m_nu)}"
    forget_solutions()
    found = measure(label, L_MAX, lambda: nukernel.spectra(stand_in, m_nu=m_nu))
    expected = nukernel.spectra(-1.5, m_nu=m_nu)
    errors = [np.abs(found[name][2:] / expected[name][2:] - 1).max() for name in ("tt", "ee", "pk")]
    benchmark.extra_info["difference"] = max(errors)


def forget_solutions():
    for solutions in (tables._solved, model._history, model._abundance_ratios, history._reference):
        solutions.cache_clear()


@pytest.mark.parametrize("arguments", MEDIATORS, ids=str)
def test_mediator(measure, arguments):
    def from_nothing():
        forget_solutions()
        return nukernel.spectra(nukernel.Mediator(*arguments))

    assert measure(f"CAMB, {mediator_label(arguments)}", L_MAX, from_nothing)["tt"][220] > 0


@pytest.mark.parametrize("arguments", HISTORIES, ids=str)
def test_history(measure, arguments):
    def from_nothing():
        forget_solutions()
        return nukernel.Mediator(*arguments).history()

    assert measure(f"{mediator_label(arguments)}.history()", L_MAX, from_nothing)["Delta_N_eff"][-1] > 0.1


def test_decay_table(measure):
    def from_nothing():
        decay._table.cache_clear()
        return nukernel.decay_damping(np.arange(2, 52)[:, None], np.geomspace(1e-6, 100, 200))

    assert measure("decay_damping, 50 by 200", L_MAX, from_nothing).min() > 0


@pytest.mark.parametrize("call", ["first", "later"])
def test_mediator_rates(measure, call):
    """A later call keeps only the tables that no argument enters."""
    couplings = itertools.cycle(np.geomspace(1e-14, 1, 997))

    def compute():
        for table in (mediator._weights, partial_waves.table, partial_waves.angles) * (call == "first"):
            table.cache_clear()
        return nukernel.mediator_rate(
            np.arange(2, 52)[:, None], np.geomspace(1e-6, 1e6, 200), next(couplings)
        )

    assert measure(f"mediator_rate, 50 by 200, {call}", L_MAX, compute).min() > 0


@pytest.mark.long
def test_memory_over_200_spectra(measure, benchmark):
    """Fewer multipoles keep it short. Each call takes the same path through the interaction as any other."""
    camb, generator, peaks = nukernel.load_camb(), np.random.default_rng(0), []

    def chain():
        for step in range(200):
            params = camb.set_params(H0=generator.uniform(67, 68), r=0.1, lmax=300, lens_potential_accuracy=0)
            operator = ("ansatz", "full")[step % 2]
            nukernel.add_interaction(
                params, generator.uniform(-5, -1), operator=operator, N_free_streaming=step % 3
            )
            assert camb.get_results(params).get_total_cls(300)[220, 0] > 0
            with open("/proc/self/statm") as status:
                peaks.append(int(status.read().split()[1]) * resource.getpagesize())

    if sys.platform != "linux":
        pytest.skip("reads /proc")
    measure("200 spectra", 300, chain, slow=True)
    benchmark.extra_info["growth_mib"] = (max(peaks[-50:]) - max(peaks[:50])) / 2**20
