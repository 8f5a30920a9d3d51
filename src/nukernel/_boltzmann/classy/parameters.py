"""Parameters that make an unpatched CLASS evolve self-interacting neutrinos.

The neutrinos are CLASS's interacting dark radiation, whose self-interaction damps multipole l at the
rate beta_idr[l] b_idr Ω_idr h² ((1+z)/10⁷)⁴. docs/boltzmann-codes.md explains each further setting.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ..._collision.rates import N_EFF, T_CMB, opacity
from ..._support.arguments import IntegerLike, as_choice, as_integer, as_real
from ..neutrinos import UNSET, Coefficients, OutOfRangeError, Unset, as_coupling, coefficient_values, within
from .base import SEARCH_TARGETS, USE_CAMB, Base, agrees, number, omega_per_neutrino
from .flavors import AGAINST_MASSIVE_SPECIES, SOLVERS, Flavor, Parameters, installed_flavor, with_output


class _Default(float):
    """A default that can be told from the same number given on purpose."""


_DEFAULT_N_EFF, _DEFAULT_T_CMB = _Default(N_EFF), _Default(T_CMB)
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


# The streaming approximation waits until the rate times τ is below this. It also needs kτ > 50, so the
# sound waves have then died out.
_STREAMING_RATE = 20.0

_SAME_N_EFF = 0.005  # CLASS's own advice for N_ur has moved by this much
_FEWEST_INTERACTING = 0.1  # beside massive species; less is only the rounding of N_eff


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


def _temperature(base: Base, T_cmb: float) -> float:
    ours = within(T_cmb, "T_cmb", 0.1, 100, "K")
    if (found := base.take_temperature()) is None:
        return ours
    key, theirs = found
    if not isinstance(T_cmb, _Default) and not math.isclose(theirs, ours, rel_tol=1e-5):
        raise ValueError(f"T_cmb = {ours:g} conflicts with the base's {key}, which gives {theirs:g}")
    return within(theirs, "T_cmb", 0.1, 100, "K")


def _massless_species(base: Base, N_eff: float, T_cmb: float) -> float:
    total, asked = as_real(N_eff, "N_eff"), not isinstance(N_eff, _Default)
    key, theirs = base.take_species(T_cmb) or (None, 0.0)
    massive = base.massive_species()
    if key not in (None, "Neff") and not asked:
        massless = theirs
    elif massive is None:
        raise ValueError("only CLASS can count these massive species toward N_eff; give N_ur, and no N_eff")
    else:
        implied = theirs if key == "Neff" else theirs + massive
        if key and asked and abs(implied - total) > _SAME_N_EFF:
            raise ValueError(f"N_eff = {total:g} conflicts with the base's {key}, which gives {implied:.5g}")
        massless = (implied if key and not asked else total) - massive
    if massive != 0 and massless < _FEWEST_INTERACTING:
        raise OutOfRangeError(
            f"the massive species (N_ncdm) leave {massless:.2g} of N_eff to interact, since they "
            f"stream freely on this route; for massive neutrinos that interact, {USE_CAMB}"
        )
    return massless


def _hierarchy_length(base: Base, ell_max: IntegerLike) -> int:
    ours = as_integer(ell_max, "ell_max", 4, 10_000)
    if (found := base.take("l_max_idr")) is None:
        return ours
    if ours not in (DEFAULT_ELL_MAX, found[1]):
        raise ValueError(f"ell_max = {ours} conflicts with the base's l_max_idr = {found[1]:g}")
    return as_integer(found[1], "l_max_idr", 4, 10_000)


def _dark_radiation(flavor: str, coupling: float, interacting: float, T_cmb: float) -> Parameters:
    solver = SOLVERS[flavor]
    # The rates at z = 10⁷. Mainline refuses dark matter that decouples before its first time step.
    rate, floor = (-float(opacity(10**x, 1e-7, T_cmb=T_cmb)) for x in (coupling, _NEGLIGIBLE_LOG10_G_EFF))
    return {
        "N_idr": interacting,
        "idr_nature": "free_streaming",
        "nindex_idm_dr": 4,
        "b_idr": rate / (interacting * omega_per_neutrino(T_cmb)),
        solver.fraction_key: _DARK_MATTER_FRACTION,
        "a_idm_dr": solver.drag_share * max(rate, floor) / (_DARK_MATTER_FRACTION * _TYPICAL_OMEGA_CDM),
        "alpha_idm_dr": _DAMPING_SHARE / solver.drag_share,
        "idm_dr_tight_coupling_trigger_tau_c_over_tau_k": solver.trigger,
        "idm_dr_tight_coupling_trigger_tau_c_over_tau_h": solver.trigger,
        "evolver": 1,  # the stiff solver
    }


def _precision(flavor: str, theirs: Parameters) -> Parameters:
    """Ours, or the user's where that is the more careful one."""
    solver = SOLVERS[flavor]
    # CLASS times the streaming approximation by the drag alone, which is a fixed share of the rate.
    choices = {
        "idr_streaming_approximation": (1, min),
        "idr_streaming_trigger_tau_c_over_tau": (1 / (_STREAMING_RATE * solver.drag_share), max),
        **{key: (value, min) for key, value in solver.tolerance.items()},
    }
    return {
        key: type(ours)(careful(ours, number(key, theirs.get(key, ours))))
        for key, (ours, careful) in choices.items()
    }


