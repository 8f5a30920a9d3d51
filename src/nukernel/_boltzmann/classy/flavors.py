"""The two packages that install a module named classy, and the settings that each needs on this route."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, TypeAlias

from ..._support.optional import require_module

Flavor: TypeAlias = Literal["class", "classpp"]
Parameters: TypeAlias = dict[str, Any]


class Solver(NamedTuple):
    title: str
    max_log10_G_eff: float
    beyond: str
    least_n: float  # of a power law
    fraction_key: str
    drag_share: float  # the dark matter's drag on the neutrinos, over their own rate
    trigger: float  # tight coupling ends when that drag falls to k or aH over this
    tolerance: Parameters
    lensing_sampling: Parameters  # for our own runs; a user's settings keep theirs
    # Values that CLASS refuses, in keys that it reads always but checks only for such a run.
    against_other_modes: Parameters


SOLVERS = {
    "class": Solver(
        title="mainline CLASS",
        max_log10_G_eff=1,
        beyond="CLASS++ (pip install classy-community, in its own environment) and the CAMB route reach 3",
        least_n=-5,
        fraction_key="f_idm",
        drag_share=1e-11,
        trigger=1e3,
        tolerance={},
        lensing_sampling={},
        against_other_modes={"l_max_g_ten": 3, "l_max_g_vec": 3},
    ),
    "classpp": Solver(
        title="CLASS++",
        max_log10_G_eff=3,
        beyond="use its own species, nu.type = ncdm_self_interacting, with nu.log10G_eff",
        least_n=-2,  # its spline of a steeper rate turns negative
        fraction_key="f_idm_dr",
        drag_share=1e-7,  # with less, the tight coupling ends too early for that tolerance
        trigger=0.1,  # its slip equation goes wrong with a later end
        tolerance={"tol_perturb_integration": 1e-6},
        # Its default sampling of late times leaves the lensing potential 8 % high at ℓ = 39.
        lensing_sampling={"l_switch_limber": 10, "perturbations_sampling_boost_above_age_fraction": 0.1},
        against_other_modes={"tight_coupling_trigger_tau_c_over_tau_h_ten": 0},
    ),
}
AGAINST_MASSIVE_SPECIES = {"ncdm_fluid_approximation": -1}


def installed_flavor() -> Flavor:
    """Only CLASS++'s module has PyCosmology."""
    return "classpp" if hasattr(require_module("classy"), "PyCosmology") else "class"
