"""A heavy mediator's damping matrices, from Feynman rules with explicit spinors and a sum over helicities.

It uses nothing of nukernel. With f = N exp(-E) (1 + E φ) and N = 7π⁴/720, the paper's ansatz gives

    α^ab = (N π² / 24) (1/8) ∫ dΠ₁ … dΠ₄ (2π)⁴ δ(p) exp(-E₁ - E₂) Σ |M|² Δ^a Δ^b,

where Δ^a sums ± E Y_ℓ over the legs that are in the state a, and 8 counts the orders of the legs.
"""

import itertools

import numpy as np
from scipy import special, stats

PAULI = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
METRIC, ZERO = np.array([1, -1, -1, -1]), np.zeros((2, 2))
GAMMA = np.array(
    [np.block([[ZERO, each], [sign * each, ZERO]]) for sign, each in zip(METRIC, PAULI, strict=True)]
)
LEFT, RIGHT, CONJUGATION = np.diag([1, 1, 0, 0]), np.diag([0, 0, 1, 1]), 1j * GAMMA[2] @ GAMMA[0]
SHAPE = 5  # of the gamma distribution from which the energies are drawn


def collisions(count):
    """The four momenta as (leg, point, μ), and each point's share of the phase space."""
    cube = stats.qmc.Sobol(5, seed=1).random(count).T
    first, second = stats.gamma(SHAPE).ppf(cube[:2])
    weights = (
        (special.gamma(SHAPE) / (4 * np.pi**2)) ** 2 / (first * second) ** (SHAPE - 2) / (8 * np.pi * count)
    )

    def direction(cosine, azimuth):
        sine = np.sqrt(1 - cosine**2)
        return np.column_stack([np.ones(count), sine * np.cos(azimuth), sine * np.sin(azimuth), cosine])

    incoming = [
        first[:, None] * direction(np.full(count, 1.0), 0),
        second[:, None] * direction(2 * cube[2] - 1, 0),
    ]
    total = sum(incoming)
    mass = np.sqrt(total**2 @ METRIC)
    at_rest = mass[:, None] / 2 * direction(2 * cube[3] - 1, 2 * np.pi * cube[4])
    energy = (at_rest * total).sum(axis=1) / mass
    boosted = at_rest[:, 1:] + total[:, 1:] * ((at_rest[:, 0] + energy) / (total[:, 0] + mass))[:, None]
    third = np.column_stack([energy, boosted])
    return np.array([*incoming, third, total - third]), weights


def spinors(momenta):
    """As (leg, point, helicity, component). Without mass, these serve for the outgoing legs too."""
    _, vectors = np.linalg.eigh(np.einsum("lpi,ijk->lpjk", momenta[..., 1:], PAULI[1:]))
    found = np.zeros((*momenta.shape[:2], 2, 4), complex)
    found[..., 0, :2], found[..., 1, 2:] = vectors[..., 0], vectors[..., 1]
    return found * np.sqrt(2 * momenta[..., 0, None, None])


def vertices(g, kind):
    """For each real field: its sign in the propagator, and Γ as (state, state, row, column)."""

    def scalar(g):
        return np.multiply.outer(g, LEFT) + np.multiply.outer(g.conj(), RIGHT)

    if kind == "vector":
        current = np.multiply.outer(g, LEFT) - np.multiply.outer(g.T, RIGHT)
        return [(sign, gamma @ current) for sign, gamma in zip(METRIC, GAMMA, strict=True)]
    return [(1, scalar(g))] if kind == "scalar" else [(1, scalar(g / 2**0.5)), (1, scalar(1j * g / 2**0.5))]


def squared_amplitudes(g, kind, momenta):
    """As (point, state of each leg), summed over the helicities."""
    legs, amplitude = spinors(momenta), 0
    for sign, vertex in vertices(g, kind):
        pairs = {
            (i, j): np.einsum("phr,abrc,pkc->pahbk", legs[i], CONJUGATION @ vertex, legs[j], optimize=True)
            for i, j in itertools.combinations(range(4), 2)
        }
        pairs = {key: each.reshape(-1, 6, 6) for key, each in pairs.items()}
        amplitude += sign * np.einsum("pab,pcd->pabcd", pairs[0, 1], pairs[2, 3])
        amplitude -= sign * np.einsum("pac,pbd->pabcd", pairs[0, 2], pairs[1, 3])
        amplitude += sign * np.einsum("pad,pbc->pabcd", pairs[0, 3], pairs[1, 2])
    return (np.abs(amplitude) ** 2).reshape(-1, *[3, 2] * 4).sum(axis=(2, 4, 6, 8))


def damping_matrices(g, kind, last, count=2**13):
    """For couplings in the mass basis, and each ℓ up to the last."""
    momenta, weights = collisions(count)
    squared = squared_amplitudes(np.asarray(g, complex), kind, momenta)
    energies, directions = (
        momenta[..., 0] * np.array([[1], [1], [-1], [-1]]),
        momenta[..., 1:] / momenta[..., :1],
    )
    found = np.zeros((last + 1, 3, 3))
    for i, j in itertools.product(range(4), repeat=2):
        by_states = np.einsum(squared, range(5), [0, 1 + i, 1 + j] if i != j else [0, 1 + i])
        by_states = by_states if i != j else by_states[..., None] * np.eye(3)
        legendre = special.eval_legendre(
            np.arange(last + 1)[:, None], (directions[i] * directions[j]).sum(axis=1)
        )
        found += np.tensordot(legendre * weights * energies[i] * energies[j], by_states, 1)
    return 7 * np.pi**4 / 720 * np.pi**2 / 24 / 8 * found
