"""A Mediator's laboratory limits, against the decay's three-body phase space and published curves."""

import numpy as np
import pytest
from scipy import integrate

from nukernel import Mediator

KAON, PION, MUON, ELECTRON = 493.677, 139.570, 105.658, 0.511


def branching_ratio(meson, lepton, scalar, to_muon):
    """Integrates the trace over the Dalitz plot, in the meson's frame, for a unit coupling."""

    def squared(along, pair):
        # The final neutrino is k, the scalar and it are q, and the lepton is p.
        p_q, k_q = (meson**2 - lepton**2 - pair) / 2, (pair - scalar**2) / 2
        p_k = (along - lepton**2) / 2
        both = p_q + lepton**2, k_q + p_k, p_q + pair  # the meson's momentum with p, k and q
        # The trace pairs (2 (k·q) q − q² k) with (2 (P·p) P − P² p).
        with_meson, with_lepton = 2 * k_q * both[2] - pair * both[1], 2 * k_q * p_q - pair * p_k
        return (2 * both[0] * with_meson - meson**2 * with_lepton) / pair**2

    def edge(sign):
        def at(pair):
            neutrino, energy = (
                (pair - scalar**2) / 2 / pair**0.5,
                (meson**2 - pair - lepton**2) / 2 / pair**0.5,
            )
            return lepton**2 + 2 * neutrino * (energy + sign * max(energy**2 - lepton**2, 0) ** 0.5)

        return at

    dalitz = integrate.dblquad(squared, scalar**2, (meson - lepton) ** 2, edge(-1), edge(1))[0]
    two_body = MUON**2 * (meson**2 - MUON**2) / 2 * (1 - MUON**2 / meson**2) / (16 * np.pi * meson)
    return to_muon * dalitz / (256 * np.pi**3 * meson**3) / two_body


@pytest.mark.parametrize("mass", [20, 100])
@pytest.mark.parametrize(
    ("flavour", "name", "meson", "lepton", "to_muon", "most"),
    [
        ("e", "pi -> e", PION, ELECTRON, 0.99988, 1.6e-7),
        ("e", "K -> e", KAON, ELECTRON, 0.6356, 6e-5),
        ("mu", "K -> mu", KAON, MUON, 0.6356, 1e-6),
    ],
)
def test_a_mesons_limit(mass, flavour, name, meson, lepton, to_muon, most):
    limit = Mediator(0, 1e6 * mass, flavour).laboratory_limits()[name]
    assert limit**2 * branching_ratio(meson, lepton, mass, to_muon) == pytest.approx(most, rel=1e-3)


def test_each_flavour_has_its_own_experiments():
    def names(*arguments, **options):
        return set(Mediator(0, *arguments, **options).laboratory_limits())

    assert names(1, "e") == {"double beta decay", "pi -> e", "K -> e"}
    assert (names(1, "mu"), names(2e8, "e")) == ({"K -> mu"}, {"K -> e"})
    assert names(1, "tau") == names(1e9, 3) == names(1, "mu", kind="vector") == set()


def test_the_couplings_count_in_the_flavour_basis():
    electron = Mediator(0, 1, "e").laboratory_limits()
    crossed = Mediator(0, 1, [[0, 0, 0.5j], [0, 0, 0], [0.5j, 0, 0]]).laboratory_limits()
    assert crossed == pytest.approx({name: 2 * electron[name] for name in ("pi -> e", "K -> e")})
    # The third mass state is this share of the electron neutrino.
    third = Mediator(0, 1, 1).laboratory_limits()
    assert third["double beta decay"] == pytest.approx(0.9e-5 / 0.02215)
    assert third["K -> e"] == pytest.approx(electron["K -> e"] / 0.02215**0.5)
