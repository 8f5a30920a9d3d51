"""Draws mediator.png from a scan of examples/thermal_mediator.yaml: python docs/mediator_figure.py PREFIX"""

import json
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import nukernel

WEAKEST, STRONGEST = -15, 0
THRESHOLD = 4 * 0.06  # eV, for one massive neutrino
HALVINGS = 8


def thermal_holds(log10_g, mass):
    try:
        nukernel.ThermalMediator(10**log10_g, mass).history()
    except ValueError:
        return False
    return True


def fixed_holds(log10_g, mass):
    return not nukernel.Mediator(10**log10_g, mass)._cautions(lambda: 0)


def boundary(holds, mass):
    """The strongest coupling at which a model holds."""
    low, high = WEAKEST, STRONGEST
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle, mass) else (low, middle)
    return low


def constraints(prefix):
    for path in prefix.parent.glob(f"{prefix.name}.m_phi=*.summary.json"):
        mass = float(path.name.removesuffix(".summary.json").rpartition("=")[2])
        yield mass, json.loads(path.read_text())["modes"][0]["constraint"]


figure = Figure(figsize=(7, 4.5), layout="constrained")
axis = figure.subplots()
for holds, masses, colour, label in (
    (thermal_holds, np.geomspace(THRESHOLD, 1e6, 16), "C0", "ThermalMediator holds"),
    (fixed_holds, np.geomspace(THRESHOLD, 1e8, 200), "C1", "Mediator holds"),
):
    strongest = [boundary(holds, mass) for mass in masses]
    axis.fill_between(masses, WEAKEST, strongest, color=colour, alpha=0.25, linewidth=0, label=label)
found = dict(sorted(constraints(Path(sys.argv[1]))))
limits = {mass: each["upper"] for mass, each in found.items() if each["kind"] == "upper limit"}
axis.plot(limits.keys(), limits.values(), "kv:", label="Planck's 95 % upper limit")
for mass in found.keys() - limits.keys():
    axis.plot(
        [mass] * 2, [found[mass]["lower"], found[mass]["upper"]], "k_-", label="no limit within this prior"
    )
axis.set(
    xscale="log", xlim=(0.1, 1e8), ylim=(WEAKEST, STRONGEST), xlabel=r"$m_\phi$ [eV]", ylabel=r"$\log_{10} g$"
)
axis.legend(loc="upper left")
figure.savefig(Path(__file__).with_name("mediator.png"), dpi=110)
