"""Parameters that make an unpatched CLASS evolve self-interacting neutrinos.

The neutrinos are CLASS's interacting dark radiation, whose self-interaction damps multipole l at the
rate beta_idr[l] b_idr Ω_idr h² ((1+z)/10⁷)⁴. docs/boltzmann-codes.md explains each further setting.
"""

from __future__ import annotations

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._collision.rates import N_EFF, NEUTRINO_TO_PHOTON_TEMPERATURE, T_CMB, opacity
from ..._floats.approximations import alpha_oldengott
from ..._floats.doubles import alpha
from ..._support.arguments import IntegerLike, as_choice, as_integer, as_real
from ..._support.arrays import as_reals
from ..._support.optional import require_module

Flavor: TypeAlias = Literal["class", "classpp"]
Parameters: TypeAlias = dict[str, float | int | str]

NAMED_COEFFICIENTS = {"exact": alpha, "oldengott": alpha_oldengott}
DEFAULT_ELL_MAX = 17

# Mainline reads 1024 characters of a line, and its Python wrapper overruns a buffer of that size.
_MAINLINE_LIST_LENGTH = 1022 - len("beta_idr = ")
_FEWEST_DIGITS = 7
_NEGLIGIBLE_LOG10_G_EFF = -10

# CLASS skips the self-interaction unless some dark matter couples to the radiation too.
_DARK_MATTER_FRACTION = 1e-6
_TYPICAL_OMEGA_CDM = 0.12  # only scales the two negligible couplings
# That coupling also switches on CLASS's tight coupling, which carries the solver through the earliest
# times, where it would otherwise fail. This is the share of the damping rate that it adds.
_DAMPING_SHARE = 1e-5


class _Solver(NamedTuple):
    title: str
    max_log10_G_eff: float
    beyond: str
    fraction_key: str
    drag_share: float  # the dark matter's drag on the neutrinos, over their own rate
    trigger: float  # tight coupling ends when that drag falls to k or aH over this
    settings: Parameters


SOLVERS = {
    "class": _Solver(
        title="mainline CLASS",
        max_log10_G_eff=1,
        beyond="CLASS++ (pip install classy-community, in its own environment) reaches 3",
        fraction_key="f_idm",
        drag_share=1e-11,
        trigger=1e3,
        settings={},
    ),
    "classpp": _Solver(
        title="CLASS++",
        max_log10_G_eff=3,
        beyond="use its own species, nu.type = ncdm_self_interacting, with nu.log10G_eff",
        fraction_key="f_idm_dr",
        drag_share=1e-9,
        trigger=0.1,  # its slip equation goes wrong with a later end
        settings={"evolver": 1},  # the stiff solver
    ),
}


def installed_flavor() -> Flavor:
    """Both packages install a module named classy, and only CLASS++'s has PyCosmology."""
    return "classpp" if hasattr(require_module("classy"), "PyCosmology") else "class"


def _coefficient_values(coefficients: str | ArrayLike, ell_max: int) -> list[float]:
    if isinstance(coefficients, str):
        function = NAMED_COEFFICIENTS[as_choice(coefficients, "coefficients", NAMED_COEFFICIENTS)]
        values = np.asarray(function(range(2, ell_max + 1)))
    else:
        values = as_reals(coefficients, "coefficients", 0.01, 100)
        if values.ndim != 1 or not 0 < values.size < ell_max:
            raise ValueError(
                f"coefficients must list alpha_2, alpha_3, ... up to ell_max = {ell_max}, "
                f"which is 1 to {ell_max - 1} values, got shape {values.shape}"
            )
    return [float(value) for value in values]


def _list_text(values: list[float], length: float) -> str:
    """The list with as many digits as fit."""
    for digits in range(17, _FEWEST_DIGITS - 1, -1):
        entries = [repr(float(f"{value:.{digits}g}")) for value in values]
        if len(",".join(entries)) > length:
            while len(entries) > 1 and entries[-1] == entries[-2]:  # CLASS repeats the last entry
                entries.pop()
        if len(text := ",".join(entries)) <= length:
            return text
    raise ValueError(
        f"these {len(values)} coefficients do not fit mainline CLASS's limit of 1024 characters, even at "
        f"{_FEWEST_DIGITS} digits; give fewer (the last one is repeated) or use CLASS++"
    )


