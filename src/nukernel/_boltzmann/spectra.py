"""One call from a coupling to the CMB and matter spectra, on either code."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from .._collision.rates import N_EFF, T_CMB
from .._collision.statistics import Statistics
from .._support.arguments import IntegerLike, as_choice, as_integer, describe
from .._support.arrays import Floats
from .camb import runs as camb_runs
from .classy import runs as class_runs
from .collision_terms import Operator
from .interactions import Strength, as_interaction
from .models.base import Interaction
from .neutrinos import UNSET, Coefficients, Universe, within

CODES: dict[str, Callable[..., dict[str, Floats]]] = {"camb": camb_runs.run, "class": class_runs.run}
DEFAULT_L_MAX = 2500
L_MAX_RANGE = (10, 10_000)
WAVENUMBERS = np.geomspace(1e-4, 10, 501)  # the same for every run, so that two P(k) can be divided

# (default, least, most). The defaults are close to the Planck 2018 fit. Far outside these ranges the codes
# stop the process or run for hours.
COSMOLOGY = {
    "omega_b": (0.02237, 0.005, 0.1),
    "omega_cdm": (0.12, 0.001, 0.99),
    "h": (0.6736, 0.3, 1.0),
    "A_s": (2.1e-9, 1e-11, 2e-8),
    "n_s": (0.9649, 0.5, 1.5),
    "tau_reio": (0.0544, 0.005, 0.8),
    "YHe": (0.245, 0.1, 0.5),
    "T_cmb": (T_CMB, 2.0, 3.5),
    "Omega_k": (0.0, -0.3, 0.3),
}


def make_universe(
    cosmology: Mapping[str, float] | None = None,
    m_nu: float = 0.0,
    N_eff: float = N_EFF,
    r: float = 0.0,
    l_max: IntegerLike = DEFAULT_L_MAX,
    *,
    with_matter: bool = True,
) -> Universe:
    given = {} if cosmology is None else cosmology
    if not isinstance(given, Mapping):
        raise TypeError(f"cosmology must be a dict, got {describe(cosmology)}")
    if unknown := [key for key in given if key not in COSMOLOGY]:
        raise ValueError(
            f"cosmology has no key {describe(unknown[0])}; it takes {', '.join(COSMOLOGY)}. "
            "add_interaction and class_parameters take all of a code's own parameters"
        )
    values = {
        key: within(given.get(key, default), key, least, most, "K" if key == "T_cmb" else "")
        for key, (default, least, most) in COSMOLOGY.items()
    }
    # A curved universe has no modes beyond its curvature scale. The Hubble length is 2998 Mpc / h.
    wavenumbers = WAVENUMBERS[4 * abs(values["Omega_k"]) ** 0.5 * values["h"] / 2998 < WAVENUMBERS]
    return Universe(
        values,
        within(m_nu, "m_nu", 0, 10, "eV"),
        within(N_eff, "N_eff", 0.05, 20),
        within(r, "r", 0, 1),  # CAMB takes the tensor tilt from slow roll, which diverges at a large r
        as_integer(l_max, "l_max", *L_MAX_RANGE),
        wavenumbers if with_matter else None,
        "YHe" in given,
    )


def run(
    code: str, universe: Universe, interaction: Interaction | None, **hierarchy: Any
) -> dict[str, Floats]:
    within(hierarchy.get("N_free_streaming", 0), "N_free_streaming", 0, universe.N_eff)
    result = CODES[as_choice(code, "code", CODES)](universe, interaction, **hierarchy)
    if broken := [name for name, values in result.items() if not np.isfinite(values).all()]:
        raise RuntimeError(f"{code.upper()} gave values that are not finite in {', '.join(broken)}")
    if negative := [name for name in ("tt", "ee", "pp", "pk") if np.min(result.get(name, 0)) < 0]:
        raise RuntimeError(f"{code.upper()} gave negative power in {', '.join(negative)} for this cosmology")
    return result


def spectra(
    log10_G_eff: Strength | None = UNSET,
    *,
    G_eff: float | None = None,
    code: Literal["camb", "class"] = "camb",
    m_nu: float = 0.0,
    N_eff: float = N_EFF,
    N_free_streaming: float = 0,
    r: float = 0.0,
    l_max: IntegerLike = DEFAULT_L_MAX,
    coefficients: Coefficients = "exact",
    operator: Operator = "ansatz",
    statistics: Statistics = "maxwell-boltzmann",
    basis_size: IntegerLike | None = None,
    cosmology: Mapping[str, float] | None = None,
) -> dict[str, Floats]:
    """The spectra of a universe with self-interacting neutrinos, or of ΛCDM if log10_G_eff is None.

    The result is a dict. "ell" runs from 0 to `l_max`. "tt", "ee", "te", "bb" and "pp" are the lensed,
    dimensionless C_ℓ. "pk" is the linear P(k) today in Mpc³, at the wavenumbers "k", from 10⁻⁴ (or just
    inside the curvature scale) to 10/Mpc. A Mediator adds five numbers: its "Delta_N_eff", the total
    "N_eff_late", and the abundances "YHe", "Y_p" and "DH". It changes the default YHe, and not one that you
    give.

    - `log10_G_eff`, or `G_eff`: the coupling in MeV⁻². In place of `log10_G_eff` you can give a model:
      a HeavyMediator, a Mediator, a PowerLaw or a Tabulated.
    - `code`: "camb", or "class" for the installed CLASS, which refuses what it cannot do.
    - `m_nu`: the sum of three equal masses, in eV.
    - `N_free_streaming`: how many of the `N_eff` species do not interact.
    - `r`: the tensor-to-scalar ratio, up to 1, with slow roll's tilt.
    - `coefficients`: "exact", "fermi-dirac", "oldengott", "light", or your own α_2, α_3, ..., whose last
      value repeats.
    - `operator`: "full" drops the paper's ansatz, on `basis_size` functions of momentum (3, or up to 8).
    - `statistics`: "maxwell-boltzmann" or "fermi-dirac".
    - `cosmology`: overrides any of `omega_b = 0.02237`, `omega_cdm = 0.12`, `h = 0.6736`, `A_s = 2.1e-9`,
      `n_s = 0.9649`, `tau_reio = 0.0544`, `YHe = 0.245`, `T_cmb = 2.7255` and `Omega_k = 0`.

    A value that would crash the Boltzmann code raises ValueError, and a run that fails raises RuntimeError.
    """
    interaction = as_interaction(log10_G_eff, G_eff, coefficients, operator, statistics, basis_size)
    universe = make_universe(cosmology, m_nu, N_eff, r, l_max)
    return run(code, universe, interaction, N_free_streaming=N_free_streaming)
