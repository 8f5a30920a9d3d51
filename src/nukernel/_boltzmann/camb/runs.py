"""Runs CAMB."""

from __future__ import annotations

import threading
import warnings
from typing import Any

import numpy as np

from ..._collision.rates import N_EFF, T_CMB
from ..._support.arrays import Floats
from ..models.base import Interaction, Populated
from ..neutrinos import Universe
from . import early
from .configuration import configured
from .interaction import attach
from .loading import default_configuration, load_camb

_lock = threading.Lock()  # CAMB keeps its state in global variables
# At 1, the free-streaming approximations leave 5·10⁻⁴ in TT that does not cancel in a ratio to ΛCDM.
RECOMMENDED_ACCURACY = {"Accuracy.lAccuracyBoost": 2, "Accuracy.TimeSwitchBoost": 3}


def settings(universe: Universe) -> dict[str, Any]:
    """For camb.set_params. All is linear, as no non-linear model is calibrated for the interaction."""
    given = universe.cosmology
    chosen = {
        "ombh2": given["omega_b"],
        "omch2": given["omega_cdm"],
        "H0": 100 * given["h"],
        "omk": given["Omega_k"],
        "TCMB": given["T_cmb"],
        "YHe": given["YHe"],
        "tau": given["tau_reio"],
        "As": given["A_s"],
        "ns": given["n_s"],
        "r": universe.r,
        "mnu": universe.m_nu,
        "num_massive_neutrinos": 3 if universe.m_nu else 0,
        "nnu": universe.N_eff,
        "lmax": max(universe.l_max, 2500),  # lensing brings power down from high multipoles
        "nonlinear": False,
        **RECOMMENDED_ACCURACY,
    }
    if universe.r:
        chosen |= {"max_l_tensor": max(universe.l_max, 600), "max_eta_k_tensor": 2 * max(universe.l_max, 600)}
    if universe.wavenumbers is not None:
        chosen["kmax"] = 1.05 * universe.wavenumbers[-1]
    return chosen


def collect(results: Any, universe: Universe) -> dict[str, Floats]:
    total = results.get_total_cls(universe.l_max, raw_cl=True)
    spectra = {
        "ell": np.arange(universe.l_max + 1),
        **dict(zip(("tt", "ee", "bb", "te"), total.T, strict=True)),
    }
    spectra["pp"] = results.get_lens_potential_cls(universe.l_max, raw_cl=True)[:, 0]
    if universe.wavenumbers is not None:
        power = results.get_matter_power_interpolator(nonlinear=False, hubble_units=False, k_hunit=False)
        spectra |= {"k": universe.wavenumbers.copy(), "pk": power.P(0, universe.wavenumbers)}
    return spectra


def _early_universe(params: Any) -> dict[str, Any]:
    bbn, extra = load_camb().bbn, params.N_eff - N_EFF
    deuterium = bbn.get_predictor().DH(params.ombh2 * (T_CMB / params.TCMB) ** 3, extra)
    return {
        "Delta_N_eff": params.Delta_N_eff,
        "N_eff_late": params.N_eff_late,
        "YHe": params.YHe,
        "Y_p": bbn.yhe_to_ypBBN(params.YHe),
        "DH": float(deuterium * early.abundance_ratios(params, params.ombh2).DH),
    }


def run(
    universe: Universe, interaction: Interaction | None, N_free_streaming: float = 0
) -> dict[str, Floats]:
    camb = load_camb()
    with _lock, configured(camb, default_configuration()):
        try:
            params = camb.set_params(**settings(universe))
            # Unless the user has given it, a mediator changes our usual helium fraction.
            early.record(params, universe.has_own_helium, has_masses=True)
            for message in attach(params, interaction, N_free_streaming):
                warnings.warn(message, stacklevel=4)  # the caller of spectra
            found = collect(camb.get_results(params), universe)
            return found | _early_universe(params) if isinstance(interaction, Populated) else found
        except (camb.CAMBError, camb.CAMBFortranError) as error:
            raise RuntimeError(f"CAMB failed: {' '.join(str(error).split())}") from error