def _merged(theirs: Parameters, ours: Parameters, flavor: str) -> Parameters:
    for key in theirs.keys() & ours.keys():
        if not agrees(key, theirs[key], ours[key]):
            raise ValueError(
                f"the base's {key} = {theirs[key]} conflicts with {ours[key]}, which this route needs"
            )
    merged = {**theirs, **ours}
    if flavor == "classpp" and "theta_s_100" in merged and "100*theta_s" not in merged:
        merged["100*theta_s"] = merged.pop("theta_s_100")
    return with_output(merged, flavor) if merged.keys() & SEARCH_TARGETS else merged


def class_parameters(
    log10_G_eff: float | Unset = UNSET,
    *,
    G_eff: float | None = None,
    base: Mapping[str, Any] | None = None,
    N_eff: float = _DEFAULT_N_EFF,
    N_free_streaming: float = 0.0,
    T_cmb: float = _DEFAULT_T_CMB,
    ell_max: IntegerLike = DEFAULT_ELL_MAX,
    coefficients: Coefficients = "exact",
    flavor: Flavor | None = None,
) -> Parameters:
    """A dict for classy.Class().set(): your settings in `base`, checked, with the interaction added.

    G_eff is in MeV⁻². `N_eff` and `T_cmb` default to what `base` says. Its massive species count toward
    `N_eff` and stream freely, as do `N_free_streaming` of the massless ones. `coefficients` is "exact",
    "fermi-dirac", "oldengott" or your own α_2, α_3, ..., whose last value serves up to `ell_max`. `flavor`
    is "class" (mainline) or "classpp" (classy-community), and defaults to the one that is installed.

    >>> planck = {"N_ur": 2.0308, "N_ncdm": 1, "m_ncdm": 0.06}
    >>> merged = class_parameters(-1.5, base=planck, flavor="class")
    >>> merged["N_ur"], merged["N_idr"], merged["m_ncdm"]
    (0.0, 2.0308, 0.06)
    """
    coupling, theirs = as_coupling(log10_G_eff, G_eff), Base({} if base is None else base)
    temperature = _temperature(theirs, T_cmb)
    massless, free = (
        _massless_species(theirs, N_eff, temperature),
        as_real(N_free_streaming, "N_free_streaming"),
    )
    if not 0 <= free < massless:
        raise OutOfRangeError(
            f"N_free_streaming must be at least 0 and below {massless:g}, "
            f"the massless part of N_eff, got {free}"
        )
    last = _hierarchy_length(theirs, ell_max)
    values = coefficient_values(coefficients, last).tolist()
    name = installed_flavor() if flavor is None else as_choice(flavor, "flavor", SOLVERS)
    solver = SOLVERS[name]
    if coupling > solver.max_log10_G_eff:
        raise OutOfRangeError(
            f"log10_G_eff = {coupling:g} is beyond {solver.max_log10_G_eff:g}, the most that {solver.title} "
            f"integrates reliably on this route; {solver.beyond}"
        )

    ours = {
        "T_cmb": temperature,
        "N_ur": free,
        "l_max_idr": last,
        "beta_idr": _list_text(values, _MAINLINE_LIST_LENGTH if name == "class" else math.inf),
        **_dark_radiation(name, coupling, massless - free, temperature),
    }
    # The guards catch what is added to the dict later. Whoever gives N_eff may have left room for a mass.
    guards = solver.against_other_modes | (
        AGAINST_MASSIVE_SPECIES if base is None and isinstance(N_eff, _Default) else {}
    )
    return _merged(theirs.settings, ours, name) | _precision(name, theirs.settings) | guards
