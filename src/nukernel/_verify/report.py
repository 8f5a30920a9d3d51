"""Checks that a user can run on an installation."""

from __future__ import annotations

import random
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Literal, NamedTuple

from .. import paper
from .._collision.coefficients import alpha_fermi_dirac
from .._collision.decay import decay_damping
from .._collision.mediator import mediator_rate
from .._collision.operator import collision_matrix
from .._collision.statistics import STATISTICS, is_fermi_dirac, make_basis
from .._exact.integrals import COSTS, SHARED_FROM, I_exact, alpha_exact, alpha_light_exact, supervised
from .._exact.supervisor import Progress, check_progress
from .._exact.values import ExactValue
from .._floats.doubles import I_float, alpha, alpha_light
from .._support.arguments import IntegerLike, as_integer, check_executor
from . import certificate, integer_sweep, light_certificate

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MAX_ELL = COSTS["recurrence"].max_ell
_MAX_COMPARED = 10**6
_QUADRATURE_TOLERANCE, _BRUTE_FORCE_TOLERANCE = 1e-10, 1e-6

# As the paper prints them: (R, S) for ℓ = 0 ... 8, and the factored α_ℓ for ℓ = 2 ... 10.
_PRINTED_INTEGRALS = (
    (1440, 0),
    (480, 0),
    (-2273760, 230400),
    (181916640, -18432000),
    (-4968595680, 503424000),
    (75768242400, -7676928000),
    (-781638559200, 79196544000),
    (6047977099872, -612788198400),
    (-37440097002720, 3793474944000),
)
_PRINTED_ALPHAS = (
    ((7, 60), 3949, -400),
    ((7, 108), -568487, 57600),
    ((28, 27), 970429, -98325),
    ((35, 108), -47355151, 4798080),
    ((175, 27), 24426205, -2474892),
    ((7, 540), -94499642173, 9574815600),
    ((28, 27), 7312518946, -740913075),
    ((1, 756), -29673467398493, 3006550839600),
    ((1, 756), 132564618268039, -13431604032000),
)


class Check(NamedTuple):
    """The outcome of one check. It is skipped only when an optional package, SymPy or mpmath, is missing."""

    name: str
    status: Literal["passed", "failed", "skipped"]
    detail: str
    seconds: float

    def __str__(self) -> str:
        return f"{self.status:<8}{self.name}: {self.detail} ({self.seconds:.1f} s)"


class Report:
    """The outcome of verify(). Printing it shows its `checks`. It is true if all passed, and so is `ok`."""

    def __init__(self, checks: Iterable[Check]) -> None:
        self.checks = tuple(checks)

    @property
    def ok(self) -> bool:
        return all(check.status != "failed" for check in self.checks)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "\n".join(map(str, self.checks))


def _methods_agree(ell: int) -> bool:
    value = supervised(ell)
    short_path_agrees = ell >= SHARED_FROM or I_exact(ell) == value
    t_channel_agrees = I_exact(ell, channel="t", threads=1) == I_exact(
        ell, "recurrence", channel="t", threads=1
    )
    return short_path_agrees and t_channel_agrees and value == I_exact(ell, "recurrence", threads=1)


def compare_methods(ells: Iterable[IntegerLike], executor: Executor | None = None) -> list[int]:
    """The ℓ at which the two exact methods differ, so an empty list means that they agree.

    Any concurrent.futures.Executor spreads the work: a process pool, Dask's or mpi4py's.

    >>> compare_methods(range(100))
    []
    """
    check_executor(executor)
    orders: list[int] = []
    for ell in ells:
        if len(orders) == _MAX_COMPARED:
            raise ValueError(f"ells must hold at most {_MAX_COMPARED:,} values")
        orders.append(as_integer(ell, "ell", 0, _MAX_ELL))
    agreements = (map if executor is None else executor.map)(_methods_agree, orders)
    return [ell for ell, agree in zip(orders, agreements, strict=True) if not agree]


# Each check returns the cases in which it fails.


def _printed_values() -> list[object]:
    integrals = enumerate(_PRINTED_INTEGRALS)
    return [
        *(f"I_{ell}" for ell, parts in integrals if {I_exact(ell), supervised(ell)} != {ExactValue(*parts)}),
        *(f"alpha_{ell}" for ell, row in enumerate(_PRINTED_ALPHAS, 2) if alpha_exact(ell).factored() != row),
    ]


def _integer_claim(ell: int) -> list[object]:
    return [] if I_exact(ell, "recurrence").pi2[1] == 1 else [ell]


def _integer_sweep(last: int) -> list[object]:
    ell, (_, denominator) = integer_sweep.sweep(last)
    return [] if denominator == 1 else [ell]


def _proof() -> list[object]:
    return [step for step, holds in certificate.check_steps().items() if not holds]


def _light_proof() -> list[object]:
    return [step for step, holds in light_certificate.check_steps().items() if not holds]


def _mediator() -> list[object]:
    from .four_momenta import mediator_rates

    point = 4.0, 1.0, 10  # a resonance broad enough for a plain rule
    errors = enumerate(mediator_rates(4, *point)[2:] / mediator_rate([2, 3, 4], *point) - 1, 2)
    return [f"ell = {ell}" for ell, error in errors if not abs(error) < _BRUTE_FORCE_TOLERANCE]


