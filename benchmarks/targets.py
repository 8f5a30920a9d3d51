"""Every target, against a peer or a limit. A case and its baseline are timed in turns, and their median ratio
counts.

Every supported machine meets the *floor*, so missing one is a regression, and sets the exit status. The
*goal* is what we aim at.
"""

from collections.abc import Callable
from typing import NamedTuple


class Target(NamedTuple):
    label: str
    ell: int
    at_least: bool
    floor: float
    goal: float
    baseline: str | None = None
    what: str = ""
    figure: Callable | None = None

    def __str__(self):
        what = self.what or f"{'speed-up over' if self.at_least else 'time over'} {self.baseline}"
        return f"{self.label}{f', ℓ = {self.ell:,}' * (self.ell not in _NO_ELL)}: {what}"

    def verdict(self, value):
        floor, goal = (
            value >= bound if self.at_least else value <= bound for bound in (self.floor, self.goal)
        )
        return "met" if goal else "goal missed" if floor else "below floor"


def faster(ell, label, baseline, floor, goal):
    return Target(label, ell, True, floor, goal, baseline)


def slower(ell, label, baseline, floor, goal):
    return Target(label, ell, False, floor, goal, baseline)


def at_most(ell, label, what, figure, floor, goal):
    return Target(
        label, ell, False, floor, goal, None, what, figure if callable(figure) else lambda case: case[figure]
    )


_NO_ELL = (0, 2, 17, 300, 2500)  # they only tell cases apart
YARDSTICK, PASS = "one GMP product", "one pass"
DEFAULT = "closed form, 2 threads"
WITHOUT_IFMA = "without IFMA"
LOOP = "paper's loop on gmpy2 (our rendering)"
RUNNING_SUM = "a running sum in gmpy2"
LIBRARIES = ("gmpy2", "python-flint")
LARGE = (10**6, 10**7)
ACT_FIT = "fit, ACT DR6"
ACT_AND_MCMC, PLANCK_AND_MCMC = "fit and mcmc, ACT DR6", "fit and mcmc, Planck"
FREE_FIT = "fit, Planck and DESI, N_eff and mass free"
FOREST_FIT, SHARED_FIT = "fit, Planck and the forest", "fit, Planck from the same runs"
SPT_FIT, SPT_ON_ONE = "fit, SPT-3G 2018", "fit, SPT-3G 2018 on one core"
PLANCK_ALONE, JOINED_FIT = "fit, Planck before other data", "fit, DESI and Union3 join Planck"
EXCLUSION = "exclusion, ten masses"
GALAXY_FIT = "fit, Planck and a mock galaxy survey"
RUNS, IN_FULL_RUNS = "theory runs", "processor time in full runs"
# The mass in eV, and Γ/H at T = m
MEDIATORS = (
    (1e-12, 10),
    (1e-9, 10),
    (1e-6, 1),
    (3e-5, 10),
    (0.01, 1),
    (1e-8, 1e3),
    (0.1, 1e6),
    (1e-9, 10, "tau"),
)
HISTORIES = ((1e-12, 10), (1e-6, 1), (0.1, 1e6))
HEAVY = {"tau": "tau", "majoron": (0, 0.17, 1)}


def mediator_label(arguments):
    return f"Mediator{arguments}"


def in_full_runs(case):
    return case["seconds"] / case["run_seconds"]


def miss_of_the_estimate(case):
    return max(case["first_announced"], 1 / case["first_announced"])


RANDOM_FITS = "fit, random problems"

