"""What a user must know before quoting a fit that has passed its checks."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from ..._boltzmann.forest import Forest
from .finished import Finished

_NUMBER = re.compile(r"\d+\.?\d*")


def _numbers_in(message: str) -> list[float]:
    return [float(each) for each in _NUMBER.findall(message)]


def _from_the_theory(fit: Finished) -> Iterator[str]:
    """Yields each warning with how often it came, since some runs lie far from the posterior.

    Of those that differ only in their numbers, the one with the largest stands for all.
    """
    runs, fresh = fit.runs, [each.run for part in fit.findings.modes for each in part.accuracy.fresh]
    by_wording: dict[str, set[str]] = defaultdict(set)
    for run in runs.finished:
        for message in run.warnings:
            by_wording[_NUMBER.sub("", message)].add(message)
    for _, messages in sorted(by_wording.items()):
        count = sum(not messages.isdisjoint(run.warnings) for run in runs.finished)
        at_samples = sum(not messages.isdisjoint(run.warnings) for run in fresh)
        yield (
            f"{max(messages, key=_numbers_in)} This concerns {count} of the {len(runs) + runs.adopted} "
            f"theory runs, and {at_samples} of the {len(fresh)} at samples of the posterior."
        )


def _joint_priors(fit: Finished) -> Iterator[str]:
    problem = fit.problem
    entries, fed = (
        list(problem.setup.model.prior.external.items()),
        problem.setup.fed_by(problem.strength.name),
    )
    for name, entry in (entries[index] for index in problem.joint_priors):
        if fed & set(entry.params) and fit.findings.lcdm:
            yield (
                f"the prior {name} ties {problem.strength.name} to other parameters, so the Bayes factor "
                f"counts it "
                "as data: it is not normalised, and its limit for no interaction enters LCDM's evidence"
            )


def _cut_by_errors(fit: Finished) -> Iterator[str]:
    for error in fit.findings.errors:
        yield f"{error.text}. As stop_at_error is false, the posterior is taken to be zero where that happens"


def mode_caveats(fit: Finished) -> list[str | None]:
    """For each sampled mode, and then each faint one."""
    problem = fit.problem
    optima = [each.optimum for each in fit.findings.modes] + [each.optimum for each in fit.findings.faint]
    model = problem.setup.model
    if fit.findings.lcdm is None or not any(isinstance(each, Forest) for each in model.likelihood.values()):
        return [None] * len(optima)
    column = problem.first_derived + list(model.derived_params).index("alpha_star")
    return [Forest.caveat(each.columns[column], fit.findings.lcdm.optimum.columns[column]) for each in optima]


def cautions(fit: Finished) -> list[str]:
    problem, found = fit.problem, [*_from_the_theory(fit), *_cut_by_errors(fit)]
    if fit.why_no_lcdm:
        found.append(f"there is no Bayes factor, since {fit.why_no_lcdm}")
    for part, caveat in zip(fit.findings.modes, mode_caveats(fit), strict=False):
        if caveat:
            where = f"{problem.strength.name} = {problem.strength.value(part.optimum.run.level):.3g}"
            found.append(f"for the mode at {where}, {caveat}")
    if (model := problem.setup.controls.non_linear_model()) and "matter power" in model[1]:
        found.append(
            f"the non-linear matter power rests on {model[0]}, which is not calibrated for this model"
        )
    return [*found, *_joint_priors(fit)]