def _weights() -> list[object]:
    from .first_principles import projected_weights  # SciPy is slow to import

    return [
        f"{weight.__name__} at ell = {ell}"
        for ell in range(31)
        for weight, projected in zip((paper.W1, paper.W2, paper.W3), projected_weights(ell), strict=True)
        if [weight(ell, k) for k in range(len(projected))] != projected
    ]


def _differs(exact: ExactValue, numerical: float) -> bool:
    return not abs(numerical / float(exact) - 1) <= _QUADRATURE_TOLERANCE


def _quadratures() -> list[object]:
    from .first_principles import base_integral, collision_integrals

    families = {paper.I44: [(4, 4)], paper.I42_plus_I24: [(4, 2), (2, 4)], paper.I33: [(3, 3)]}
    failures: list[object] = [
        f"{family.__name__}({k})"
        for family, powers in families.items()
        for k in range(13)
        if _differs(family(k), sum(base_integral(m, n, k) for m, n in powers))
    ]
    integrals = enumerate(collision_integrals(range(11)))
    return failures + [f"I_{ell}" for ell, value in integrals if _differs(I_exact(ell), value)]


def _matrix_element() -> list[object]:
    from .matrix_element import collision_matrices

    failures: list[object] = []
    for statistics, coefficient in zip(STATISTICS, (alpha, alpha_fermi_dirac), strict=True):
        fermi_dirac = is_fermi_dirac(statistics)
        direction = make_basis(3, fermi_dirac).temperature_direction()
        for ell, matrix in enumerate(collision_matrices(5, 3, fermi_dirac)):
            errors = [
                *(matrix - collision_matrix(ell, 3, statistics=statistics)).flat,
                direction @ matrix @ direction - coefficient(ell),
            ]
            if not all(abs(error) <= _QUADRATURE_TOLERANCE for error in errors):
                failures.append(f"{statistics} at ell = {ell}")
    return failures


def _decay() -> list[object]:
    from .decay_angle import damping

    return [
        f"D_{ell}({x})"
        for x in (0.3, 1, 3, 30)
        for ell in (*range(7), 20)
        if not abs(damping(ell, x) - decay_damping(ell, x))
        <= _QUADRATURE_TOLERANCE * decay_damping(max(ell, 2), x)
    ]


def _base_forms() -> list[object]:
    return [
        f"{form.__name__}({k})"
        for k in range(13)
        for form in (paper.I44_closed_form, paper.I44_4F3, paper.I44_finite_sum)
        if _differs(paper.I44(k), float(form(k)))
    ]


def _floats(ells: list[int]) -> list[object]:
    return [
        ell
        for ell in ells
        if not I_float(ell) == float(I_exact(ell)) == paper.chudnovsky_float(I_exact(ell))
        or I_float(ell, channel="t") != float(I_exact(ell, channel="t"))
        or alpha(ell) != float(alpha_exact(ell))
        or alpha_light(ell) != float(alpha_light_exact(ell))
    ]


def _run_check(name: str, claim: str, find_failures: Callable[[], Iterable[object]]) -> Check:
    start = time.perf_counter()
    try:
        failures = list(find_failures())
    except ImportError as error:
        return Check(name, "skipped", str(error), 0.0)
    seconds = time.perf_counter() - start
    if failures:
        return Check(name, "failed", f"{len(failures)} wrong: {', '.join(map(str, failures[:8]))}", seconds)
    return Check(name, "passed", claim, seconds)


def verify(
    ell: IntegerLike = 50_000,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Report:
    """Check the paper's values and terms, the integer claim up to `ell`, the proof and both methods.

    The default takes a few seconds. `executor` spreads the comparison of the methods.
    """
    last = as_integer(ell, "ell", 0, _MAX_ELL)
    check_executor(executor)
    check_progress(progress)
    generator = random.Random(0)
    sample = sorted({*range(min(last, 64)), last, *(int(last ** generator.random()) for _ in range(32))})
    plan: list[tuple[str, str, Callable[[], Iterable[object]]]] = [
        ("paper's values", "I_0 to I_8 and the table of alpha are reproduced", _printed_values),
        (
            "integer claim",
            f"the recurrence gives an integer S at ell = {last}",
            partial(_integer_claim, last),
        ),
        ("integer sweep", f"S is an integer at every ell up to {last}", partial(_integer_sweep, last)),
        ("proof", "the closed forms equal the paper's sum and its t channel for all ell", _proof),
        ("weights", "W1 to W3 equal their Legendre projections up to ell = 30", _weights),
        ("quadrature", "the base integrals and I_0 to I_10 match their definitions to 1e-10", _quadratures),
        (
            "matrix element",
            "its integrals give M and alpha up to ell = 5, for both statistics",
            _matrix_element,
        ),
        ("decay", "D matches a quadrature over the decay angle to 1e-10", _decay),
        ("light proof", "the decay's variance and the light mediator's alpha hold for all ell", _light_proof),
        ("mediator", "its rate matches a quadrature over the four momenta to 1e-6", _mediator),
        ("base integral", "the trigamma, 4F3 and finite-sum forms match the recurrence", _base_forms),
        ("methods", f"both agree at {len(sample)} values of ell", partial(compare_methods, sample, executor)),
        (
            "floats",
            f"each is the rounded exact value at {len(sample)} values of ell",
            partial(_floats, sample),
        ),
    ]
    checks = []
    for step in plan:
        checks.append(_run_check(*step))
        if progress is not None:
            progress(len(checks) / len(plan))
    return Report(checks)
