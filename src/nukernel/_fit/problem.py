"""The user's Cobaya model, whose Boltzmann code either runs for real or replays given products.

A point is a row of the sampled parameters other than the strength, with a `level`: the strength's quantile in
its prior, or LCDM. So the prior of the level is uniform from 0 to 1.
"""

from __future__ import annotations

import hashlib
import inspect
import numbers
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from cobaya.input import update_info
from cobaya.log import LoggedError
from cobaya.model import Model
from numpy.typing import NDArray

from .._boltzmann.sampling import Interacting
from .._support.arrays import Floats
from .inputs import Info

Products: TypeAlias = dict[str, NDArray[Any]]  # the leaves of the theory's state, by their paths

LCDM = -1.0
# Each of these lies on a grid that no parameter moves.
_SERVED = (
    *(
        "Cl",
        "unlensed_Cl",
        "lensed_scal_Cl",
        "Hubble",
        "angular_diameter_distance",
        "comoving_radial_distance",
    ),
    *("angular_diameter_distance_2", "sigma8_z", "fsigma8", "Omega_b", "Omega_cdm", "Omega_nu_massive"),
)
_UNBOUNDED_TAIL = 1e-5  # of the strength's prior, which the fit leaves out
_NO_EFFECT = ("speed", "stop_at_error", "input_params", "output_params")


def _leaves(state: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    for key, value in state.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}/")
        elif value is not None:
            yield f"{prefix}{key}", np.array(value)


def _canonical(value: Any) -> Any:
    """The same for the same settings, in any process. A class or a function stands for its source."""
    if isinstance(value, Mapping):
        return sorted((str(key), _canonical(each)) for key, each in value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    if isinstance(value, np.ndarray | np.generic):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, list | tuple):
        return list(map(_canonical, value))
    if inspect.isclass(value) or inspect.isfunction(value):
        with suppress(OSError, TypeError):
            return inspect.getsource(value)
        return value.__qualname__
    return repr(value)


def digest(value: Any) -> str:
    return hashlib.sha256(repr(_canonical(value)).encode()).hexdigest()[:20]


class Setup:
    """A Cobaya model, and our theory in it."""

    def __init__(self, info: Info) -> None:
        try:
            self.info = full = update_info(info)
            blocks = [full.get(block) for block in ("params", "likelihood", "prior", "theory")]
            self.model = Model(*blocks, packages_path=full.get("packages_path"))
        except (ImportError, MemoryError):
            raise
        except Exception as error:  # a component may raise anything
            raise ValueError(f"Cobaya cannot set this input up: {str(error) or repr(error)}") from error
        ours: list[Any] = [each for each in self.model.theory.values() if isinstance(each, Interacting)]
        if len(ours) != 1:
            raise ValueError("the theory block needs one of nukernel.cobaya.CAMB and nukernel.cobaya.CLASS")
        self.theory: Any = ours[0]
        self.parts = [*self.theory._helpers.values(), self.theory]

    def _compute_theory(self, values: Floats) -> Any:
        """Our theory and what it depends on, but no likelihood. Returns any part that rejects the point."""
        inputs = self.model.parameterization.to_input(values)
        self.model.provider.set_current_input_params(inputs)
        for part in self.model._component_order:
            if part is self.theory or part in self.model._dependencies[self.theory]:
                given = {name: inputs[name] for name in part.input_params}
                if not part.check_cache_and_compute(given, want_derived=True, cached=False):
                    return part
        return None


class RealTheory(Setup):
    def __init__(self, info: Info) -> None:
        super().__init__(info)
        for theory in self.model.theory.values():
            theory.stop_at_error = True  # so that a failure has a cause

    def run(self, values: Floats, interacting: bool) -> tuple[Products, list[str]]:
        """The products, and any warnings."""
        theory = self.theory
        theory._switched_off = not interacting
        theory._said.clear()
        if rejecting := self._compute_theory(values):
            raise RuntimeError(" ".join(theory._said.values()) or f"{rejecting} rejected the point")
        state = {key: value for key, value in theory.current_state.items() if not key.endswith("params")}
        products = dict(_leaves(state))
        if broken := [path for path, array in products.items() if not np.isfinite(array).all()]:
            raise RuntimeError(f"{broken[0]} is not finite")
        return products, list(theory._said.values())


