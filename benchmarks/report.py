"""Reads a saved run: its targets, its scaling, and how it compares with another run."""

import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from test_exact_speed import CASES, OURS

YARDSTICK = "one GMP product"
DEFAULT = "closed form, 2 threads"
LOOP = "paper's loop on gmpy2 (our rendering)"

# (ℓ, case, baseline, bound): the case is at least this many times faster than the baseline
SPEED_UPS = [
    (50_000, DEFAULT, LOOP, 50_000),
    (50_000, "recurrence", LOOP, 500),
    (10**6, DEFAULT, "closed form on gmpy2", 60),
    *((ell, "I_exact", "typed into gmpy2", 2) for ell in (10, 100)),
    (2, "kernel_moment, scalar", "kernel_moment, array path", 10),
    *((2, f"collision_matrix, size {size}", f"plain matrix, size {size}", 10) for size in (8, 32)),
    (2, "alpha_hydrodynamic", "plain hydrodynamic", 20),
    (2500, "CAMB", "CLASS", 1),
    (10**4, "range", "separate calls", 5),
    (10**6, "I_float, array", "fit, array", 2),
    (10**6, "alpha, array", "fit, array", 2),
    (1000, "I_float, scalar", "fit, scalar", 1),
    (1000, "alpha, scalar", "fit, scalar", 1),
    (17, "kernel_table", "scipy.integrate.quad", 1000),
    (17, "kernel_table", "Gauss-Legendre, 64 points", 10),
]
# The case takes at most this many times as long as the baseline
SLOWDOWNS = [
    (50_000, DEFAULT, YARDSTICK, 2.5),
    *((ell, DEFAULT, YARDSTICK, 2) for ell in (10**6, 10**7)),
    *((ell, "recurrence", YARDSTICK, 80) for ell in (50_000, 10**6)),
    *((2500, f"CAMB{mass}", f"stock CAMB{mass}", 1.5) for mass in ("", ", massive")),
    *((2500, f"CAMB, full operator{mass}", f"CAMB{mass}", 2) for mass in ("", ", massive")),
    (2, "import nukernel, alpha(2)", "import numpy, gmpy2", 1.5),
]
MEMORY_ELL, MEMORY_BOUND = 10**8, 15
INTERRUPT_SECONDS = 1
CHAIN_GROWTH_MIB = 5


def load(path):
    """{(label, ℓ): details}, where "seconds" is the fastest round, for each value if there are several."""
    run = {}
    for case in json.loads(Path(path).read_text())["benchmarks"]:
        details = case["extra_info"]
        run[details["label"], details["ell"]] = {
            "seconds": case["stats"]["min"] / details.get("values", 1),
            **details,
        }
    return run


def ratio(run, ell, label, baseline):
    if (label, ell) in run and (baseline, ell) in run:
        return run[label, ell]["seconds"] / run[baseline, ell]["seconds"]
    return None


def targets(run):
    """(what, figure or None if it was not run, relation, bound)"""
    for ell, label, baseline, bound in SPEED_UPS:
        yield f"{label}: speed-up over {baseline}, ell = {ell}", ratio(run, ell, baseline, label), ">=", bound
    for ell, label, baseline, bound in SLOWDOWNS:
        yield f"{label}: time over {baseline}, ell = {ell}", ratio(run, ell, label, baseline), "<=", bound
    case = run.get((DEFAULT, MEMORY_ELL), {})
    growth = case.get("peak_bytes") and case["peak_bytes"] / case["result_bytes"]
    yield f"{DEFAULT}: peak memory over the result's size, ell = {MEMORY_ELL}", growth, "<=", MEMORY_BOUND
    for label in ("Ctrl-C, closed_form", "Ctrl-C, recurrence"):
        yield f"{label}: seconds", run.get((label, 10**7), {}).get("seconds"), "<=", INTERRUPT_SECONDS
    first_call = run.get(("alpha_fermi_dirac, first call", 50), {}).get("seconds")
    yield "alpha_fermi_dirac, first call for 2..50: seconds", first_call, "<=", 1
    yield (
        "200 spectra: MiB of growth",
        run.get(("200 spectra", 300), {}).get("growth_mib"),
        "<=",
        CHAIN_GROWTH_MIB,
    )


def series(run, label, key):
    """ℓ and the figure, as two rows."""
    points = [(ell, case[key]) for (name, ell), case in run.items() if name == label and case.get(key)]
    return np.array(sorted(points)).reshape(-1, 2).T


def exponent(ells, figures):
    """The slope of the last three points on log-log axes, where fixed costs no longer matter."""
    return np.polyfit(np.log(ells[-3:]), np.log(figures[-3:]), 1)[0] if len(ells) > 2 else np.nan


def print_summary(run):
    """Returns whether every target that was run is met."""
    print("\nCases")
    for (label, ell), case in run.items():
        extras = "".join(
            f"  {key} {case[key]:.3g}" for key in case if key.endswith(("error", "peak_bytes")) and case[key]
        )
        print(f"  {label:<42}{ell:>17}{case['seconds']:>11.3g} s{extras}")
    print("\nFitted exponents of ell")
    for label in CASES:
        memory = f", memory {exponent(*series(run, label, 'peak_bytes')):.2f}" if label in OURS else ""
        print(f"  {label:<42}time {exponent(*series(run, label, 'seconds')):.2f}{memory}")
    print("\nTargets")
    verdicts = []
    for what, figure, relation, bound in targets(run):
        if figure is None:
            print(f"  not run  {what}")
            continue
        verdicts.append(figure >= bound if relation == ">=" else figure <= bound)
        print(
            f"  {'met' if verdicts[-1] else 'MISSED':<9}{what}: {figure:,.2f} (target {relation} {bound:,})"
        )
    return all(verdicts)


def print_comparison(run, saved):
    """Ratios to the yardstick carry over between machines far better than times do."""
    print(f"\n{'Time over one GMP product':<44}{'ell':>10}{'saved':>12}{'new':>12}{'change':>9}")
    for label, ell in run:
        before, after = (ratio(which, ell, label, YARDSTICK) for which in (saved, run))
        if label in CASES and label != YARDSTICK and before and after:
            print(f"  {label:<42}{ell:>10}{before:>12.4g}{after:>12.4g}{after / before - 1:>+9.0%}")


def plot(run, path):
    figure = Figure(figsize=(10, 5.2), layout="constrained")
    time, memory = figure.subplots(1, 2, width_ratios=(3, 2))
    for label in CASES:
        ells, seconds = series(run, label, "seconds")
        style = "o-" if label in OURS else "k:" if label == YARDSTICK else ".--"
        name = f"nukernel: {label}" if label in OURS else label
        (line,) = time.loglog(
            ells, seconds, style, markersize=4, label=rf"{name}, $\ell^{{{exponent(ells, seconds):.2f}}}$"
        )
        if label in OURS:
            ells, peaks = series(run, label, "peak_bytes")
            memory.loglog(ells, peaks / 2**20, style, markersize=4, color=line.get_color())
    ells, sizes = series(run, DEFAULT, "result_bytes")
    memory.loglog(ells, sizes / 2**20, "k:", label="size of the result")
    time.set(xlabel=r"$\ell$", ylabel=r"seconds for one exact $I_\ell$", ylim=(1e-6, None))
    memory.set(xlabel=r"$\ell$", ylabel="peak memory added [MiB]", ylim=(0.02, None))
    memory.legend()
    figure.legend(handles=time.lines, loc="outside lower center", ncols=3, fontsize=9)
    figure.savefig(path, dpi=110)
