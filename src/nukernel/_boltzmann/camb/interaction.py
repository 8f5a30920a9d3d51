"""The interaction as a part of CAMB's parameters."""

from __future__ import annotations

import warnings
from typing import Any, TypeVar

from ..._collision.statistics import Statistics
from ..._support.arguments import IntegerLike
from ..collision_terms import Operator
from ..interactions import Strength, as_interaction
from ..models.base import Interaction, Populated
from ..models.contact import Contact
from ..neutrinos import UNSET, Coefficients, OutOfRangeError, within
from . import acoustic_scale, packing, slow_neutrinos, species
from .loading import load_camb

Params = TypeVar("Params")

MAX_LOG10_G_EFF = 3
# The neutrino_q_boost above which CAMB has 3, 4, 5 and over 30 momentum bins
_BOOST_FOR_BINS = {4: 1.01, 5: 2.01}
_BOOST_FOR_MANY_BINS = 3.01


def _attach_species(params: Any, model: Populated, free: float) -> list[str]:
    if (tables := species.tables_for(params, model, free)) is None:
        params.nukernel_data = []
        return []
    params.nukernel_data = packing.describe(model, free)
    cautions = list(tables.species.cautions)
    streaming = params.N_eff - tables.species.N_eff
    if tables.damping and slow_neutrinos.exposure(params, tables.damping, streaming) > slow_neutrinos.LIMIT:
        cautions.append(slow_neutrinos.WARNING)
    return cautions


def _attach_rates(params: Any, interaction: Interaction, free: float) -> list[str]:
    if isinstance(interaction, Contact) and interaction.log10_G_eff > MAX_LOG10_G_EFF:
        raise OutOfRangeError(
            f"log10_G_eff = {interaction.log10_G_eff:g} is beyond {MAX_LOG10_G_EFF}, the largest coupling "
            "at which the CAMB route is tested"
        )
    damping = interaction._damping()
    if (size := damping.matrices.shape[1]) > 3:
        needed = _BOOST_FOR_BINS.get(size, _BOOST_FOR_MANY_BINS) / params.Accuracy.AccuracyBoost
        params.Accuracy.neutrino_q_boost = max(params.Accuracy.neutrino_q_boost, needed)
    streaming = free + damping.free_share * params.N_eff
    if streaming > params.N_eff + 1e-9:
        raise OutOfRangeError(f"N_free_streaming = {free:g} exceeds the species that {interaction} couples")
    params.nukernel_data = packing.pack(damping, free)
    cautions = []
    if slow_neutrinos.exposure(params, damping, streaming) > slow_neutrinos.LIMIT:
        cautions.append(slow_neutrinos.WARNING)
    return cautions + interaction._cautions(lambda: species.heaviest_neutrino(params))


def attach(params: Any, interaction: Interaction | None, N_free_streaming: float = 0.0) -> list[str]:
    """Returns what to warn of."""
    free = within(N_free_streaming, "N_free_streaming", 0, params.N_eff + 1e-9)
    if interaction is not None and params.WantVectors:
        raise ValueError("vector modes have no collision term; set WantVectors to False")
    changes_background = isinstance(interaction, Populated) or packing.described(params.nukernel_data)
    if interaction is None:
        params.nukernel_data, cautions = [], []
    elif isinstance(interaction, Populated):
        cautions = _attach_species(params, interaction, free)
    else:
        cautions = _attach_rates(params, interaction, free)
    return cautions + acoustic_scale.solve_again(params) if changes_background else cautions


def add_interaction(
    params: Params,
    log10_G_eff: Strength | None = UNSET,
    *,
    G_eff: float | None = None,
    N_free_streaming: float = 0.0,
    coefficients: Coefficients = "exact",
    operator: Operator = "ansatz",
    statistics: Statistics = "maxwell-boltzmann",
    basis_size: IntegerLike | None = None,
) -> Params:
    """Make the neutrinos of a CAMBparams from load_camb() interact, in place, and return it.

    Call it after set_cosmology. The arguments are those of spectra, and None removes the interaction. If H0
    came from θ and the interaction changes the background, H0 is found again for the same θ.
    """
    if not isinstance(params, load_camb().CAMBparams):
        raise TypeError(
            f"params must be a CAMBparams of nukernel.load_camb(), got {type(params).__module__}."
            f"{type(params).__name__}; replace 'import camb' with 'camb = nukernel.load_camb()'"
        )
    interaction = as_interaction(log10_G_eff, G_eff, coefficients, operator, statistics, basis_size)
    for message in attach(params, interaction, N_free_streaming):
        warnings.warn(message, stacklevel=2)
    return params
