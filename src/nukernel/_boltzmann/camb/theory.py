"""Cobaya's CAMB, with the interaction."""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from cobaya.component import ComponentNotInstalledError
from cobaya.log import LoggedError
from cobaya.theories.camb.camb import CAMB as StockCAMB
from cobaya.theories.camb.camb import CambTransfers

from ..neutrinos import OutOfRangeError
from ..sampling import Interacting, split_off
from . import build, stamp
from .configuration import configuration_of, configured
from .interaction import attach
from .loading import load_camb
from .runs import RECOMMENDED_ACCURACY

_TOPIC = 24  # a warning's first letters, which stay when its figures change
_CHEAP_BOOST = 0.7  # at 0.6 the errors are ten times larger, and at 0.5 they are no longer smooth
_CHEAP_ETA_K, _CHEAP_ETA_K_OVER_L = 18_000, 2.5  # what lens_potential_accuracy = 1 asks for
_RENAMED = {"lens_margin": "lens_output_margin"}


@contextmanager
def _imported_as_camb(camb: Any) -> Iterator[None]:
    """Cobaya's `path: global` takes what `import camb` gives. The user's own comes back afterwards."""
    before = split_off(sys.modules, ["camb"])[0]
    sys.modules["camb"] = camb
    try:
        yield
    finally:
        del sys.modules["camb"]
        sys.modules.update(before)


def _unavailable(camb: Any, extra_args: dict[str, Any]) -> Iterator[str]:
    """Published input files ask for these."""
    for old in _RENAMED.keys() & extra_args.keys():
        yield f"CAMB {camb.__version__} has renamed {old}: write '{_RENAMED[old]}: {extra_args[old]}'"
    if (code := extra_args.get("recombination_model")) in ("CosmoRec", "HyRec"):
        try:
            camb.CAMBparams.make_class_named(code)
        except (camb.CAMBValueError, camb.CAMBError):
            yield (
                f"this build of CAMB has no {code}: write 'recombination_model: Recfast', or build with its "
                f"source, 'nukernel install camb --option {code.upper()}_PATH=FOLDER'"
            )


def _lower_accuracy(params: Any) -> None:
    params.Accuracy.AccuracyBoost *= _CHEAP_BOOST
    params.max_eta_k = min(params.max_eta_k, max(_CHEAP_ETA_K_OVER_L * params.max_l, _CHEAP_ETA_K))


class _Transfers(CambTransfers):  # type: ignore[misc]
    """The slow step. The interaction is its input, so Cobaya's cache runs it again when that changes."""

    def get_can_support_params(self) -> Any:
        return {*super().get_can_support_params(), *self.cobaya_camb._own_names}

    def initialize_with_params(self) -> None:
        theory, given = self.cobaya_camb, {*self.input_params, *self.get_requirements()}
        if twice := given & theory._fixed.keys():
            raise LoggedError(self.log, "%s is both a parameter and in extra_args; keep one", twice.pop())
        theory._require_parameters({*given, *theory._fixed})
        for name, value in RECOMMENDED_ACCURACY.items():
            if not {name, name.removeprefix("Accuracy.")} & {*given, *theory.extra_args}:
                theory.extra_args[name] = value
        super().initialize_with_params()

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **values: Any) -> Any:
        with configured(self.camb, self.cobaya_camb._configuration):
            return super().calculate(state, want_derived, **values)


