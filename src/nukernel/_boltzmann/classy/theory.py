"""Cobaya's CLASS, with the interaction."""

from __future__ import annotations

from typing import Any

from cobaya.log import LoggedError
from cobaya.theories.classy import classy

from ..neutrinos import OutOfRangeError
from ..sampling import INTERACTION_PARAMS, reject, require_one_coupling, split_off
from .base import USE_CAMB
from .parameters import DEFAULT_ELL_MAX, class_parameters

_PARAMS = (*INTERACTION_PARAMS, "N_eff")
# Stand-ins for sampled values, well inside the route's range. Any other parameter may be 1.
_HARMLESS = {
    **dict.fromkeys(("log10_G_eff", "G_eff", "N_free_streaming", "deg_ncdm", "T_ncdm", "ksi_ncdm"), 0.0),
    **dict.fromkeys(("N_eff", "Neff", "N_ur"), 100.0),
}


class CLASS(classy):  # type: ignore[misc]
    """Cobaya's `classy`, which also takes log10_G_eff or G_eff, N_free_streaming and the total N_eff.

    Its options `coefficients` and `ell_max` are those of class_parameters.
    """

    coefficients: Any = "exact"
    ell_max: int = DEFAULT_ELL_MAX
    ignore_obsolete: bool = True  # CLASS++ has no version that Cobaya could compare with mainline's

    def get_can_support_params(self) -> list[str]:
        return [*super().get_can_support_params(), *_PARAMS]

    def initialize_with_params(self) -> None:
        require_one_coupling(self, [*self.input_params, *self.extra_args])
        if "r" in self.input_params or self.extra_args.get("r"):
            raise LoggedError(self.log, f"r asks for tensor modes, which the CLASS route lacks; {USE_CAMB}")
        given = {*self.input_params, *self.extra_args}
        if "N_eff" in given and (others := given & {"N_ur", "Neff", "omega_ur", "Omega_ur"}):
            raise LoggedError(self.log, f"N_eff is the total number of species here; remove {others.pop()}")
        super().initialize_with_params()

    def initialize_with_provider(self, provider: Any) -> None:
        """Meet a conflict now. During the chain it would only reject every point."""
        super().initialize_with_provider(provider)
        constants = provider.model.parameterization.constant_params()
        point = {name: constants.get(name, _HARMLESS.get(name, 1.0)) for name in self.input_params}
        try:
            self._settings(point)
        except (ValueError, TypeError) as error:
            raise LoggedError(self.log, str(error)) from None

    def _settings(self, values: dict[str, Any]) -> dict[str, Any]:
        given = {self.translate_param(name): value for name, value in values.items()} | self.extra_args
        ours, base = split_off(given, _PARAMS)
        if not base["output"]:
            base.pop("non_linear", None)
            base.pop("hmcode_version", None)
        return class_parameters(base=base, coefficients=self.coefficients, ell_max=self.ell_max, **ours)

    def set(self, params_values_dict: dict[str, Any]) -> None:
        self.classy.set(**self._settings(params_values_dict))

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params_values_dict: Any) -> Any:
        try:
            return super().calculate(state, want_derived, **params_values_dict)
        except OutOfRangeError as error:
            return reject(self, error)
