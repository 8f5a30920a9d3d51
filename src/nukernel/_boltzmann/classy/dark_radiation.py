"""The settings that give CLASS's interacting dark radiation a rate that goes as a power of 1 + z.

Its self-interaction damps multipole l at beta_idr[l] b_idr Ω_idr h² ((1+z)/10⁷)^nindex_idm_dr.
docs/routes.md explains each further setting.
"""

from __future__ import annotations

from ..._collision.rates import opacity
from .base import number, omega_per_neutrino
from .flavors import SOLVERS, Parameters

PIVOT = 1e7  # of 1 + z
_NEGLIGIBLE_LOG10_G_EFF = -10

# CLASS skips the self-interaction unless some dark matter couples to the radiation too.
_DARK_MATTER_FRACTION = 1e-6
_TYPICAL_OMEGA_CDM = 0.12  # only scales the two negligible couplings
# That coupling also switches on CLASS's tight coupling, which carries the solver through the earliest
# times, where it would otherwise fail. This is the share of the damping rate that it adds.
_DAMPING_SHARE = 1e-5
# Below this n, CLASS has neither that tight coupling nor the streaming approximation.
APPROXIMATED_FROM = 3

# The streaming approximation waits until the rate times τ is below this. It also needs kτ > 50, so the
# sound waves have then died out.
_STREAMING_RATE = 20.0
_STREAMING_KTAU, _NO_RADIATION_STREAMING = 50.0, 3
# CLASS refuses to start two approximations at the same kτ.
_OTHER_TRIGGERS = tuple(
    f"{name}_trigger_tau_over_tau_k" for name in ("radiation_streaming", "ur_fluid", "ncdm_fluid")
)


def settings(
    flavor: str, rate: float, n: float, interacting: float, T_cmb: float, scale: float
) -> Parameters:
    """`rate` is the conformal one at the pivot, in 1/Mpc, and `scale` is roughly α_2 over the paper's."""
    solver, index, omega = SOLVERS[flavor], n - 1, interacting * omega_per_neutrino(T_cmb)
    # Mainline refuses dark matter that decouples before its first time step, so the drag has a floor.
    if n >= APPROXIMATED_FROM:
        floor = -float(opacity(10**_NEGLIGIBLE_LOG10_G_EFF, 1 / PIVOT, T_cmb=T_cmb))
        drag = solver.drag_share * max(scale * rate, floor) / (_DARK_MATTER_FRACTION * _TYPICAL_OMEGA_CDM)
        damping = _DAMPING_SHARE / solver.drag_share
    else:
        drag, damping = (10 ** (-5.5 - 5 * index) / omega if index > 0 else 1e-5 * PIVOT**index), 1.0
    return {
        "N_idr": interacting,
        "idr_nature": "free_streaming",
        "nindex_idm_dr": index,
        "b_idr": rate / omega,
        solver.fraction_key: _DARK_MATTER_FRACTION,
        "a_idm_dr": drag,
        "alpha_idm_dr": damping,
        "idm_dr_tight_coupling_trigger_tau_c_over_tau_k": solver.trigger,
        "idm_dr_tight_coupling_trigger_tau_c_over_tau_h": solver.trigger,
        "evolver": 1,  # the stiff solver
    }


def precision(flavor: str, n: float, theirs: Parameters) -> Parameters:
    """Ours, or the user's where that is more careful. What they ask of other radiation holds here too."""
    solver = SOLVERS[flavor]
    given = {
        key: number(key, theirs[key])
        for key in (*_OTHER_TRIGGERS, "radiation_streaming_approximation")
        if key in theirs
    }
    streams = (
        n >= APPROXIMATED_FROM and given.get("radiation_streaming_approximation") != _NO_RADIATION_STREAMING
    )
    # CLASS times the streaming approximation by the drag alone, which is a fixed share of the rate.
    choices = {
        "idr_streaming_approximation": (int(streams), min),
        "idr_streaming_trigger_tau_c_over_tau": (1 / (_STREAMING_RATE * solver.drag_share), max),
        **{key: (value, min) for key, value in solver.tolerance.items()},
    }
    ktau = max(_STREAMING_KTAU, given.get(_OTHER_TRIGGERS[0], 0))
    while ktau in given.values():
        ktau *= 1.01
    if ktau != _STREAMING_KTAU:
        choices["idr_streaming_trigger_tau_over_tau_k"] = (ktau, max)
    return {
        key: type(ours)(careful(ours, number(key, theirs.get(key, ours))))
        for key, (ours, careful) in choices.items()
    }
