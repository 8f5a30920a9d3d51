"""Parameters that make an unpatched CLASS evolve self-interacting neutrinos, as its dark radiation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ..._collision.rates import N_EFF, T_CMB, opacity
from ..._floats.doubles import alpha
from ..._support.arguments import IntegerLike, as_choice, as_integer, as_real
from ..interactions import Strength, as_interaction
from ..models.base import Interaction
from ..models.contact import Contact
from ..models.power_law import PowerLaw
from ..neutrinos import MAX_ELL, UNSET, Coefficients, OutOfRangeError, coefficient_values, within
from . import dark_radiation, long_hierarchy
from .base import USE_CAMB, Base, agrees, number
from .dark_radiation import PIVOT
from .flavors import (
    AGAINST_MASSIVE_SPECIES,
    SOLVERS,
    Flavor,
    Parameters,
    Solver,
    installed_flavor,
)
from .no_output import guard_dicts_merged_by_hand, with_output
from .solving import solved


class _Default(float):
    """A default that can be told from the same number given on purpose."""


_DEFAULT_N_EFF, _DEFAULT_T_CMB = _Default(N_EFF), _Default(T_CMB)
DEFAULT_ELL_MAX = 17

# Mainline reads 1024 characters of a line, and its Python wrapper overruns a buffer of that size.
_MAINLINE_LIST_LENGTH = 1022 - len("beta_idr = ")
_FEWEST_DIGITS = 7

_MOST_RATE_TODAY = 2e4  # per Mpc; CLASS has no tight coupling for late times, and stalls not far beyond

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
    """What the base asks for its neutrinos, l_max_ur, is a least length. It stays for those that stream."""
    ours = as_integer(ell_max, "ell_max", 4, MAX_ELL)
    if (found := base.take("l_max_idr")) is not None:
        if ours not in (DEFAULT_ELL_MAX, found[1]):
            raise ValueError(f"ell_max = {ours} conflicts with the base's l_max_idr = {found[1]:g}")
        ours = as_integer(found[1], "l_max_idr", 4, MAX_ELL)
    return max(ours, as_integer(number("l_max_ur", base.settings.get("l_max_ur", 4)), "l_max_ur", 4, MAX_ELL))


def _hubble_rate(z: float, base: Mapping[str, Any] | None, **neutrinos: Any) -> float:
    """In 1/Mpc, from a run of CLASS's background with these very settings."""
    if base is None:
        raise ValueError(
            "a PowerLaw needs H(z_int) in your cosmology, so give all your settings as base (--base)"
        )
    # The amplitude does not move the background, and a search for it would run all of CLASS.
    kept = {key: value for key, value in base.items() if key not in ("sigma8", "S8")}
    idle = merged_parameters(Contact(-math.inf), kept, **neutrinos)
    with solved(idle, background_only=True) as cosmology:
        return float(cosmology.Hubble(z))


def require_servable(interaction: Interaction) -> tuple[Contact | PowerLaw, Coefficients]:
    if lacking := interaction._refusal("class"):
        raise ValueError(f"the CLASS route has no {lacking}; use the CAMB route, code='camb' (--code camb)")
    # CLASS's dark radiation has a power law in 1 + z, and one set of coefficients.
    assert isinstance(interaction, Contact | PowerLaw)
    assert interaction.coefficients is not None
    return interaction, interaction.coefficients


def _contact_rate(log10_G_eff: float, T_cmb: float) -> float:
    return -float(opacity(10**log10_G_eff, 1 / PIVOT, T_cmb=T_cmb))


def _require_coupling_in_range(coupling: float, solver: Solver) -> None:
    if coupling > solver.max_log10_G_eff:
        raise OutOfRangeError(
            f"log10_G_eff = {coupling:g} is beyond {solver.max_log10_G_eff:g}, the most that {solver.title} "
            f"integrates reliably on this route; {solver.beyond}"
        )


def _require_power_law_in_range(law: PowerLaw, rate: float, solver: Solver) -> None:
    for beyond, what in (
        (law.n < solver.least_n, f"n is below {solver.least_n:g}"),
        (rate > _contact_rate(solver.max_log10_G_eff, T_CMB), "its early rate is too high"),
        (rate / PIVOT ** (law.n - 1) > _MOST_RATE_TODAY, f"its rate today is above {_MOST_RATE_TODAY:g}/Mpc"),
    ):
        if beyond:
            raise OutOfRangeError(f"{solver.title} cannot integrate {law}: {what}; {USE_CAMB}")


