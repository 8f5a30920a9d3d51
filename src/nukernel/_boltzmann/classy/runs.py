"""Runs CLASS."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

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
