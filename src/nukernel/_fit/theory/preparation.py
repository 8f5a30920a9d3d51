"""Turns the user's problem into the target of the numerics. It makes a first run, and settles ΛCDM."""

from __future__ import annotations

from typing import NamedTuple

from ..._emulator.layout import Layout
from ..numerics.target import Target
from ..setting.problem import Problem
from .calls import Calls, ModelLikelihood
from .no_interaction import settle_lcdm
from .simulator import CobayaSimulator
from .start import find_start


class Prepared(NamedTuple):
    target: Target
    why_no_lcdm: str | None


def prepare(problem: Problem, runs: CobayaSimulator, calls: Calls) -> Prepared:
    runs.look_at_the_store()
    start = find_start(problem, runs, calls)
    problem.start = start.point
    why_no_lcdm = settle_lcdm(problem, runs, calls, start.products)
    layout = Layout(start.products)
    runs.begin(layout, start.products)
    target = Target(
        axis=problem.strength.axis,
        space=problem.space,
        slow=problem.slow,
        likelihood=ModelLikelihood(problem, calls, layout),
        products=layout.kinds(),
        start=start.point,
        first_widths=problem.first_widths,
        start_level=float(problem.strength.level(start.strength)),
        has_lcdm=why_no_lcdm is None,
        own=problem.own,
    )
    return Prepared(target, why_no_lcdm)
