"""Cobaya's CLASS, with the interaction."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from cobaya.log import LoggedError
from cobaya.theories.classy import classy

from ..._support.streams import without_lines
from ..models.base import Interaction
from ..models.contact import Contact
from ..neutrinos import OutOfRangeError
from ..sampling import Interacting, split_off
from .base import SEARCH_TARGETS, USE_CAMB
from .flavors import installed_flavor
from .no_output import LISTS, has_output
from .parameters import merged_parameters, require_servable

_SPECIES = ("N_free_streaming", "N_eff")
# Stand-ins for sampled values, well inside the route's range. Any other parameter may be 1.
_HARMLESS = {
    **dict.fromkeys(("log10_G_eff", "G_eff", "N_free_streaming", "deg_ncdm", "T_ncdm", "ksi_ncdm"), 0.0),
    **dict.fromkeys(("N_eff", "Neff", "N_ur"), 100.0),
}
_HMCODE_VERSION = ("hmcode_version", "hmcode version")
_DARK_MATTER_WARNING = b"you have requested interacting dark matter"


class CLASS(Interacting, classy):  # type: ignore[misc]
    """CLASS with self-interacting neutrinos, as nukernel implements Mogensen, Hannestad and Tram (2026)."""

    model: str
    flavours: Any
    kind: str
    mixing: Any
    _has_distances = True
    _sigma_k_max = 0.0

    def initialize(self) -> None:
        self._read_options()
        super().initialize()
        self._fixed = split_off(self.extra_args, self._family.names)[0]

    def get_can_support_params(self) -> list[str]:
        return [*super().get_can_support_params(), *self._family.names, *_SPECIES]

    def initialize_with_params(self) -> None:
        given = {*self.input_params, *self.extra_args, *self.get_requirements()}
        self._require_parameters(given)
        if "r" in self.input_params or self.extra_args.get("r"):
            raise LoggedError(self.log, f"r asks for tensor modes, which the CLASS route lacks; {USE_CAMB}")
        if "N_eff" in given and (others := given & {"N_ur", "Neff", "omega_ur", "Omega_ur"}):
            raise LoggedError(self.log, f"N_eff is the total number of species here; remove {others.pop()}")
        super().initialize_with_params()

    def initialize_with_provider(self, provider: Any) -> None:
        """Meet a conflict now. During the chain it would only reject every point."""
        super().initialize_with_provider(provider)
        constants = provider.model.parameterization.constant_params()
        names = [*self.input_params, *self.input_params_extra]
        point = {name: constants.get(name, _HARMLESS.get(name, 1.0)) for name in names}
        try:
            stand_in, coefficients = require_servable(self._family.stand_in())
            # A power law would need a run of the background, which these values cannot give.
            self._settings(point, None if isinstance(stand_in, Contact) else Contact.checked(0, coefficients))
        except (ValueError, TypeError) as error:
            raise LoggedError(self.log, "%s", error) from None

    def must_provide(self, **requirements: Any) -> Any:
        """Cobaya drops sigma_R's k_max as it reads it, and then fails on any further requirement."""
        if "sigma_R" in requirements:
            self._sigma_k_max = max(self._sigma_k_max, requirements["sigma_R"].get("k_max", 2))
        needed = super().must_provide(**requirements)
        for key, options in self.requested().items():
            if key[0] == "sigma_R":
                options.setdefault("k_max", self._sigma_k_max)
        return needed

    def _settings(self, values: dict[str, Any], interaction: Interaction | None = None) -> dict[str, Any]:
        given = {self.translate_param(name): value for name, value in values.items()} | self.extra_args
        strengths, rest = split_off(given, self._family.names)
        species, base = split_off(rest, _SPECIES)
        if not base["output"]:
            base.pop("non_linear", None)
            base.pop("hmcode_version", None)
        # ΛCDM takes the same route, so that its numerical errors cancel.
        interaction = interaction or self._interaction(strengths) or Contact.checked(-1000)
        merged = merged_parameters(interaction, base, ell_max=self.ell_max, **species)
        if not has_output(base) and not merged.keys() & SEARCH_TARGETS:  # the background needs no collisions
            return split_off(merged, LISTS)[1] | {"output": base["output"]}
        return merged

    def set(self, params_values_dict: dict[str, Any]) -> None:
        self.classy.set(**self._settings(params_values_dict))

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params_values_dict: Any) -> Any:
        non_linear = self.extra_args["output"] and str(self.extra_args["non_linear"]).lower() != "none"
        if non_linear and self._non_linear_model():
            self._say_once(
                "non-linear",
                f"{self.extra_args['non_linear']} is not calibrated for interacting neutrinos; check "
                "what it does to your result. The dark matter that this route couples to them is negligible.",
            )
        noisy = non_linear and installed_flavor() == "classpp"
        try:
            with without_lines(_DARK_MATTER_WARNING) if noisy else nullcontext():
                return super().calculate(state, want_derived, **params_values_dict)
        except OutOfRangeError as error:
            return self._reject(error)

    def _require_within_range(self, values: Mapping[str, Any]) -> None:
        self._settings(dict(values), self._family.at({**self._fixed, **values}))

    def _last_multipole(self) -> int:
        return int(self.extra_args.get("l_max_scalars") or 0)

    def _non_linear_model(self) -> tuple[str, list[str]] | None:
        name, wanted = str(self.extra_args.get("non_linear")).lower(), self.requested()
        power = any(key[:2] == ("Pk_grid", True) for key in wanted)
        uses = ["matter power"] * power + ["lensing"] * ("Cl" in wanted)
        return (self._hmcode() if "hmcode" in name else name, uses) if uses and name != "none" else None

    def _hmcode(self) -> str:
        """CLASS++ has the version of 2016 alone. Mainline CLASS gives that for "2015" too."""
        given = [value for key, value in self.extra_args.items() if key.lower() in _HMCODE_VERSION]
        is_older = installed_flavor() == "classpp" or any(year in str(given) for year in ("15", "16"))
        return "HMcode (2016)" if is_older else "HMcode (2020)"

    @classmethod
    def get_path(cls, path: str) -> str:
        """Cobaya names the folder after the class. Ours is for those who have installed there."""
        ours, cobayas = super().get_path(path), classy.get_path(path)
        return str(ours if os.path.isdir(ours) and not os.path.isdir(cobayas) else cobayas)

    @classmethod
    def install(cls, **options: Any) -> bool:
        return bool(classy.install(**options))
