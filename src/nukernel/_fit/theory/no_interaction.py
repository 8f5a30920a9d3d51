"""What ΛCDM means where a likelihood, a joint prior or the theory reads the strength in another way.

It is then the limit in which the interaction vanishes, if there is one and all that reads the strength
converges.
"""

from __future__ import annotations

import numpy as np

from ..._emulator.products import Products
from ..._support.arrays import Floats
from ..setting.problem import Problem
from .calls import Calls
from .fingerprint import is_ours
from .simulator import CobayaSimulator
from .staleness import NOISE_MARGIN, agree

_NEAR_ZERO = [(1e-30, 1e-60), (1e-8, 1e-16)]
_FAR_OUT = [(1e30, 1e60), (150, 300), (30, 60)]  # the later ones serve where the user's functions overflow
_REPEATS = 8
_CONVERGED = 1e-3  # in the log-likelihood


def _limits(problem: Problem) -> list[tuple[float, float]]:
    """Pairs of values ever closer to no interaction."""
    strength = problem.strength
    ends = strength.value(np.array([0.0, 1.0]))
    values = strength.value(np.linspace(0, 1, 9))
    sizes = np.array([strength.size(value) for value in values])
    sizes = sizes[np.isfinite(sizes)]
    if len(sizes) < 2 or np.ptp(sizes) == 0:
        return []
    sign = 1 if ends[1] > 0 else -1
    if strength.size(sign * 1e-9) < 1e-2 * strength.size(sign * 1e-3):
        return [(sign * near, sign * nearer) for near, nearer in _NEAR_ZERO]
    sign = 1 if sizes[-1] < sizes[0] else -1
    end = ends[int(sign > 0)]
    if (sign * np.diff(sizes) > 0).any() or strength.size(end + 3 * sign * np.ptp(ends)) > sizes.min() / 2:
        return []
    return [(sign * far, sign * farther) for far, farther in _FAR_OUT if far > sign * end]


class _Probe:
    """ΛCDM at the start, for other values of the strength."""

    def __init__(self, problem: Problem, runs: CobayaSimulator, calls: Calls, products: Products) -> None:
        self._problem, self._runs, self._calls, self._products = problem, runs, calls, products
        setup, strength = problem.setup, problem.strength
        self._fed = setup.fed_by(strength.name)
        inputs = {name for part in setup.in_run for name in part.input_params}
        read_by_others = setup.read_by_further_theories()
        ends = self._rows(strength.value(strength.axis.knots[[0, -1]]))
        received = [setup.received(row) for row in ends]
        differing = {name for name in received[0] if received[0][name] != received[1].get(name)}
        may_read = bool((self._fed & inputs | differing) - (setup.controls.own - read_by_others))
        self.theory_reads = False
        if may_read or not is_ours(type(setup.theory)):  # a subclass may read it for itself
            found = [each for each in runs.in_lcdm(ends) if each or may_read]
            self.theory_reads = not all(self._has_no_effect(each) for each in found)

    def _has_no_effect(self, products: Products) -> bool:
        """A theory with noise of its own differs from run to run, so repeated runs set the scale."""
        if products.keys() != self._products.keys():
            return False
        if agree(self._products, products):
            return True
        (start,) = self._rows(np.array([self._problem.strength_in_lcdm]))
        repeated = [self._runs.repeat(start, False)]
        if not agree(self._products, repeated[0]):
            repeated += [self._runs.repeat(start, False) for _ in range(_REPEATS // 2)]
        return agree(self._products, products, repeated)

    def _rows(self, values: Floats) -> Floats:
        return np.array([self._problem.values_at(value, self._problem.start) for value in values])

    def log_data(self, values: Floats) -> Floats:
        """NaN where it cannot be computed."""
        try:
            with np.errstate(all="ignore"):
                rows, products = self._rows(values), [self._products] * len(values)
                if self.theory_reads:
                    products = self._runs.in_lcdm(rows)
        except (ArithmeticError, ValueError):  # in a function that makes one parameter of another
            return np.full(len(values), np.nan)
        if not all(products):
            return np.full(len(values), np.nan)
        outputs = self._calls.on_products(rows, products)
        failed = outputs.errors or np.isnan(outputs.columns[:, self._problem.joint_priors]).any()
        return np.full(len(values), np.nan) if failed else self._problem.log_data(outputs.columns)

    def noise(self, value: float) -> float:
        """Returns how much the log-likelihood changes from one call to the next."""
        found = self.log_data(np.full(_REPEATS, value))
        return float(np.ptp(found)) if np.isfinite(found).all() else 0.0

    def readers(self) -> list[str]:
        setup = self._problem.setup
        priors = list(setup.model.prior.external.items())
        others = [each for each in setup.model.components if each not in setup.in_run]
        found = ["the theory"] * self.theory_reads
        found += [
            f"the prior {priors[i][0]}"
            for i in self._problem.joint_priors
            if self._fed & set(priors[i][1].params)
        ]
        found += [each.get_name() for each in others if self._fed & set(each.input_params)]
        # A likelihood may also ask Cobaya's provider for it.
        if not found and self._likelihoods_change():
            return ["a likelihood"]
        return found

    def _likelihoods_change(self) -> bool:
        """Tells whether they change more with the strength than from one call to the next."""
        strength = self._problem.strength
        values = strength.value(strength.axis.knots)
        across = self.log_data(values)
        return len(set(across)) > 1 and not np.ptp(across) < NOISE_MARGIN * self.noise(values[0])


def settle_lcdm(problem: Problem, runs: CobayaSimulator, calls: Calls, products: Products) -> str | None:
    """Sets the value that the strength takes in ΛCDM, or else says why there is no such model."""
    probe = _Probe(problem, runs, calls, products)
    if not (readers := probe.readers()):
        return None
    reads = f"{readers[0]} reads {problem.strength.name} too"
    limits = _limits(problem)
    for pair in limits:
        near, nearer = probe.log_data(np.array(pair))
        if np.isnan(near):
            continue
        if near == nearer or abs(near - nearer) < _CONVERGED + NOISE_MARGIN * probe.noise(pair[1]):
            # Zero at both may be an overflow, or hold at this point alone. The search for ΛCDM's best fit
            # tells.
            problem.strength_in_lcdm = pair[1]
            if np.isfinite(near):
                return None
            continue
        break
    else:
        if problem.strength_in_lcdm in [pair[1] for pair in limits]:
            return None
    if limits:
        return f"{reads}, and has no limit as the interaction vanishes"
    return f"{reads}, and no value of it switches the interaction off"
