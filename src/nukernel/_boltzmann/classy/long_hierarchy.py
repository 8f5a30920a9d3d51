"""Mainline's stiff solver needs a tighter tolerance where a long hierarchy streams freely at large k.

With the default of 3.4.5, P(k) then has spikes of 10 % above 1.4/Mpc. 10⁻⁶ leaves 0.25 %.
"""

from __future__ import annotations

from .base import number
from .flavors import Parameters

_KEY = "tol_perturbations_integration"
_LONGEST_SAFE = 18
_DAMPED_FROM = -3  # log10_G_eff; the default is right to 0.02 % from here, unless some neutrinos stream
# Each tolerance, and the log10_G_eff up to which the solver is known to reach it.
_TOLERANCES = ((1e-7, -1.5), (1e-6, 0))
# The settings that take a run beyond k = 1/Mpc, if they exceed these values.
_SMALL_SCALES = {"P_k_max_1/Mpc": 1.05, "P_k_max_h/Mpc": 1.4, "l_max_scalars": 5000, "l_max_lss": 300}


def _reaches_small_scales(theirs: Parameters) -> bool:
    non_linear = str(theirs.get("non_linear", theirs.get("non linear", "none"))).strip().lower()
    further = (
        any(key.startswith(("k_output", "k_max")) for key in theirs)
        or "sd" in str(theirs.get("output")).lower()
    )
    beyond = any(key in theirs and number(key, theirs[key]) > most for key, most in _SMALL_SCALES.items())
    return further or beyond or non_linear not in ("none", "no", "")


def precision(ell_max: int, coupling: float, is_plain: bool, theirs: Parameters | None) -> Parameters:
    """`coupling` is the log10_G_eff with the same early rate. A plain run has only that, for all neutrinos.

    Without the user's settings, any k may follow.
    """
    if ell_max <= _LONGEST_SAFE or (is_plain and coupling > _DAMPED_FROM):
        return {}
    if theirs is not None and not _reaches_small_scales(theirs):
        return {}
    for tolerance, strongest in _TOLERANCES:
        if coupling <= strongest:
            return {_KEY: min(tolerance, number(_KEY, (theirs or {}).get(_KEY, tolerance)))}
    return {}
