"""A finished fit's emulator, as a Cobaya Theory."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.log import LoggedError
from cobaya.theories.cosmo import BoltzmannBase
from cobaya.tools import Pool1D, Pool2D, deepcopy_where_possible

from .._support.arguments import describe
from .._support.arrays import Floats
from . import distances, stored
from .distances import DISTANCES, REDSHIFTS
from .layout import Layout
from .products import DERIVED, SPECTRA, Products, plain, restore
from .trust import CHECKED, Judge

_REMEDY = (
    "Repeat the fit with this input and --runs, which adds the runs that it lacks, or use the Boltzmann code"
)
_SAME_Z = 1e-5


@lru_cache(maxsize=2)
def _trained(path: Path, modified: int) -> tuple[stored.Trained, Layout, Products]:
    design, runs = stored.load(path)
    layout = Layout(runs[0])
    return (
        stored.Trained(design, np.array([layout.vector(run) for run in runs]), layout.kinds()),
        layout,
        runs[0],
    )


def _has_all(known: Floats, wanted: Any) -> bool:
    """Tells it for redshifts, or for pairs of them."""
    known, wanted = (np.reshape(each, (len(each), -1)) for each in (known, np.atleast_1d(wanted)))
    return bool(np.isclose(wanted[:, None], known, _SAME_Z, 1e-8).all(axis=2).any(axis=1).all())


class Emulator(BoltzmannBase):  # type: ignore[misc]
    """The emulator that `nukernel fit` has trained, in place of the Boltzmann code.

    `fit` is that fit's prefix. It takes the parameters that the code took, and gives what the code gave.
    Where its error is too large to trust, it raises an error, unless the likelihoods rule the point out by
    far more.
    """

    fit: Any = None
    extra_args: Any = None
    speed = 300
    stop_at_error = True  # else Cobaya would take a fault for a point that is ruled out
    # The Judge's own copy judges nothing, and adds this draw of its error.
    is_on_trial = False
    draw: float | None = None

    def initialize(self) -> None:
        super().initialize()
        if not isinstance(self.fit, str | os.PathLike):
            raise LoggedError(self.log, "the option fit must be a fit's prefix, got %s", describe(self.fit))
        if self.extra_args:
            raise LoggedError(self.log, "the fit has fixed the Boltzmann code's settings; remove extra_args")
        prefix = os.path.expanduser(os.fspath(self.fit)).removesuffix(stored.ENDING).removesuffix(".")
        path = Path(prefix, stored.ENDING) if prefix.endswith(os.sep) else Path(f"{prefix}.{stored.ENDING}")
        if not path.is_file():
            raise LoggedError(self.log, "%s is missing; the fit's summary says why under 'emulator'", path)
        try:
            self._trained, self._layout, self._example = _trained(path.resolve(), path.stat().st_mtime_ns)
        except ValueError as error:
            raise LoggedError(self.log, "%s", error) from None
        self._about = self._trained.design.about
        self._judge: Judge | None = None

    def get_allow_agnostic(self) -> bool:
        return False

    def get_can_support_params(self) -> list[str]:
        return [*self._about.varying, *self._about.fixed]

    def get_can_provide_params(self) -> list[str]:
        return [name.removeprefix(DERIVED) for name in self._example if name.startswith(DERIVED)]

    def initialize_with_params(self) -> None:
        if missing := [name for name in self._about.varying if name not in self.input_params]:
            raise LoggedError(self.log, "the emulator needs a value or a prior for %s", ", ".join(missing))

    def _lacks(self, key: Any, options: Any) -> str | None:
        """Returns what this requirement asks for beyond the fit's products."""
        example = self._example
        if options is None:
            return None if DERIVED + key in example else key
        if key in SPECTRA:
            short = [name for name, last in options.items() if len(example.get(f"{key}/{name}", ())) <= last]
            return f"{key} {short[0]} up to {options[short[0]]}" if short else None
        if key in DISTANCES and key in example:
            return (
                None
                if 0 <= options["z"].min() <= options["z"].max() <= distances.GRID[-1]
                else f"{key} there"
            )
        if isinstance(key, str):
            wanted = options.get("z", options.get("z_pairs"))
            return (
                None
                if key in example and _has_all(example[REDSHIFTS + key], wanted)
                else f"{key} at {wanted}"
            )
        if f"{key!r}/#2" not in example:
            return " ".join(map(str, key))
        first, second = (example[f"{key!r}/#{index}"] for index in range(2))
        if key[0] == "sigma_R":
            is_there = _has_all(first, options["z"]) and _has_all(second, options["R"])
        else:
            is_there = options["k_max"] <= first[-1] and _has_all(second, options["z"])
        return None if is_there else f"{key[0]} for {options}"

    def must_provide(self, **requirements: Any) -> None:
        # Cobaya takes the options apart in place, and the Judge's model needs them whole.
        super().must_provide(**deepcopy_where_possible(requirements))
        for key, options in self.requested().items():
            if lacking := self._lacks(key, options):
                raise LoggedError(self.log, "the fit has not emulated %s; repeat it with this input", lacking)

    def _row(self, values: Mapping[str, Any]) -> Floats:
        about, (lowest, highest) = self._about, self._trained.design.strengths[[0, -1], 0]
        for name in values.keys() & about.fixed.keys():
            if plain(values[name]) != about.fixed[name]:
                raise LoggedError(
                    self.log, "the fit had %s = %s, so it cannot change", name, about.fixed[name]
                )
        row = np.array([values[name] for name in about.varying], float)
        if not lowest - 1e-9 * abs(lowest) <= row[0] <= highest + 1e-9 * abs(highest):
            text = f"{about.varying[0]} = {row[0]:g} is beyond the fit's runs, from {lowest:g} to {highest:g}"
            raise LoggedError(self.log, "%s. End the prior there. %s", text, _REMEDY)
        if negative := [name for name in about.in_logs if not values[name] > 0]:
            raise LoggedError(self.log, "the emulator needs a positive %s. %s", negative[0], _REMEDY)
        return row

    def _require_trust(self, values: Mapping[str, Any]) -> None:
        point = dict(self.provider.model.parameterization.sampled_params())
        self._judge = self._judge or Judge(self, self._about.best_fits)
        if not (verdict := self._judge.verdict(point, self.doubt)).is_trusted:
            where = ", ".join(f"{name} = {values[name]:.6g}" for name in self._about.varying)
            raise LoggedError(
                self.log,
                "%s",
                f"the emulator cannot be trusted at {where}: its error is {self.doubt:.0f} times the "
                f"largest that the fit has checked, and about {verdict.error:.2g} in this chi2. {_REMEDY}",
            )

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **values: Any) -> None:
        inputs = self._trained.inputs(self._row(values)[None])
        self.doubt = self._trained.doubt(inputs)
        if not self.is_on_trial and not self.doubt <= CHECKED:
            self._require_trust(values)
        (vector,) = self._trained.regression.predict(inputs, self.draw)
        state["derived"] = {}
        restore(self._layout.products(vector), state)
        state["derived_extra"] = state["derived"]
        state["derived"] = {name: state["derived"][name] for name in self.output_params}

    def _spectra(self, key: str, ell_factor: bool, units: str) -> dict[str, Any]:
        if key not in self.current_state:
            raise LoggedError(self.log, "the fit has not emulated %s", key)
        found, unit = {}, self._cmb_unit_factor(units, self.current_state["T_cmb"])
        for name, spectrum in self.current_state[key].items():
            ell, potentials = np.arange(len(spectrum)), name.count("p")
            factor = (ell * (ell + 1.0)) ** (1 + potentials / 2) / (2 * np.pi) if ell_factor else 1
            found[name] = found[name[::-1]] = spectrum * factor * unit ** (2 - potentials)
        return found | {"ell": ell}

    def get_Cl(self, ell_factor: bool = False, units: str = "FIRASmuK2") -> dict[str, Floats]:
        return self._spectra("Cl", ell_factor, units)

    def get_unlensed_Cl(self, ell_factor: bool = False, units: str = "FIRASmuK2") -> dict[str, Floats]:
        return self._spectra("unlensed_Cl", ell_factor, units)

    def get_lensed_scal_Cl(self, ell_factor: bool = False, units: str = "FIRASmuK2") -> dict[str, Floats]:
        return self._spectra("lensed_scal_Cl", ell_factor, units)

    def _get_z_dependent(self, quantity: str, z: Any, pool: Any = None) -> Floats:
        known, values = self._example[REDSHIFTS + quantity], self.current_state[quantity]
        if quantity in DISTANCES and np.max(z) <= distances.GRID[-1]:
            return distances.at_redshifts(quantity, known, values, np.atleast_1d(z))
        return np.asarray(super()._get_z_dependent(quantity, z, Pool1D(known)))

    def get_angular_diameter_distance_2(self, z_pairs: Any) -> Floats:
        name, pairs = "angular_diameter_distance_2", np.array(z_pairs, float)
        found, in_order = np.zeros(len(pairs)), pairs[:, 0] <= pairs[:, 1]
        found[in_order] = self.current_state[name][
            Pool2D(self._example[REDSHIFTS + name]).find_indices(pairs[in_order])
        ]
        return found
