"""Reads a user's CLASS settings: what they say of the neutrinos, and whether this route can serve them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._collision.rates import NEUTRINO_TO_PHOTON_TEMPERATURE
from ..._support.arguments import describe
from .flavors import Parameters

USE_CAMB = "use the CAMB route (nukernel.spectra, add_interaction or nukernel.cobaya.CAMB)"

_DEFAULT_T_NCDM = 0.71611
# CLASS++ also writes these as NAME.field, for a NAME whose NAME.type is the first word.
_DOTTED = {
    "ur": {"N": "N_ur", "Omega": "Omega_ur", "omega": "omega_ur"},
    "photons": {"T_cmb": "T_cmb", "Omega": "Omega_g"},
}
# Each of these is refused unless it has the value that leaves it idle, as in CLASS's explanatory.ini.
_DARK_SECTOR: dict[str, Any] = {
    **dict.fromkeys(("N_idr", "N_dg", "xi_idr", "a_idm_dr", "a_dark", "Gamma_0_nadm", "b_idr", "b_dark"), 0),
    **{f"{amount}_{species}": 0 for amount in ("Omega", "omega", "f") for species in ("idm", "idm_dr")},
    **dict.fromkeys(("cross_idm_b", "n_index_idm_b", "u_idm_g", "cross_idm_g", "n_index_idm_g"), 0),
    **dict.fromkeys(("f_idm_drmd", "delta_Neff_drmd", "G_eff_ur", "N_ncdm_interacting"), 0),
    **dict.fromkeys(("nindex_idm_dr", "n_index_idm_dr", "nindex_dark"), 4),
    **dict.fromkeys(("alpha_idm_dr", "alpha_dark", "beta_idr", "beta_dark"), 1.5),
    **dict.fromkeys(("ceff2_ur", "cvis2_ur"), 1 / 3),
    "stat_f_idr": 7 / 8,
    "idr_nature": "free_streaming",
    "log10_G_eff_ur": None,
}
# With one of these, CLASS searches for a parameter and reads its input again at every step.
SEARCH_TARGETS = (
    *("100*theta_s", "theta_s_100", "sigma8", "S8", "Omega_scf"),
    *("Omega_dcdmdr", "omega_dcdmdr", "Omega_ini_dcdm", "omega_ini_dcdm"),
)
_MASSIVE_FIELDS = ("m", "T", "deg", "ksi", "Omega", "omega", "use_psd_file")
# Every plain key that this route reads. CLASS would pass over one in another case, and we would too.
_KEYS = {
    *_DARK_SECTOR,
    *SEARCH_TARGETS,
    *(f"{field}_ncdm" for field in _MASSIVE_FIELDS[:-1]),
    *("N_ur", "N_eff", "Neff", "omega_ur", "Omega_ur", "T_cmb", "omega_g", "Omega_g", "h", "H0"),
    *("N_ncdm", "N_ncdm_standard", "use_ncdm_psd_files", "omega_cdm", "Omega_cdm", "modes", "ic", "output"),
    *("l_max_ur", "l_max_idr", "evolver", "tol_perturb_integration", "ncdm_fluid_trigger_tau_over_tau_k"),
    *("ur_fluid_approximation", "ur_fluid_trigger_tau_over_tau_k", "radiation_streaming_approximation"),
    *("radiation_streaming_trigger_tau_over_tau_k", "idr_streaming_approximation"),
    *("idr_streaming_trigger_tau_over_tau_k", "idr_streaming_trigger_tau_c_over_tau"),
    "tol_perturbations_integration",
}
_FIELDS = {"type", *_MASSIVE_FIELDS, *(field for fields in _DOTTED.values() for field in fields)}


def omega_of_photons(T_cmb: float) -> float:
    """Ω h²."""
    from scipy.constants import G, Stefan_Boltzmann, c, parsec

    critical_density = 3 * (0.1 * c / parsec) ** 2 / (8 * math.pi * G)  # J/m³ at h = 1
    return float(4 * Stefan_Boltzmann / c * T_cmb**4 / critical_density)


def omega_per_neutrino(T_cmb: float) -> float:
    return 7 / 8 * omega_of_photons(NEUTRINO_TO_PHOTON_TEMPERATURE * T_cmb)


def numbers(key: str, value: Any) -> list[float]:
    """A number or a list of them, as itself or as CLASS's text."""
    try:
        parts = value.strip("[]() ").split(",") if isinstance(value, str) else np.ravel(value)
        found = [float(part) for part in parts]
    except (TypeError, ValueError):
        found = []
    if not found or not all(map(math.isfinite, found)):
        raise ValueError(f"{key} must be a number, got {describe(value)}")
    return found


