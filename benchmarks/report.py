"""Reads a saved run: its targets, its scaling, and how it compares with another run."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from targets import DEFAULT, TARGETS, YARDSTICK
from test_exact_speed import CASES, OURS

VECTORS = ("avx2", "avx512f", "avx512ifma", "asimd")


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


def processor(path):
    cpu = json.loads(Path(path).read_text())["machine_info"]["cpu"]
    vectors = [name for name in VECTORS if name in cpu.get("flags", ())]
    return ", ".join([cpu.get("brand_raw", "unknown"), f"{cpu.get('count')} cores", *vectors])


def paired_ratios(run, ell, label, baseline):
    """The case that ran second holds them."""
    own, other = (run.get((name, ell), {}).get("pairs", {}) for name in (label, baseline))
    return own.get(baseline) or [1 / each for each in other.get(label, ())]


def ratio(run, ell, label, baseline):
    if paired := paired_ratios(run, ell, label, baseline):
        return np.median(paired)
    if (label, ell) in run and (baseline, ell) in run:
        return run[label, ell]["seconds"] / run[baseline, ell]["seconds"]
    return None


def figures(run, target):
    """There are none if it was not run."""
    if target.baseline:
        pair = (target.baseline, target.label) if target.at_least else (target.label, target.baseline)
        return paired_ratios(run, target.ell, *pair)
    with suppress(KeyError, TypeError):  # a system that does not tell its memory gives None
        return [float(target.figure(run[target.label, target.ell]))]
    return []


def number(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def with_quartiles(found):
    low, median, high = map(number, np.percentile(found, [25, 50, 75]))
    return median + f" ({low}–{high})" * (len(found) > 1)


def series(run, label, key):
    """ℓ and the figure, as two rows."""
    points = [(ell, case[key]) for (name, ell), case in run.items() if name == label and case.get(key)]
    return np.array(sorted(points)).reshape(-1, 2).T


def exponent(ells, figures):
    """The slope of the last three points on log-log axes, where fixed costs no longer matter."""
    return np.polyfit(np.log(ells[-3:]), np.log(figures[-3:]), 1)[0] if len(ells) > 2 else np.nan


def print_summary(run):
    """Returns whether every case that was run meets its floor."""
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
    for (label, _), case in run.items():
        if "mcmc_runs" in case:
            ours, theirs = (np.round(case[key], 4) for key in ("mode_weights", "mcmc_mode_weights"))
            print(f"\n{label}\n  the modes' weights: {ours}")
            crossings = case.get("mcmc_crossings", "uncounted")
            print(f"  mcmc: {theirs}, with {crossings} crossings in {case['mcmc_runs']:,} runs")
    print("\nTargets: the median of the paired ratios, and their quartiles")
    verdicts = []
    for target in (each for section in TARGETS.values() for each in section):
        found = figures(run, target)
        verdicts.append(target.verdict(np.median(found)) if found else "not run")
        measured = f": {with_quartiles(found)}" if found else ""
        print(f"  {verdicts[-1]:<13}{target}{measured}; floor {target.floor:,}, goal {target.goal:,}")
    return "below floor" not in verdicts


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
