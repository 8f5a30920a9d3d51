"""The fit's runs as an emulator, from the Boltzmann code's own parameters to Cobaya's products."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from cobaya.theories.cosmo import BoltzmannBase

from ..._emulator.distances import REDSHIFTS
from ..._emulator.layout import Layout
from ..._emulator.products import CAMBS_RESULTS, DERIVED, SPECTRA, Products
from ..._emulator.stored import About, Design, Trained
from ..._support.arrays import Floats
from ..numerics.checks.accuracy import rms
from ..numerics.density import logps_on, points_of, true_logps
from ..numerics.points import Points
from ..setting.problem import Problem
from .finished import Finished

_STRENGTHS = 201  # rows of their table
_LENIENCE = 1.5  # of the tolerance, for other coordinates on the same runs


class NoEmulatorError(Exception):
    """Its text completes "there is no emulator, since"."""


class Kept(NamedTuple):
    design: Design
    runs: list[Products]
    error: float  # the rms error of χ² at the fit's fresh runs


def _received(problem: Problem, points: Points) -> list[dict[str, Any]]:
    return [problem.setup.received(row) for row in problem.values(points)]


def _varying(received: Sequence[Mapping[str, Any]]) -> list[str]:
    names = [name for name, first in received[0].items() if any(each[name] != first for each in received)]
    if others := [name for name in names if not isinstance(received[0][name], float)]:
        raise NoEmulatorError(f"the theory's parameter {others[0]} varies, and is no number")
    return names


def _is_better_in_logs(values: Floats, coordinates: Floats) -> bool:
    """Tells whether the logarithm is the more nearly linear in the coordinates that the fit has used."""
    basis = np.c_[np.ones(len(values)), coordinates]

    def misfit(column: Floats) -> float:
        return float(np.std(column - basis @ np.linalg.lstsq(basis, column, rcond=None)[0]) / np.std(column))

    return bool((values > 0).all() and misfit(np.log(values)) < misfit(values))


def _design(fit: Finished, runs: Points, checked: Points) -> Design:
    problem, warping = fit.problem, fit.findings.context.warping
    levels, start = np.linspace(*warping.span, _STRENGTHS), problem.start[: problem.slow]
    along = _received(problem, Points.at(levels, np.tile(start, (_STRENGTHS, 1))))
    strength = _varying(along)
    at_one_level = _received(problem, Points.at(levels[_STRENGTHS // 2], runs.coordinates))
    others = _varying(at_one_level)
    if len(strength) != 1 or strength[0] in others:
        raise NoEmulatorError(
            f"{problem.strength.name} does not reach the theory as one parameter of its own"
        )
    values = np.array([each[strength[0]] for each in along])
    if abs(np.sign(np.diff(values)).sum()) < _STRENGTHS - 1:
        raise NoEmulatorError(f"{strength[0]} does not rise or fall steadily with {problem.strength.name}")

    def rows(points: Points) -> Floats:
        found = np.array(
            [[each[name] for name in (*strength, *others)] for each in _received(problem, points)]
        )
        found[points.is_lcdm, 0] = np.nan
        return found

    inputs = rows(runs)
    in_logs = strength * _is_better_in_logs(values, levels)
    in_logs += [
        name
        for name, column in zip(others, inputs.T[1:], strict=True)
        if _is_better_in_logs(column, runs.coordinates)
    ]
    best_fits = [Points.at(part.optimum.run.level, part.optimum.point) for part in fit.findings.modes]
    about = About(
        [*strength, *others],
        in_logs,
        [name for name in others if name in problem.setup.controls.own],
        {name: value for name, value in along[0].items() if name not in (*strength, *others)},
        warping.lcdm,
        [
            dict(zip(problem.setup.sampled, problem.values(each)[0].tolist(), strict=True))
            for each in best_fits
        ],
    )
    table = np.c_[values, levels, warping.warped(levels)][np.argsort(values)]
    return Design(about, table, inputs, rows(checked))


def _as_cobaya_gives_them(theory: Any, products: Products) -> Products:
    """Returns the products in a form that is the same for every Boltzmann code."""
    found = {name: each for name, each in products.items() if name.startswith("(")}  # P(k) and σ(R)
    found |= {DERIVED + name: theory.get_param(name) for name in theory.output_params}
    for key, options in theory.requested().items():
        if not isinstance(key, str) or key == CAMBS_RESULTS:
            continue
        if options is None:
            found[DERIVED + key] = theory.get_param(key)
        elif key in SPECTRA:
            plain, in_kelvin = (
                getattr(theory, f"get_{key}")(ell_factor=False, units=each) for each in ("1", "K2")
            )
            found |= {f"{key}/{name}": plain[name] for name in plain if name not in ("ell", "et")}
            if "tt" in plain or "ee" in plain:
                name = "tt" if "tt" in plain else "ee"
                found["T_cmb"] = np.sqrt(in_kelvin[name][2] / plain[name][2]).round(12)
        else:
            found[REDSHIFTS + key] = redshifts = options.get("z", options.get("z_pairs"))
            found[key] = getattr(theory, f"get_{key}")(redshifts, *["1/Mpc"] * (key == "Hubble"))
    return {name: np.asarray(each, float) for name, each in sorted(({"T_cmb": np.nan} | found).items())}


def kept(fit: Finished) -> Kept:
    """Raises NoEmulatorError if there can be none, or if it fails the fit's own check."""
    problem, findings, setup = fit.problem, fit.findings, fit.problem.setup
    if not isinstance(setup.theory, BoltzmannBase):
        raise NoEmulatorError("the theory is no Boltzmann code")
    if setup.upstream:
        raise NoEmulatorError(f"the Boltzmann code needs the Theory {setup.upstream[0]}")
    runs, target = findings.state.surrogate.runs, findings.context.target
    fresh = [each for part in findings.modes for each in part.accuracy.fresh]
    weights = np.concatenate([part.accuracy.weights for part in findings.modes])
    design = _design(fit, Points.of(runs), points_of(fresh))

    trained = Trained(design, np.array([run.products for run in runs]), target.products)
    predicted = logps_on(target, trained.regression.predict(trained.inputs(design.checked)), points_of(fresh))
    with np.errstate(invalid="ignore"):
        errors = 2 * (predicted - true_logps(target, fresh).logps)
    error = rms(errors[np.isfinite(errors)], weights[np.isfinite(errors)])
    if error > _LENIENCE * findings.context.tolerances.chi2:
        raise NoEmulatorError(f"in the theory's own parameters it misses chi2 by {error:.2g} (rms)")

    found = []
    for run, values in zip(runs, problem.values(Points.of(runs)), strict=True):
        products = fit.runs.products_of(run)
        with setup.theory_at(values, products) as theory:
            found.append(_as_cobaya_gives_them(theory, products))
    layout = Layout(found[0])  # it moves each P(k) to one grid
    return Kept(design, [layout.products(layout.vector(each)) for each in found], error)
