"""Runs CLASS."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..._collision.rates import N_EFF, NEUTRINO_TO_PHOTON_TEMPERATURE, T_CMB
from ..._support.arrays import Floats
from ..._support.optional import require_module
from .parameters import Parameters, installed_flavor

# Close to the Planck 2018 fit. The two flavors have different defaults, so they are fixed here.
COSMOLOGY: Parameters = {
    "omega_b": 0.02237,
    "omega_cdm": 0.12,
    "h": 0.6736,
    "A_s": 2.1e-9,
    "n_s": 0.9649,
    "tau_reio": 0.0544,
    "YHe": 0.245,
}
DEFAULT_L_MAX = 2500
SPECTRA = ("tt", "ee", "te")


@contextmanager
def solved(parameters: Parameters) -> Iterator[Any]:
    classy = require_module("classy")
    cosmology = classy.Class()
    try:
        cosmology.set({**COSMOLOGY, **parameters})
        cosmology.compute()
        yield cosmology
    except (classy.CosmoSevereError, classy.CosmoComputationError) as error:
        cause = str(error).strip().splitlines()[-1].lstrip("=>")  # the rest is the call stack
        raise RuntimeError(f"CLASS failed: {cause}") from error
    finally:
        cosmology.struct_cleanup()


def free_streaming(N_eff: float = N_EFF) -> Parameters:
    """ΛCDM's neutrinos. The interacting ones never use the fluid approximation, so these do not either."""
    return {"N_ur": N_eff, "ur_fluid_approximation": 3}


def lensed_spectra(neutrinos: Parameters, l_max: int = DEFAULT_L_MAX) -> dict[str, Floats]:
    """ "ell" from 2 to l_max, and the dimensionless lensed C_l under "tt", "ee" and "te"."""
    with solved(
        {**neutrinos, "output": "tCl,pCl,lCl", "lensing": "yes", "l_max_scalars": l_max}
    ) as cosmology:
        spectra = cosmology.lensed_cl(l_max)
        return {name: spectra[name][2:].copy() for name in ("ell", *SPECTRA)}


def transfer_functions(
    log10_G_eff: float, exact: bool, redshifts: Sequence[float]
) -> list[dict[str, Floats]]:
    """CLASS++'s transfer functions at each redshift, with its own interacting species under the name nu."""
    if installed_flavor() != "classpp":
        raise ImportError("this needs CLASS++; install it with: pip install classy-community")
    parameters: Parameters = {
        "N_ur": 0,
        "T_cmb": T_CMB,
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
    with solved(parameters) as cosmology:
        return [cosmology.get_transfer(z) for z in redshifts]