TARGETS = {
    "one value": [
        slower(2000, DEFAULT, YARDSTICK, 30, 9),
        slower(10**4, DEFAULT, YARDSTICK, 12, 3.5),
        slower(50_000, DEFAULT, YARDSTICK, 6, 1.3),
        slower(10**6, DEFAULT, YARDSTICK, 6, 1.2),
        slower(10**7, DEFAULT, YARDSTICK, 4, 1),
        *(
            slower(ell, f"closed form, {WITHOUT_IFMA}", YARDSTICK, floor, goal)
            for ell, floor, goal in ((10**4, 12, 5), (50_000, 6, 2), (10**6, 6, 1.8), (10**7, 4, 1.4))
        ),
        *(
            slower(ell, "recurrence", YARDSTICK, floor, goal)
            for ell, floor, goal in ((10**4, 120, 40), (50_000, 60, 18), (10**6, 60, 18), (10**7, 60, 15))
        ),
        *(faster(ell, "I_exact", "typed into gmpy2", 1.5, 2) for ell in (10, 100)),
        faster(1000, DEFAULT, "closed form on gmpy2", 1.5, 2),
        faster(10**6, DEFAULT, "closed form on gmpy2", 30, 60),
        *(faster(10**6, DEFAULT, f"closed form on {name}", 20, 60) for name in ("python-flint", "PARI")),
        faster(50_000, DEFAULT, LOOP, 25_000, 50_000),
        faster(50_000, "recurrence", LOOP, 500, 500),
        *(
            slower(ell, f"t channel, {method}", label, 1.3, 1.1)
            for method, label in (("closed_form", DEFAULT), ("recurrence", "recurrence"))
            for ell in (50_000, 10**6)
        ),
        slower(10**6, "alpha_light_exact", "alpha_exact", 1.3, 1.1),
        at_most(
            10**8,
            DEFAULT,
            "peak memory over the result's size",
            lambda c: c["peak_bytes"] / c["result_bytes"],
            15,
            15,
        ),
        *(
            at_most(10**7, f"Ctrl-C, {method}", "seconds", "seconds", 1, 1)
            for method in ("closed_form", "recurrence")
        ),
    ],
    "ranges": [
        *(slower(ell, "range, 2 threads", PASS, 18, 9) for ell in (25_000, 10**6)),
        *(slower(ell, "range, 1 thread", PASS, 22, 15) for ell in (25_000, 10**6)),
        faster(1000, "range from 0", RUNNING_SUM, 1.2, 2),
        faster(50_000, "range from 0", RUNNING_SUM, 1.8, 3),
        faster(1000, f"range from 0, {WITHOUT_IFMA}", RUNNING_SUM, 1.2, 2),
        faster(50_000, f"range from 0, {WITHOUT_IFMA}", RUNNING_SUM, 1.8, 3),
        at_most(10**6, "range, 2 threads", "MB beside 20 values", "further_mb", 64, 64),
    ],
    "files": [
        *(
            faster(ell, job, f"{verb} with {name}", 0.5, 1)
            for job, verb in (("save_json", "saving"), ("load_json", "loading"))
            for ell in LARGE
            for name in LIBRARIES
        ),
        faster(10**4, "JSON Lines from 2", "printing a running sum", 0.6, 1),
        faster(10**6, "table as CSV", "the paper's fit typed into Python", 1, 1),
    ],
    "floats": [
        *(faster(10**6, f"{name}, array", "fit, array", 0.7, 2) for name in ("I_float", "alpha")),
        *(faster(1000, f"{name}, scalar", "fit, scalar", 1, 1) for name in ("I_float", "alpha")),
        slower(10**6, "alpha_light, array", "alpha, array", 2, 1.5),
        slower(2, "import nukernel, alpha(2)", "import numpy, gmpy2", 2, 1.5),
        slower(
            2, "python -c 'import nukernel; nukernel.I_exact(50000)'", "python -c 'import gmpy2'", 1.6, 1.3
        ),
    ],
    "collisions": [
        faster(17, "kernel_table", "scipy.integrate.quad", 1000, 1000),
        faster(17, "kernel_table", "Gauss-Legendre, 64 points", 4, 10),
        faster(2, "kernel_moment, scalar", "kernel_moment, array path", 5, 10),
        *(
            faster(2, f"collision_matrix, size {size}", f"plain matrix, size {size}", 5, 10)
            for size in (8, 32)
        ),
        faster(2, "alpha_hydrodynamic", "plain hydrodynamic", 10, 20),
        at_most(50, "alpha_fermi_dirac, first call", "seconds", "seconds", 2.5, 1),
        slower(2500, "decay_damping, 50 by 200", "stock CAMB", 1, 1),
        slower(2500, "mediator_rate, 50 by 200, first", "stock CAMB", 1.5, 1),
        slower(2500, "mediator_rate, 50 by 200, later", "stock CAMB", 0.04, 0.02),
    ],
    "spectra": [
        *(slower(2500, f"CAMB{mass}", f"stock CAMB{mass}", 1.5, 1.5) for mass in ("", ", massive")),
        *(slower(2500, f"CAMB, full operator{mass}", f"CAMB{mass}", 2.5, 2) for mass in ("", ", massive")),
        *(slower(2500, f"CAMB, {model}", "stock CAMB", 2.5, 2) for model in ("log10_G_eff = 3", "n = 1")),
        *(
            slower(2500, f"CAMB, HeavyMediator, {name}{mass}", f"stock CAMB{mass}", 2.5, 2)
            for name in HEAVY
            for mass in ("", ", massive")
        ),
        slower(2500, "CAMB, on the implicit solver", "stock CAMB", 6, 1.5),
        *(
            at_most(
                2500, f"CAMB, on the implicit solver{mass}", "largest difference", "difference", 0.05, 0.0005
            )
            for mass in ("", ", 0.6 eV")
        ),
        *(
            slower(2500, f"CAMB, {mediator_label(each)}", "stock CAMB", 6 if len(each) == 2 else 16, 4)
            for each in MEDIATORS
        ),
        *(slower(2500, f"{mediator_label(each)}.history()", "stock CAMB", 0.6, 0.3) for each in HISTORIES),
        faster(2500, "CAMB", "CLASS", 0.8, 1),
        at_most(300, "200 spectra", "MiB of growth", "growth_mib", 5, 5),
    ],
    "fits": [
        at_most(0, ACT_FIT, RUNS, "theory_runs", 200, 133),
        at_most(0, ACT_FIT, IN_FULL_RUNS, in_full_runs, 100, 60),
        at_most(0, ACT_FIT, "share of time outside the theory", lambda c: 1 - c["theory_share"], 0.4, 0.35),
        at_most(0, EXCLUSION, IN_FULL_RUNS, in_full_runs, 1800, 1200),
        at_most(0, FREE_FIT, RUNS, "theory_runs", 600, 600),
        at_most(0, FOREST_FIT, RUNS, "theory_runs", 300, 200),
        at_most(0, SPT_FIT, RUNS, "theory_runs", 300, 300),
        at_most(0, SHARED_FIT, "new theory runs", "new_theory_runs", 120, 70),
        at_most(0, JOINED_FIT, "new theory runs", "new_theory_runs", 120, 60),
        at_most(0, SPT_FIT, "likelihood calls", "likelihood_calls", 150_000, 150_000),
        faster(0, SPT_FIT, SPT_ON_ONE, 1.2, 1.7),
        *(
            at_most(
                0,
                label,
                "our theory runs over mcmc's",
                lambda c: c["theory_runs"] / c["mcmc_runs"],
                0.02,
                0.02,
            )
            for label in (ACT_AND_MCMC, PLANCK_AND_MCMC)
        ),
        *(
            at_most(0, label, "GB in one process", "peak_gb", 2, 2)
            for label in (ACT_FIT, FREE_FIT, FOREST_FIT, SPT_FIT)
        ),
        at_most(
            0,
            GALAXY_FIT,
            "computations of the loops for each theory run",
            lambda c: c["loops"] / c["theory_runs"],
            2,
            2,
        ),
        *(
            at_most(0, label, "factor between its time and its first estimate", miss_of_the_estimate, 2, 1.5)
            for label in (ACT_FIT, FOREST_FIT, GALAXY_FIT)
        ),
        at_most(0, RANDOM_FITS, "wrong results", lambda c: c["tally"]["wrong"], 0, 0),
        at_most(
            0,
            RANDOM_FITS,
            "share refused",
            lambda c: c["tally"]["refused"] / c["tally"]["problems"],
            0.03,
            0.03,
        ),
    ],
}
PAIRS = {
    frozenset([(each.label, each.ell), (each.baseline, each.ell)])
    for section in TARGETS.values()
    for each in section
    if each.baseline
}
