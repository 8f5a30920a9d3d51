"""Which of CAMB's species holds which neutrinos, and the collisions between those parts.

CAMB has a massless species, and up to five massive ones, each of which may stand for several neutrinos.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._collision import rates
from ..._support.arrays import Floats, Integers
from ..models.base import Background

ROUNDING = 1e-9  # in N_eff
_NEGLIGIBLE = 2e-3  # of a mass state; a smaller part would cost a whole hierarchy
_USUAL = 0.05  # a massive neutrino's N_eff may differ by this share from the standard one, or from the mean
_NOT_THREE = (
    "couplings between the mass states need three active neutrinos, and these parameters have a sterile one "
    "or more than three; use massless radiation and N_free_streaming for any further species"
)


class Neutrinos(NamedTuple):
    """CAMB's species, with the massless one first."""

    N_eff: tuple[float, ...]
    masses: tuple[float, ...]  # in eV
    counts: tuple[int, ...]  # of the neutrinos in each massive one, after a 0


class Parts(NamedTuple):
    """Each is as much of one mass state as one species holds."""

    states: Integers
    species: Integers
    N_eff: Floats


class Coupling(NamedTuple):
    """The matrices between the parts, by their eigenvectors. The first axis is the multipole."""

    eigenvalues: Floats
    within: Floats  # the damping of each part if all move alike, for one more multipole
    to_modes: Floats  # (ℓ, part, mode)
    from_modes: Floats


def neutrinos_of(results: Any) -> Neutrinos:
    """Reads them from CAMB's background without any interaction."""
    params = results.Params
    count = params.nu_mass_eigenstates if params.num_nu_massive else 0
    N_eff, numbers = np.array(results.grhormass[:count]) / results.grhor, params.nu_mass_numbers[:count]
    today = 1e6 * rates.neutrino_temperature(params.TCMB) * (N_eff / numbers) ** 0.25
    masses = np.array(results.nu_masses[:count]) * today
    return Neutrinos((results.grhornomass / results.grhor, *N_eff), (0, *masses), (0, *numbers))


def free_shares(neutrinos: Neutrinos, streaming: float) -> Floats:
    """Returns the share of each species that streams: the massless one first, and then the others alike.

    An empty species does what a very small one would.
    """

    def share(part: float, whole: float) -> float:
        if part <= ROUNDING:
            return 0
        return part / whole if whole - part > ROUNDING else 1

    massless, *massive = neutrinos.N_eff
    return np.array(
        [share(streaming, massless), *[share(streaming - massless, sum(massive))] * len(massive)], float
    )


def _has_a_fourth(neutrinos: Neutrinos) -> bool:
    massless, *massive = neutrinos.N_eff
    count, each = sum(neutrinos.counts), np.divide(massive, neutrinos.counts[1:])
    is_usual = np.isclose(each, rates.N_EFF / 3, _USUAL) | np.isclose(each, sum(neutrinos.N_eff) / 3, _USUAL)
    are_too_many = count > 3 or (len(massive) == count == 2 and massless > 1.5 * each[0])
    return are_too_many or (massless > ROUNDING and not is_usual.all())


def species_of_the_states(neutrinos: Neutrinos) -> Integers:
    """Returns the species that holds ν₁, ν₂ and ν₃. The mass² of ν₃ is the one far from the other two."""
    if _has_a_fourth(neutrinos):
        raise ValueError(_NOT_THREE)
    species = np.repeat(np.arange(len(neutrinos.counts)), [3 - sum(neutrinos.counts), *neutrinos.counts[1:]])
    species = species[np.argsort(np.take(neutrinos.masses, species), kind="stable")]
    lower_gap, upper_gap = np.diff(np.take(neutrinos.masses, species) ** 2)
    return np.asarray(np.roll(species, -1) if lower_gap > upper_gap else species)


def masses_of_the_states(neutrinos: Neutrinos) -> tuple[float, ...]:
    """With a sterile neutrino, the three heaviest stand for them."""
    if _has_a_fourth(neutrinos):
        return tuple(sorted([0, 0, 0, *np.repeat(neutrinos.masses, neutrinos.counts).tolist()])[-3:])
    return tuple(np.take(neutrinos.masses, species_of_the_states(neutrinos)).tolist())


def parts_of(neutrinos: Neutrinos, free: Floats) -> Parts:
    """Gives each state a third of all that interacts, as far as possible from its own species."""
    own, interacting = species_of_the_states(neutrinos), np.array(neutrinos.N_eff) * (1 - free)
    third, held = interacting.sum() / 3, np.zeros((3, len(free)))
    held[range(3), own] = np.minimum(third, interacting[own] / np.bincount(own)[own])
    left, lacking = interacting - held.sum(axis=0), third - held.sum(axis=1)
    held += np.outer(lacking, left) / max(left.sum(), ROUNDING * third)
    states, species = np.nonzero(held > _NEGLIGIBLE * third)
    kept = held[states, species]
    return Parts(states, species, kept * interacting[species] / np.bincount(species, kept)[species])


def parts_for(neutrinos: Neutrinos, free: Floats, background: Background) -> Parts:
    """If the mass states are all alike, any one may stand for them, and any species may interact."""
    if len({*zip(background.is_coupled, background.heating, strict=True)}) > 1:
        return parts_of(neutrinos, free)
    species = np.arange(len(free))
    return Parts(0 * species, species, np.array(neutrinos.N_eff) * (1 - free))


def mean_factors(neutrinos: Neutrinos, parts: Parts, factors: Sequence[float]) -> Floats:
    """Returns each species' factor, from that of each mass state. What streams freely has the factor 1."""
    changes = np.bincount(
        parts.species, parts.N_eff * (np.take(factors, parts.states) - 1), len(neutrinos.N_eff)
    )
    return np.asarray(1 + changes / np.maximum(neutrinos.N_eff, ROUNDING))


def coupling_of(matrices: Floats, parts: Parts) -> Coupling:
    """The last of the `matrices` stands for a high multipole, where only the loss is left."""
    within = np.maximum(matrices.sum(axis=2), 0)
    within[:2] = 0  # collisions conserve the total energy and momentum
    gains = (np.diag(within[-1]) - matrices[:-1])[:, parts.states[:, None], parts.states]
    weights, within = 3 * parts.N_eff / parts.N_eff.sum(), within[:, parts.states]
    # In this form the conservation is exact, whatever the weights.
    diagonal, root = within[:-1] + gains @ weights, np.sqrt(weights)
    eigenvalues, vectors = np.linalg.eigh(
        diagonal[..., None] * np.eye(len(root)) - gains * np.outer(root, root)
    )
    eigenvalues[eigenvalues < 1e-13 * eigenvalues.max()] = 0
    return Coupling(eigenvalues, within, vectors * root[:, None], vectors / root[:, None])