class CAMB(Interacting, StockCAMB):  # type: ignore[misc]
    """CAMB with self-interacting neutrinos, as nukernel implements Mogensen, Hannestad and Tram (2026)."""

    model: str
    rates: Any
    flavours: Any
    kind: str
    mixing: Any
    path: Any
    extra_args: Any
    _has_distances = True

    def initialize(self) -> None:
        if self.path not in (None, "global"):
            raise LoggedError(self.log, "this class runs nukernel's own build of CAMB; remove its `path`")
        self._read_options()
        try:
            camb = load_camb()
        except ImportError as error:
            raise ComponentNotInstalledError(self.log, "%s", error) from None
        self._own_names = (*self._family.names, "N_free_streaming")
        self._fixed, self.extra_args = split_off(self.extra_args or {}, self._own_names)
        try:
            self._family.stand_in(
                self._fixed
            )._size()  # during the chain, a fault would only reject every point
        except (ValueError, TypeError) as error:
            raise LoggedError(self.log, "%s", error) from None
        if problems := list(_unavailable(camb, self.extra_args)):
            raise LoggedError(self.log, "%s", ". Also, ".join(problems))
        if self.extra_args.get("WantVectors"):
            raise LoggedError(self.log, "vector modes have no collision term; remove WantVectors")
        self.path, self._configuration = "global", configuration_of(camb)
        with _imported_as_camb(camb):
            super().initialize()

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **values: Any) -> Any:
        with configured(self.camb, self._configuration):
            return super().calculate(state, want_derived, **values)

    def get_helper_theories(self) -> dict[str, Any]:
        ((name, stock),) = super().get_helper_theories().items()
        self._camb_transfers = _Transfers(self, name, {"stop_at_error": self.stop_at_error}, self.timer)
        self._camb_transfers.requires = stock.requires
        self._camb_names = stock.get_can_support_params()
        return {name: self._camb_transfers}

    def set(self, params_values_dict: dict[str, Any], state: dict[str, Any]) -> Any:
        ours = {**self._fixed, **split_off(params_values_dict, self._own_names)[0]}
        # A user's rate function may also take one of CAMB's parameters.
        params = super().set(split_off(params_values_dict, ours.keys() - self._camb_names)[1], state)
        if params and self._is_cheap:
            _lower_accuracy(params)
        try:
            for message in (
                attach(params, self._interaction(ours), ours.get("N_free_streaming", 0)) if params else ()
            ):
                self._say_once(message[:_TOPIC], f"At some points, {message}.")
        except OutOfRangeError as error:
            return self._reject(error)
        except (ImportError, RuntimeError) as error:  # Cobaya would take it for a point that is ruled out
            raise LoggedError(self.log, "the interaction fails at %s: %s", ours, error) from error
        return params

    def _require_within_range(self, values: Mapping[str, Any]) -> None:
        ours = {**self._fixed, **split_off(values, self._own_names)[0]}
        interaction = self._family.at(ours)
        if params := super().set(split_off(values, self._camb_names)[0], {"params": values}):
            params.nukernel_theta = params.nukernel_standard = []  # H0 and the helium move no boundary
            attach(params, interaction, ours.get("N_free_streaming", 0))

    def _is_rejection(self, error: Exception) -> bool:
        """Cobaya wraps this one of CAMB's errors in its own."""
        return isinstance(error.__context__, self.camb.baseconfig.CAMBParamRangeError)

    def _has_cheap_runs(self) -> bool:
        return all(self.extra_args.get(name, 1) >= 1 for name in ("AccuracyBoost", "Accuracy.AccuracyBoost"))

    def _build_name(self) -> str:
        return stamp.location().name

    def _last_multipole(self) -> int:
        return int(self.extra_args.get("lmax") or 0)

    def _names_of_the_code(self) -> Collection[str]:
        return {*self._camb_names, *self.get_can_support_params()}

    def _non_linear_model(self) -> tuple[str, list[str]] | None:
        lensing = self.non_linear_sources and self.extra_attrs["WantCls"]
        uses = ["matter power"] * self.non_linear_pk + ["lensing"] * lensing
        version = self.nonlin_args.get("halofit_version", self.camb.nonlinear.halofit_default)
        if not uses or self.use_non_linear_ratio or "non_linear_model" in self.extra_args:
            return None
        return f"{'HMcode' if version.startswith('mead') else 'halofit'} ({version})", uses

    def get_version(self) -> str:
        recipe = stamp.recipe()
        return super().get_version() + (f".custom.{recipe.label()}" if recipe and recipe.label() else "")

    @classmethod
    def is_installed(cls, **_: Any) -> bool:
        return build.is_usable()

    @classmethod
    def install(cls, **_: Any) -> bool:
        """For cobaya-install."""
        return build.install(None, lambda message: print(message, file=sys.stderr)).is_dir()
