"""A heavy mediator's matrices between the mass states."""

import pickle
from pathlib import Path

import flavour_reference
import numpy as np
import pytest
from scipy import stats

import nukernel
from nukernel import HeavyMediator

KINDS = ("scalar", "complex-scalar", "vector")


def random_couplings(kind):
    real, imaginary = np.random.default_rng(KINDS.index(kind)).normal(size=(2, 3, 3))
    found = real + 1j * imaginary
    return found + (found.conj().T if kind == "vector" else found.T)


@pytest.mark.parametrize("kind", KINDS)
def test_against_a_sum_over_helicities(kind):
    """The fields in the flavour basis are U times those of the mass states."""
    couplings, mixing = random_couplings(kind), stats.unitary_group.rvs(3, random_state=1)
    barred = mixing.conj() if kind == "vector" else mixing
    expected = flavour_reference.damping_matrices(np.einsum("ab,ai,bj", couplings, barred, mixing), kind, 4)
    for found, each in zip(HeavyMediator(1, couplings, kind, mixing).alpha(range(5)), expected, strict=True):
        np.testing.assert_allclose(found, each, atol=0.004 * np.abs(each).max())


@pytest.mark.parametrize("kind", KINDS)
def test_only_the_total_energy_and_momentum_are_conserved(kind):
    for matrix in HeavyMediator(1, random_couplings(kind), kind).alpha([0, 1]):
        np.testing.assert_allclose(matrix.sum(axis=0), 0, atol=1e-13 * matrix.max())
        assert np.linalg.eigvalsh(matrix)[1] > 0.01 * matrix.max()


@pytest.mark.parametrize("count", [1, 2, 3])
def test_equal_couplings_give_the_papers_coefficients(count):
    found = HeavyMediator(1, count).alpha(range(12)).sum(axis=2)
    np.testing.assert_allclose(found[:, 2], (2 * count - 1) / 8 * nukernel.alpha(range(12)), atol=1e-13)
    assert not found[:, : 3 - count].any()


def test_a_vectors_mean_damping_falls_by_2_and_by_6_with_fewer_flavours():
    found = [HeavyMediator(0.5, count, "vector").G_eff for count in (3, 2, 1)]
    assert found == pytest.approx([1, 2**-0.5, 6**-0.5])


def test_the_unit_mixing_and_three_numbers_mean_the_mass_basis():
    expected = HeavyMediator(1, 1).alpha(2)
    for model in (HeavyMediator(1, "tau", mixing=np.eye(3)), HeavyMediator(1, [0, 0, 1])):
        np.testing.assert_allclose(model.alpha(2), expected, atol=1e-15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1,), "G must be from 0"),
        ((1, 4), "flavours must be at most 3"),
        ((1, "muon"), "flavours must be .*Lmu-Ltau"),
        ((1, np.eye(2)), "3 by 3 matrix"),
        ((1, [[1, 2], [3]]), "3 by 3 matrix"),
        ((1, np.triu(np.ones((3, 3)))), "symmetric"),
        ((1, 1j * np.eye(3), "vector"), "Hermitian"),
        ((1, [1, np.nan, 0]), "finite"),
        ((1, np.zeros((3, 3))), "are zero"),
        ((1, 3, "tensor"), "kind must be"),
        ((1, "e", "scalar", np.ones((3, 3))), "must be unitary"),
    ],
)
def test_a_bad_model_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        HeavyMediator(*arguments)


def test_its_pickles_keep_loading():
    stored = pickle.loads((Path(__file__).parents[1] / "data" / "heavy-mediator-1.pickle").read_bytes())
    assert stored == [
        HeavyMediator(0.1, "tau"),
        HeavyMediator(2, [[0, 1j, 0], [-1j, 0, 0], [0, 0, 1]], "vector", np.eye(3)),
    ]
