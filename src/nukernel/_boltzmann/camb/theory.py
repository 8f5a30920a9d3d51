"""Cobaya's CAMB, with the interaction."""

from __future__ import annotations

import importlib
import sys
from typing import Any
from unittest import mock

from cobaya.component import ComponentNotInstalledError
from cobaya.log import LoggedError
from cobaya.theories import camb as cobaya_camb

from ..collision_terms import matrices
from ..neutrinos import OutOfRangeError
from ..sampling import INTERACTION_PARAMS, reject, require_one_coupling, split_off
from . import build
from .interaction import add_interaction, load_camb

_module = importlib.import_module(cobaya_camb.CAMB.__module__)


class _Transfers(_module.CambTransfers):  # type: ignore[misc, name-defined]
    """The slow step. The coupling is its input, so Cobaya's cache runs it again when that changes."""

    def get_can_support_params(self) -> Any:
        return {*super().get_can_support_params(), *INTERACTION_PARAMS}

    def initialize_with_params(self) -> None:
        require_one_coupling(self, self.input_params)
        super().initialize_with_params()


class CAMB(cobaya_camb.CAMB):  # type: ignore[misc]
    """Cobaya's `camb`, which also takes log10_G_eff or G_eff, and N_free_streaming.

    Its options `coefficients`, `operator`, `statistics` and `basis_size` are those of spectra.
    """

    coefficients: Any = "exact"
    operator: Any = "ansatz"
    statistics: Any = "maxwell-boltzmann"
    basis_size: Any = None

    def _choices(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("coefficients", "operator", "statistics", "basis_size")
        }

    def initialize(self) -> None:
        if self.path not in (None, "global"):
            raise LoggedError(self.log, "this class runs nukernel's own build of CAMB; remove its `path`")
        try:
            matrices(**self._choices())
            camb = load_camb()
        except ImportError as error:
            raise ComponentNotInstalledError(self.log, str(error)) from None
        except (ValueError, TypeError) as error:
            raise LoggedError(self.log, str(error)) from None
        # Cobaya can only load a module named camb, which would be the user's own or would shadow it.
        with mock.patch.object(_module, "load_external_module", return_value=camb):
            super().initialize()
        if self.extra_args.get("WantVectors"):
            raise LoggedError(self.log, "vector modes have no collision term")

    def get_helper_theories(self) -> dict[str, Any]:
        with mock.patch.object(_module, "CambTransfers", _Transfers):
            helpers: dict[str, Any] = super().get_helper_theories()
        return helpers

    def set(self, params_values_dict: dict[str, Any], state: dict[str, Any]) -> Any:
        ours, rest = split_off(params_values_dict, INTERACTION_PARAMS)
        params = super().set(rest, state)
        try:
            return params and add_interaction(params, **ours, **self._choices())
        except OutOfRangeError as error:
            return reject(self, error)

    @classmethod
    def is_installed(cls, **_: Any) -> bool:
        return build.location().is_dir()

    @classmethod
    def install(cls, **_: Any) -> bool:
        """For cobaya-install."""
        return build.install(None, lambda message: print(message, file=sys.stderr)).is_dir()