class Problem(Setup):
    """Evaluates the user's likelihoods and priors on products that come from elsewhere."""

    def __init__(self, info: Info, strength: str | None) -> None:
        super().__init__(info)
        self._refuse_unserved()
        self.sampled = list(self.model.parameterization.sampled_params())
        slow = [name for name in self.sampled if set(self.parts) & set(self.model.sampled_dependence[name])]
        self.strength = self._strength(strength, slow)
        self._column = self.sampled.index(self.strength)
        self.names = [name for name in self.sampled if name != self.strength]
        if len(slow) < 2 or len(self.names) < 2:
            raise ValueError("fit needs two sampled parameters beside the strength, with one of the theory's")
        self.slow = np.array([self.names.index(name) for name in slow if name != self.strength])
        priors = dict(zip(self.sampled, self.model.prior.pdf, strict=True))
        self._strength_prior = priors.pop(self.strength)
        self._priors = list(priors.values())
        ends = np.array([self._ends(prior, 1e-12) for prior in self._priors]).T
        self.lower, self.upper = ends + 1e-6 * (ends[::-1] - ends)  # a code may treat a bound itself apart
        self.start = self._start()
        self._products: Products | None = None
        self._received: dict[str, float] = {}
        for part in self.parts:
            part.calculate = self._replay if part is self.theory else self._receive

    @staticmethod
    def _ends(prior: Any, tail: float) -> Any:
        return np.where(np.isfinite(prior.support()), prior.support(), prior.ppf([tail, 1 - tail]))

    def _refuse_unserved(self) -> None:
        allowed = {*_SERVED, *self.theory.get_can_provide_params(), *self.theory.output_params}
        wanted = {requirement.name for requirement in self.model._must_provide[self.theory]}
        if not wanted:
            raise ValueError("no likelihood uses the theory")
        for component in self.model.components:
            if component not in self.parts and set(self.parts[:-1]) & self.model._dependencies[component]:
                wanted |= {"CAMB_transfers"} & set(component.get_requirements() or ())
        if unserved := sorted(wanted - allowed):
            raise ValueError(
                f"fit cannot serve {', '.join(unserved)}; it serves derived parameters and "
                f"{', '.join(_SERVED)}. Leave out the likelihood that asks for it, or use cobaya-run"
            )

    def _strength(self, chosen: str | None, slow: list[str]) -> str:
        if chosen is not None:
            if chosen not in slow:
                raise ValueError(
                    f"the strength must be one of the theory's sampled parameters, {', '.join(slow)}"
                )
            return chosen
        feeds = self.model.parameterization.sampled_input_dependence()
        for target in self.theory._family.strengths:
            provider = self.model.provider.requirement_providers.get(target)
            found = [
                name
                for name in slow
                if target in (name, *feeds[name]) or provider in self.model.sampled_dependence[name]
            ]
            if len(found) == 1:
                return found[0]
        raise ValueError(
            "cannot tell which sampled parameter sets the interaction's strength; give it a prior, "
            "and name it with --strength"
        )

    def _start(self) -> tuple[Floats, Floats]:
        """The centre of each `ref`, or else of the prior, and a guess of each posterior width."""
        centres, widths = [], []
        details = self.model.parameterization.sampled_params_info()
        references = dict(zip(self.sampled, self.model.prior.ref_pdf, strict=True))
        for name, prior in zip(self.names, self._priors, strict=True):
            reference, spread = references[name], np.ptp(prior.interval(0.68)) / 2
            given = reference if hasattr(reference, "median") else None
            centres.append(given.median() if given else prior.median() if np.isnan(reference) else reference)
            width = details[name].get("proposal") or (given.std() if given else spread / 20)
            if not isinstance(width, numbers.Real) or not float(width) > 0:
                raise ValueError(f"the proposal of {name} must be a positive number, got {width!r}")
            widths.append(min(width, spread))
        return np.clip(centres, self.lower, self.upper), np.array(widths)

    def strength_at(self, levels: Any) -> Any:
        lowest, highest = self._strength_prior.cdf(self._ends(self._strength_prior, _UNBOUNDED_TAIL))
        quantiles = lowest + (highest - lowest) * np.where(np.equal(levels, LCDM), 0.5, levels)
        return self._strength_prior.ppf(np.clip(quantiles, 1e-12, 1 - 1e-12))

    def strength_range(self, low: float, high: float) -> list[float]:
        """Between two levels. It reaches the prior's own bounds, which the runs stay just inside."""
        bounds = self._ends(self._strength_prior, _UNBOUNDED_TAIL)
        return [float(bounds[int(end)] if end in (0, 1) else self.strength_at(end)) for end in (low, high)]

    def values(self, levels: Floats, points: Floats) -> Floats:
        """All sampled parameters, in Cobaya's order."""
        return np.insert(points, self._column, self.strength_at(levels), axis=1)

    def _receive(self, state: dict[str, Any], want_derived: bool = True, **values: float) -> None:
        self._received |= values

    def _replay(self, state: dict[str, Any], want_derived: bool = True, **values: float) -> bool:
        self._received |= values
        for path, array in (self._products or {}).items():
            *folders, name = path.split("/")
            place = state
            for folder in folders:
                place[folder] = place.get(folder) or {}
                place = place[folder]
            place[name] = array if array.ndim else array.item()
        state.setdefault("derived_extra", {})
        return self._products is not None

    def evaluate(self, values: Floats, products: Products) -> Any:
        """Cobaya's LogPosterior."""
        self._products = products
        try:
            return self.model.logposterior(values, cached=False, _no_check=True)
        except LoggedError as error:
            raise ValueError(str(error)) from error

    def log_density(self, levels: Floats, points: Floats, products: Iterable[Products]) -> Floats:
        """Of the posterior in the level and the point, whose integral is the evidence."""
        return self.densities(*self.evaluate_all(levels, points, products))

    def evaluate_all(
        self, levels: Floats, points: Floats, products: Iterable[Products]
    ) -> tuple[Floats, list[Any]]:
        values = self.values(levels, points)
        return values, [self.evaluate(*pair) for pair in zip(values, products, strict=True)]

    def densities(self, values: Floats, results: list[Any]) -> Floats:
        found = np.array([result.logpost for result in results], float)
        found -= self._strength_prior.logpdf(values[:, self._column])
        return np.where(np.isfinite(found), found, -np.inf)

    def require_finite(self, values: Floats, products: Products) -> None:
        """Names the cause if the fit cannot start."""
        before = {each: each.stop_at_error for each in self.model.components}
        try:
            for each in before:
                each.stop_at_error = True
            result = self.evaluate(values, products)
        except Exception as error:
            raise ValueError(f"a likelihood fails at the `ref` values: {error!r}") from error
        finally:
            for each, flag in before.items():
                each.stop_at_error = flag
        if not np.isfinite(result.logpost):
            raise ValueError("a likelihood or a prior is zero at the `ref` values; move them")

    def settings_key(self) -> str:
        """All that decides the products, apart from the values that the theory receives."""
        blocks = self.model.info()["theory"]
        theories = {
            name: [type(theory), {key: value for key, value in blocks[name].items() if key not in _NO_EFFECT}]
            for name, theory in self.model.theory.items()
            if theory is self.theory or (theory in self.model._dependencies[self.theory] and name in blocks)
        }
        wanted = [repr(_canonical(list(each))) for each in self.model._must_provide[self.theory]]
        return digest(
            [theories, sorted(wanted), sorted(self.theory.output_params), self.theory._build_name()]
        )

    def point_key(self, values: Floats, interacting: bool) -> str:
        """From what the theory receives, so an edit of a parameter's or a rate's function changes it."""
        self._products, self._received = None, {}
        with suppress(Exception):  # the run will fail and say why
            self._compute_theory(values)
        inputs = self.model.parameterization.to_input(values)
        upstream = [name for each in self.model._dependencies[self.theory] for name in each.input_params]
        received = {
            name: float(value) for name, value in ({n: inputs[n] for n in upstream} | self._received).items()
        }
        rates = None
        if interacting and self.theory._family.is_users_function:
            with suppress(ValueError, LoggedError):  # the run will fail and say why
                rates = self.theory._interaction(getattr(self.theory, "_fixed", {}) | received)._damping()
        return digest([received, interacting, rates])
