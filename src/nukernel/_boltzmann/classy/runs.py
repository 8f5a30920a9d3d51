"""Runs CLASS."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..._collision.rates import N_EFF, NEUTRINO_TO_PHOTON_TEMPERATURE
from ..._collision.statistics import Statistics
from ..._support.arguments import IntegerLike
from ..._support.arrays import Floats
from ..._support.optional import require_module
from ..collision_terms import Operator, ansatz_coefficients
from ..neutrinos import Coefficients, Universe
from .flavors import SOLVERS, Parameters, installed_flavor
from .parameters import class_parameters


@contextmanager
def solved(parameters: Parameters) -> Iterator[Any]:
    classy = require_module("classy")
    cosmology = classy.Class()
    try:
        cosmology.set(parameters)
        cosmology.compute()
        yield cosmology
    except (classy.CosmoSevereError, classy.CosmoComputationError) as error:
        cause = str(error).strip().splitlines()[-1].lstrip("=>")  # the rest is the call stack
        raise RuntimeError(f"CLASS failed: {cause}") from error
    finally:
        cosmology.struct_cleanup()


def settings(universe: Universe) -> Parameters:
    """ΛCDM's. The interacting neutrinos never use the fluid approximation, so these do not either."""
    chosen: Parameters = {
        **universe.cosmology,
        **SOLVERS[installed_flavor()].tolerance,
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


def collect(parameters: Parameters, universe: Universe) -> dict[str, Floats]:
    with solved(parameters) as cosmology:
        lensed = cosmology.lensed_cl(universe.l_max)
        spectra = {name: lensed[name].copy() for name in ("tt", "ee", "bb", "te", "pp")}
        if universe.wavenumbers is not None:
            power = [cosmology.pk_lin(k, 0) for k in universe.wavenumbers]
            spectra |= {"k": universe.wavenumbers.copy(), "pk": np.array(power)}
    return {"ell": np.arange(universe.l_max + 1, dtype=int), **spectra}


def run(
    universe: Universe,
    log10_G_eff: float | None,
    *,
    coefficients: Coefficients = "exact",
    operator: Operator = "ansatz",
    statistics: Statistics = "maxwell-boltzmann",
    basis_size: IntegerLike | None = None,
    **hierarchy: Any,
) -> dict[str, Floats]:
    chosen = ansatz_coefficients(coefficients, operator, statistics, basis_size)
    for wanted, what in (
        (universe.m_nu, "massive neutrinos that interact (m_nu)"),
        (universe.r, "tensor modes (r)"),
        (chosen is None, "full operator"),
    ):
        if wanted:
            raise ValueError(f"the CLASS route has no {what}; use code='camb' (--code camb)")
    parameters = settings(universe)
    if log10_G_eff is not None and chosen is not None:
        parameters = class_parameters(log10_G_eff, base=parameters, coefficients=chosen, **hierarchy)
    return collect(parameters, universe)


def transfer_functions(
    cosmology: dict[str, float], log10_G_eff: float, exact: bool, redshifts: Sequence[float]
) -> list[list[Floats]]:
    """k in h/Mpc, δ and θ at each redshift, for CLASS++'s own interacting species."""
    if installed_flavor() != "classpp":
        raise ImportError("this needs CLASS++; install it with: pip install classy-community")
    parameters: Parameters = {
        "N_ur": 0,
        **cosmology,
        "nu.type": "ncdm_self_interacting",
        "nu.m": 1e-8,
        "nu.T": NEUTRINO_TO_PHOTON_TEMPERATURE,
        "nu.deg": N_EFF,
        "nu.log10G_eff": log10_G_eff,
        "nu.use_alpha_correction": "yes" if exact else "no",
        "ncdm_fluid_approximation": 3,
        "output": "dTk,vTk",
        "z_max_pk": max(redshifts) + 1,
        "P_k_max_1/Mpc": 0.3,
        "k_per_decade_for_pk": 60,
        "k_per_decade_for_bao": 200,
        "evolver": 1,
    }
    with solved(parameters) as solution:
        return [[solution.get_transfer(z)[key] for key in ("k (h/Mpc)", "d_nu", "t_nu")] for z in redshifts]