def number(key: str, value: Any) -> float:
    first, *rest = numbers(key, value)
    if rest:
        raise ValueError(f"{key} must be one number, with a point for decimals, got {describe(value)}")
    return first


def agrees(key: str, value: Any, expected: Any) -> bool:
    if isinstance(expected, str) or expected is None:
        return str(value).strip().lower() == expected
    return all(math.isclose(found, expected, rel_tol=1e-3) for found in numbers(key, value))


class Base:
    """The user's settings. What a take_ method has read is no longer among them."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
            raise TypeError(f"base must be a dict of CLASS's settings, got {describe(given)}")
        self.settings: Parameters = {key.strip(): value for key, value in given.items()}
        self._refuse_other_cases()
        self._species = {
            key.removesuffix(".type"): str(value).strip()
            for key, value in self.settings.items()
            if key.endswith(".type")
        }
        self._undot()
        self._refuse_other_modes()
        self._refuse_other_interactions()

    def _refuse_other_cases(self) -> None:
        for key in self.settings:
            name, dot, last = key.rpartition(".")
            known = _FIELDS if dot else _KEYS
            if last not in known and (
                meant := sorted(each for each in known if each.lower() == last.lower())
            ):
                spellings = " or ".join(name + dot + each for each in meant)
                raise ValueError(
                    f"{key} differs from {spellings} only in letter case, which CLASS does not ignore"
                )

    def _undot(self) -> None:
        for name, kind in self._species.items():
            if kind not in _DOTTED:
                continue
            del self.settings[f"{name}.type"]
            for field, plain in _DOTTED[kind].items():
                if f"{name}.{field}" in self.settings:
                    self._one_of(f"{name}.{field}", plain)
                    self.settings[plain] = self.settings.pop(f"{name}.{field}")
            if kind == "ur" and (rest := [key for key in self.settings if key.startswith(f"{name}.")]):
                raise ValueError(
                    f"{rest[0]}: for a massless species, the CLASS route takes only N, Omega or omega"
                )

    def _refuse_other_modes(self) -> None:
        modes, conditions = (str(self.settings.get(key, "")).lower() for key in ("modes", "ic"))
        for letter, kind in (("t", "tensor"), ("v", "vector")):
            if letter in modes:
                advice = (
                    USE_CAMB
                    if letter == "t"
                    else "the CAMB route adds tensor modes, but none has vector modes"
                )
                raise ValueError(f"modes = {modes}: CLASS's dark radiation has no {kind} modes; {advice}")
        if re.search("bi|cdi|nid|niv", conditions):
            raise ValueError(
                f"ic = {conditions}: CLASS's dark radiation has no isocurvature modes; {USE_CAMB}"
            )

    def _refuse_other_interactions(self) -> None:
        used = [
            f"{key} = {self.settings[key]}"
            for key, idle in _DARK_SECTOR.items()
            if key in self.settings and not agrees(key, self.settings[key], idle)
        ]
        used += [
            f"{name}.type = {kind}"
            for name, kind in self._species.items()
            if re.search("idr|interacting", kind)
        ]
        if used:
            raise ValueError(
                f"{', '.join(used)}: nukernel runs the neutrinos as CLASS's interacting dark radiation, "
                "so it allows no other use of that sector, and no other change to the neutrinos. The "
                "CAMB route has a collision term of its own"
            )
        for key in _DARK_SECTOR:
            self.settings.pop(key, None)
        for key in ("omega_cdm", "Omega_cdm"):
            if key in self.settings and number(key, self.settings[key]) <= 0:
                raise ValueError(f"{key} = 0: CLASS skips the interaction without dark matter; {USE_CAMB}")

    def _one_of(self, *keys: str) -> str | None:
        found = [key for key in keys if key in self.settings]
        if len(found) > 1:
            raise ValueError(f"{' and '.join(found)} set the same thing; keep one")
        return found[0] if found else None

    def take(self, *spellings: str) -> tuple[str, float] | None:
        """The key that is there, and its value. A density Ω comes back as Ω h²."""
        if (key := self._one_of(*spellings)) is None:
            return None
        value = number(key, self.settings.pop(key))
        if value < 0:
            raise ValueError(f"{key} cannot be negative, got {value:g}")
        if key.startswith("Omega"):
            if (hubble := self._one_of("h", "H0")) is None:
                raise ValueError(f"{key} needs h or H0 beside it; give {key.lower()} instead")
            value *= (number(hubble, self.settings[hubble]) / (100 if hubble == "H0" else 1)) ** 2
        return key, value

    def take_temperature(self) -> tuple[str, float] | None:
        found = self.take("T_cmb", "omega_g", "Omega_g")
        if found and found[0] != "T_cmb":
            return found[0], (found[1] / omega_of_photons(1)) ** 0.25
        return found

    def take_species(self, T_cmb: float) -> tuple[str, float] | None:
        """The number of massless species under any of its names. Only mainline's Neff is the total."""
        found = self.take("N_ur", "N_eff", "omega_ur", "Omega_ur", "Neff")
        if found and found[0].lower() == "omega_ur":
            return found[0], found[1] / omega_per_neutrino(T_cmb)
        return found

    def _massive_fields(self) -> list[dict[str, float]]:
        count = self._one_of("N_ncdm", "N_ncdm_standard")
        size = int(number(count, self.settings[count])) if count else 0
        if not 0 <= size <= 100:
            raise ValueError(f"{count} must be from 0 to 100, got {size}")
        listed: list[dict[str, float]] = [{} for _ in range(size)]
        dotted = {name: kind for name, kind in self._species.items() if kind.startswith("ncdm")}
        named: dict[str, dict[str, float]] = {
            name: {"other": kind != "ncdm_standard"} for name, kind in dotted.items()
        }
        for field in _MASSIVE_FIELDS:
            key = "use_ncdm_psd_files" if field == "use_psd_file" else f"{field}_ncdm"
            if size and key in self.settings:
                values = numbers(key, self.settings[key])
                if len(values) not in (1, size):
                    raise ValueError(f"{key} has {len(values)} entries, but {count} = {size}")
                for index, fields in enumerate(listed):
                    fields[field] = values[index % len(values)]
            for name, fields in named.items():
                if (key := f"{name}.{field}") in self.settings:
                    fields[field] = number(key, self.settings[key])
        return [*listed, *named.values()]

    def massive_species(self) -> float | None:
        """What the massive species add to N_eff, or None where only CLASS can tell."""
        total = 0.0
        for fields in self._massive_fields():
            rescaled = fields.get("m") and (fields.get("Omega") or fields.get("omega"))
            if rescaled or fields.get("use_psd_file") or fields.get("other"):
                return None
            potential = (fields.get("ksi", 0) / math.pi) ** 2
            temperature = fields.get("T", _DEFAULT_T_NCDM) / NEUTRINO_TO_PHOTON_TEMPERATURE
            total += fields.get("deg", 1) * temperature**4 * (1 + (30 * potential + 15 * potential**2) / 7)
        return total
