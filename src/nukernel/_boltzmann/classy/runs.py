"""Runs CLASS."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._support.arrays import Floats
from ..models.base import Interaction
from ..neutrinos import Coefficients, Universe
from .flavors import SOLVERS, Parameters, installed_flavor
from .parameters import class_parameters, merged_parameters, require_servable
from .solving import solved


def settings(universe: Universe) -> Parameters:
    """ΛCDM's. The interacting neutrinos never use the fluid approximation, so these do not either."""
    solver = SOLVERS[installed_flavor()]
    chosen: Parameters = {
        **universe.cosmology,
        **solver.tolerance,
        **solver.lensing_sampling,
        "N_ur": universe.N_eff,
        "ur_fluid_approximation": 3,
        "evolver": 1,
        "output": "tCl,pCl,lCl",
        "lensing": "yes",
        "l_max_scalars": universe.l_max,
    }
    if universe.wavenumbers is not None:
        chosen |= {"output": "tCl,pCl,lCl,mPk", "P_k_max_1/Mpc": 1.05 * universe.wavenumbers[-1]}
    return chosen


def linear_power(cosmology: Any, k: float) -> float:
    """Today's. Mainline is about to drop pk_lin, which is all that CLASS++ has."""
    if hasattr(cosmology, "get_pk_all"):
        return float(np.squeeze(cosmology.get_pk_all(float(k), 0.0, nonlinear=False)))
    return float(cosmology.pk_lin(k, 0))


def collect(parameters: Parameters, universe: Universe) -> dict[str, Floats]:
    with solved(parameters) as cosmology:
        lensed = cosmology.lensed_cl(universe.l_max)
        spectra = {name: lensed[name].copy() for name in ("tt", "ee", "bb", "te", "pp")}
        if universe.wavenumbers is not None:
            power = [linear_power(cosmology, k) for k in universe.wavenumbers]
            spectra |= {"k": universe.wavenumbers.copy(), "pk": np.array(power)}
    return {"ell": np.arange(universe.l_max + 1, dtype=int), **spectra}


def run(universe: Universe, interaction: Interaction | None, **hierarchy: Any) -> dict[str, Floats]:
    if interaction is not None:
        require_servable(interaction)  # before anything asks for CLASS
    for wanted, what in (
        (universe.m_nu, "massive neutrinos that interact (m_nu)"),
        (universe.r, "tensor modes (r)"),
    ):
        if wanted:
            raise ValueError(f"the CLASS route has no {what}; use code='camb' (--code camb)")
    parameters = settings(universe)
    if interaction is not None:
        parameters = merged_parameters(interaction, parameters, **hierarchy)
    return collect(parameters, universe)


def transfer_functions(
    cosmology: dict[str, float], log10_G_eff: float, coefficients: Coefficients, redshifts: Sequence[float]
) -> list[list[Floats]]:
    """k in h/Mpc, and the neutrinos' δ and θ, at each redshift."""
    if installed_flavor() != "classpp":
        raise ImportError("this needs CLASS++; install it with: pip install classy-community")
    base: Parameters = {
        **cosmology,
        "output": "dTk,vTk",
        "z_max_pk": max(redshifts) + 1,
        "P_k_max_1/Mpc": 0.27,
        # δ oscillates as kτ does. With dark radiation, CLASS takes four times the first density.
        "k_per_decade_for_pk": 45,
        "k_per_decade_for_bao": 180,
    }
    # Free streaming fills the multipoles up to kτ, and a short hierarchy reflects them back into δ.
    parameters = class_parameters(log10_G_eff, base=base, coefficients=coefficients, ell_max=100)
    with solved(parameters | {"idr_streaming_approximation": 0}) as solution:
        return [[solution.get_transfer(z)[key] for key in ("k (h/Mpc)", "d_idr", "t_idr")] for z in redshifts]