def _omega_per_neutrino(T_cmb: float) -> float:
    """Ω h² of one massless species."""
    from scipy.constants import G, Stefan_Boltzmann, c, parsec

    critical_density = 3 * (0.1 * c / parsec) ** 2 / (8 * math.pi * G)  # J/m³ at h = 1
    temperature = NEUTRINO_TO_PHOTON_TEMPERATURE * T_cmb
    return float(7 / 8 * 4 * Stefan_Boltzmann / c * temperature**4 / critical_density)


def class_parameters(
    log10_G_eff: float,
    *,
    N_eff: float = N_EFF,
    N_free_streaming: float = 0.0,
    T_cmb: float = T_CMB,
    ell_max: IntegerLike = DEFAULT_ELL_MAX,
    coefficients: Literal["exact", "oldengott"] | ArrayLike = "exact",
    flavor: Flavor | None = None,
) -> Parameters:
    """A dict for classy.Class().set(), for massless neutrinos with G_eff in MeV⁻².

    `N_free_streaming` of the `N_eff` species do not interact. `coefficients` is "exact", "oldengott" or
    your own α_2, α_3, ..., whose last value serves up to `ell_max`. `flavor` is "class" (mainline) or
    "classpp" (classy-community), and defaults to the one that is installed.

    >>> class_parameters(-1.5, ell_max=4, coefficients="oldengott", flavor="class")["beta_idr"]
    '0.4,0.43,0.46'
    """
    coupling, total = as_real(log10_G_eff, "log10_G_eff"), as_real(N_eff, "N_eff")
    free, temperature = as_real(N_free_streaming, "N_free_streaming"), as_real(T_cmb, "T_cmb")
    if not 0 <= free < total:
        raise ValueError(f"N_free_streaming must be at least 0 and below N_eff = {total}, got {free}")
    if not 0.1 <= temperature <= 100:
        raise ValueError(f"T_cmb must be from 0.1 to 100 K, got {temperature}")
    last = as_integer(ell_max, "ell_max", 4, 10_000)
    values = _coefficient_values(coefficients, last)
    name = installed_flavor() if flavor is None else as_choice(flavor, "flavor", SOLVERS)
    solver = SOLVERS[name]
    if coupling > solver.max_log10_G_eff:
        raise ValueError(
            f"log10_G_eff = {coupling:g} is beyond {solver.max_log10_G_eff:g}, the most that "
            f"{solver.title} integrates reliably on this route; {solver.beyond}"
        )

    # The rates at z = 10⁷. Mainline refuses dark matter that decouples before its first time step.
    rate, floor = (
        -float(opacity(10**x, 1e-7, T_cmb=temperature)) for x in (coupling, _NEGLIGIBLE_LOG10_G_EFF)
    )
    return {
        "T_cmb": temperature,
        "N_ur": free,
        "N_idr": total - free,
        "idr_nature": "free_streaming",
        "l_max_idr": last,
        "nindex_idm_dr": 4,
        "b_idr": rate / ((total - free) * _omega_per_neutrino(temperature)),
        "beta_idr": _list_text(values, _MAINLINE_LIST_LENGTH if name == "class" else math.inf),
        solver.fraction_key: _DARK_MATTER_FRACTION,
        "a_idm_dr": solver.drag_share * max(rate, floor) / (_DARK_MATTER_FRACTION * _TYPICAL_OMEGA_CDM),
        "alpha_idm_dr": _DAMPING_SHARE / solver.drag_share,
        "idm_dr_tight_coupling_trigger_tau_c_over_tau_k": solver.trigger,
        "idm_dr_tight_coupling_trigger_tau_c_over_tau_h": solver.trigger,
        "idr_streaming_approximation": 1,
        **solver.settings,
    }
