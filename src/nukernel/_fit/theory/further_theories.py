"""Has a worker find out which of the input's further theories can belong to the run."""

from __future__ import annotations

import itertools

import cloudpickle
import numpy as np

from ..setting import serving
from ..setting.problem import Problem
from ..setting.served import Served
from .start import candidates
from .tasks import TrialTask, pickle_recipe, try_serving
from .workers import Workers

_MOST_STARTS = 8


def find_served(problem: Problem, workers: Workers) -> dict[str, Served]:
    if not serving.candidates(problem.setup):
        return {}
    rows = (problem.values_at(value, point) for value, point in candidates(problem))
    allowed = (row for row in rows if problem.passes_joint_priors(row[None])[0])
    task = TrialTask(pickle_recipe(problem.recipe), np.array(list(itertools.islice(allowed, _MOST_STARTS))))
    ((_, pickled),) = workers.run(try_serving, [task])
    return cloudpickle.loads(pickled) if pickled else {}
