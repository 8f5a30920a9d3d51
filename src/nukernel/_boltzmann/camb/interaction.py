"""The interaction as a part of CAMB's parameters."""

from __future__ import annotations

import math
import warnings
from typing import Any, TypeVar

from ..._collision.statistics import Statistics
from ..._support.arguments import IntegerLike
from ..collision_terms import Operator
from ..interactions import Strength, as_interaction
from ..models.base import Damping, Interaction, Kinetics, Populated
from ..neutrinos import UNSET, Coefficients, OutOfRangeError, within
from . import acoustic_scale, early, packing, slow_neutrinos, tables
from .loading import load_camb

Params = TypeVar("Params")

MAX_LOG10_G_EFF = 3
# The neutrino_q_boost above which CAMB has 3, 4, 5 and over 30 momentum bins
_BOOST_FOR_BINS = {4: 1.01, 5: 2.01}
_BOOST_FOR_MANY_BINS = 3.01


def _require_tested(interaction: Interaction) -> None:
    if (coupling := interaction._contact_coupling()) > 10**MAX_LOG10_G_EFF * (1 + 1e-12):
        raise OutOfRangeError(
            f"{interaction} collides as log10_G_eff = {math.log10(coupling):g} does. That is beyond "
            f"{MAX_LOG10_G_EFF}, the largest coupling at which the CAMB route is tested"
        )


def _checked(params: Any, interaction: Interaction, model: Populated | Damping, free: float) -> list[str]:
    """Returns what to warn of. Plain rates need no cosmology, which the user may still set later."""
    if isinstance(model, Damping) and not model.couples_states:
        kinetics, streaming = Kinetics(None, model), free + model.free_share * params.N_eff
        if streaming > params.N_eff + 1e-9:
            raise OutOfRangeError(
                f"N_free_streaming = {free:g} exceeds the species that {interaction} couples"
            )
    else:
        kinetics, _, _, streaming, _ = tables.tables_for(params, model, free)
    return slow_neutrinos.cautions(params, kinetics.collisions, streaming) if interaction._is_physical else []


def _provide_bins(params: Any, model: Populated | Damping) -> None:
    if isinstance(model, Damping) and (size := model.matrices.shape[1]) > 3:
        needed = _BOOST_FOR_BINS.get(size, _BOOST_FOR_MANY_BINS) / params.Accuracy.AccuracyBoost
        params.Accuracy.neutrino_q_boost = max(params.Accuracy.neutrino_q_boost, needed)


def attach(params: Any, interaction: Interaction | None, N_free_streaming: float = 0.0) -> list[str]:
    """Returns what to warn of."""
    free = within(N_free_streaming, "N_free_streaming", 0, params.N_eff + 1e-9)
    changes_background = isinstance(interaction, Populated) or packing.has_a_background(params.nukernel_data)
    if interaction is None:
        params.nukernel_data, cautions = [], []
    else:
        if params.WantVectors:
            raise ValueError("vector modes have no collision term; set WantVectors to False")
        _require_tested(interaction)
        model = interaction if isinstance(interaction, Populated) else interaction._damping()
        cautions = _checked(params, interaction, model, free)
        _provide_bins(params, model)
        params.nukernel_data = packing.pack(model, free)
    params.nukernel_background, params.nukernel_collisions = [], []  # those of a result have its tables
    if not changes_background:
        return cautions
    early.apply(params)
    return cautions + acoustic_scale.solve_again(params)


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

    Call it after set_cosmology. The arguments are those of spectra, and None removes the interaction. A
    Mediator also changes YHe and omnuh2, where those came from nucleosynthesis and from mnu. If H0 came from
    θ, it is then found again for the same θ.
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
