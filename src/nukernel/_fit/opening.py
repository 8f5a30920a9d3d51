"""A fit's first steps: a start, the meaning of ΛCDM, and a first landscape."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._support.arrays import Floats
from .design import first_count
from .knowledge import Knowledge
from .landscape.no_interaction import settle_lcdm
from .landscape.scouting import Scout, Source
from .landscape.start import find_start
from .narration import Narrator
from .setting.problem import Problem
from .setting.strength import LCDM
from .surrogate.frame import Frame
from .surrogate.layout import Layout
from .surrogate.progression import Progression
from .surrogate.surrogate import Surrogate
from .theory.calls import Calls
from .theory.records import Run, places
from .theory.runs import Runs

_WIDEST_GAP = 0.2  # in the levels of other fits' runs, for those to stand in for the theory while scouting


def _from_adopted_runs(problem: Problem, runs: Runs, layout: Layout) -> Source | None:
    if runs.adopted < 2 * first_count(problem.slow) or len(problem.strength.tails):
        return None
    levels = places(runs.finished)[0]
    if np.diff(np.union1d(levels[levels != LCDM], problem.strength.span)).max() > _WIDEST_GAP:
        return None
    ends = np.array(problem.strength.span)
    sizes = np.nan_to_num(
        [problem.strength.size(value) for value in problem.strength.value(ends)], nan=np.inf
    )
    even = Progression(ends, np.ones(1), 0.01 * (sizes > sizes.min()))
    surrogate = Surrogate(runs.finished, layout, Frame(runs.finished, problem, even))

    def predict(levels: Floats, points: Floats) -> Sequence[Run]:
        points = points[:, : problem.slow].copy()
        return [
            Run(*each, []) for each in zip(levels, points, surrogate.products(levels, points), strict=True)
        ]

    return predict


def open_fit(
    problem: Problem, runs: Runs, calls: Calls, seed: int, narrator: Narrator, forecast: Callable[[], object]
) -> tuple[Knowledge, str | None]:
    """With the reason why there is no ΛCDM to compare with, if so."""
    narrator.step("finding the best fit without the interaction")
    runs.look_at_the_store()
    allowed_value, products = find_start(problem, runs, calls)
    without_lcdm = settle_lcdm(problem, runs, calls, products)
    runs.adopt()
    layout = Layout(products)
    scout = Scout(problem, runs, calls, layout, _from_adopted_runs(problem, runs, layout) or runs.at)
    if not without_lcdm and not scout.find_base(LCDM):
        without_lcdm = "a likelihood or a prior excludes the limit of no interaction"
    if without_lcdm:
        levels = [
            problem.strength.level(allowed_value),
            *np.random.default_rng(0).permutation(problem.strength.knots),
        ]
        if not any(
            scout.find_base(level) for level in problem.strength.nearest_allowed(np.array(levels[:6]))
        ):
            raise ValueError(f"no value of {problem.strength.name} that was tried is allowed")
    forecast()
    narrator.step(f"following the best fit along {problem.strength.name}")
    landscape, progression = scout.follow()
    # Fits that share a store must not draw the same fresh runs.
    random = np.random.default_rng([seed, runs.adopted])
    return Knowledge(problem, runs, calls, random, layout, progression, landscape), without_lcdm