def _merged(theirs: Parameters, ours: Parameters, flavor: str) -> Parameters:
    for key in theirs.keys() & ours.keys():
        if not agrees(key, theirs[key], ours[key]):
            raise ValueError(
                f"the base's {key} = {theirs[key]} conflicts with {ours[key]}, which this route needs"
            )
    merged = {**theirs, **ours}
    if flavor == "classpp" and "theta_s_100" in merged and "100*theta_s" not in merged:
        merged["100*theta_s"] = merged.pop("theta_s_100")
    return merged


def class_parameters(
    log10_G_eff: Strength = UNSET,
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

    - `log10_G_eff` or `G_eff`, and `coefficients`: as for spectra. A PowerLaw needs `base`, and an installed
      CLASS to find H(z_int).
    - `N_eff`: all species, by default as `base` says. The massive ones count toward it, and stream freely.
    - `N_free_streaming`: how many of the massless ones do not interact.
    - `T_cmb`: in K, by default as `base` says.
    - `ell_max`: the last multipole of the neutrino hierarchy. 17 leaves the power 0.6 % low at 10/Mpc,
      and 50 converges.
    - `flavor`: "class" (mainline) or "classpp" (classy-community), by default the one that is installed.

    >>> planck = {"N_ur": 2.0308, "N_ncdm": 1, "m_ncdm": 0.06}
    >>> merged = class_parameters(-1.5, base=planck, flavor="class")
    >>> merged["N_ur"], merged["N_idr"], merged["m_ncdm"]
    (0.0, 2.0308, 0.06)
    """
    if (interaction := as_interaction(log10_G_eff, G_eff, coefficients)) is None:
        raise TypeError("log10_G_eff must be a real number or a PowerLaw, got None")
    merged = merged_parameters(interaction, base, N_eff, N_free_streaming, T_cmb, ell_max, flavor)
    if base is None and SOLVERS["class"].fraction_key in merged:
        guard_dicts_merged_by_hand()
    return merged


def merged_parameters(
    interaction: Interaction,
    base: Mapping[str, Any] | None,
    N_eff: float = _DEFAULT_N_EFF,
    N_free_streaming: float = 0.0,
    T_cmb: float = _DEFAULT_T_CMB,
    ell_max: IntegerLike = DEFAULT_ELL_MAX,
    flavor: Flavor | None = None,
) -> Parameters:
    interaction, coefficients = require_servable(interaction)
    theirs = Base({} if base is None else base)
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
    if isinstance(interaction, Contact):
        _require_coupling_in_range(interaction.log10_G_eff, solver)
        rate = _contact_rate(interaction.log10_G_eff, temperature)
    else:
        hubble = _hubble_rate(interaction.z_int, base, N_eff=N_eff, N_free_streaming=free, T_cmb=T_cmb)
        rate = hubble * (PIVOT / (1 + interaction.z_int)) ** interaction.n / PIVOT
        _require_power_law_in_range(interaction, rate, solver)

    # The drag times CLASS's approximations, so it follows the product with the user's own coefficients.
    # Their order of magnitude is enough, and a named set then runs just as its list does.
    scale = 10.0 ** round(math.log10(values[0] / alpha(2)))
    ours = {
        "T_cmb": temperature,
        "N_ur": free,
        "l_max_idr": last,
        "beta_idr": _list_text(values, _MAINLINE_LIST_LENGTH if name == "class" else math.inf),
        **dark_radiation.settings(name, rate, interaction.n, massless - free, temperature, scale),
    }
    # The guards catch what is added to the dict later. Whoever gives N_eff may have left room for a mass.
    guards = solver.against_other_modes | (
        AGAINST_MASSIVE_SPECIES if base is None and isinstance(N_eff, _Default) else {}
    )
    precision = dark_radiation.precision(name, interaction.n, theirs.settings)
    if name == "class":
        coupling = math.log10(rate / _contact_rate(0, T_CMB)) / 2 if rate > 0 else -math.inf
        plain = interaction.n == Contact.n and free == 0
        precision |= long_hierarchy.precision(
            last, coupling, plain, None if base is None else theirs.settings
        )
    merged = _merged(theirs.settings, ours, name) | precision | guards
    return merged if base is None else with_output(merged, name)
