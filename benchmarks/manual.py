"""Writes the tables of docs/performance.md from the results that are kept beside it."""

import json
import re
from pathlib import Path

import numpy as np
import report
from targets import RANDOM_FITS, TARGETS
from test_exact_speed import CASES

DOCS = Path(__file__).parents[1] / "docs"
PAGE, RUN = DOCS / "performance.md", DOCS / "benchmark.json"
_ELLS = (1000, 50_000, 10**6, 10**7)


def duration(seconds):
    unit, scale = next(
        (pair for pair in (("s", 1), ("ms", 1e3), ("µs", 1e6)) if seconds * pair[1] >= 1), ("ns", 1e9)
    )
    return f"{report.number(float(f'{seconds * scale:.2g}'))} {unit}"


def _table(head, rows):
    return "\n".join("| " + " | ".join(row) + " |" for row in (head, ["---"] * len(head), *rows))


def _code(text):
    return re.sub(r"\b(\w+_\w+|alpha(?=[,(])|scipy\.integrate\.quad)(\(2\))?", r"`\g<0>`", text).replace(
        "ℓ", r"$\ell$"
    )


def _targets(run, section):
    rows = []
    for target in TARGETS[section]:
        if found := report.figures(run, target):
            sign, missed = "≥" if target.at_least else "≤", target.verdict(np.median(found)) != "met"
            bounds = f"{sign} {target.floor:,}", f"{sign} {target.goal:,}" + ", **missed**" * missed
            rows.append(
                [
                    _code(str(target)),
                    duration(run[target.label, target.ell]["seconds"]),
                    report.with_quartiles(found),
                    *bounds,
                ]
            )
    return _table(["Case", "Its time", "Measured", "Floor", "Goal"], rows)


def _calibration(run):
    figures = run[RANDOM_FITS, 0]["tally"]
    return _table(["Figure", "Measured"], [[name, report.number(value)] for name, value in figures.items()])


def tables(path):
    run = report.load(path)
    times = [
        [label, *(duration(run[label, ell]["seconds"]) if (label, ell) in run else "" for ell in _ELLS)]
        for label in CASES
    ]
    errors = [
        [_code(label), *(f"{case[key]:.0e}" for key in ("median_error", "largest_error"))]
        for (label, _), case in run.items()
        if "median_error" in case
    ]
    return {
        "machine": f"The processor: {report.processor(path)}.",
        "times": _table([r"Time for one $I_\ell$", *(rf"$\ell$ = {ell:,}" for ell in _ELLS)], times),
        "calibration": _calibration(run),
        "kernel errors": _table(["Method", "Median error", "Largest error"], errors),
        **{section: _targets(run, section) for section in TARGETS},
    }


def page():
    """With each table between its two marks as the kept run gives it."""
    found = tables(RUN)
    return re.sub(
        r"(<!-- ([\w ]+) -->\n).*?(<!-- end -->)",
        lambda m: f"{m[1]}\n{found[m[2]]}\n\n{m[3]}",
        PAGE.read_text("utf-8"),
        flags=re.S,
    )


def publish(path):
    """A run of only some cases replaces those, and leaves the others."""
    saved = json.loads(Path(path).read_text())
    cpu = saved["machine_info"]["cpu"]
    machine = {
        "brand_raw": cpu.get("brand_raw"),
        "count": cpu.get("count"),
        "flags": [each for each in report.VECTORS if each in cpu.get("flags", ())],
    }
    latest = {
        (case["extra_info"]["label"], case["extra_info"]["ell"]): case
        for case in [*json.loads(RUN.read_text())["benchmarks"], *saved["benchmarks"]]
    }
    cases = [
        {"extra_info": case["extra_info"], "stats": {"min": case["stats"]["min"]}} for case in latest.values()
    ]
    rounded = json.loads(json.dumps(cases), parse_float=lambda text: float(f"{float(text):.4g}"))
    lines = ",\n".join(map(json.dumps, rounded))
    RUN.write_text(f'{{"machine_info": {json.dumps({"cpu": machine})}, "benchmarks": [\n{lines}\n]}}\n')
    PAGE.write_text(page(), "utf-8")
    report.plot(report.load(RUN), DOCS / "scaling.png")
