"""Draws mediator.png, in about two minutes."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import nukernel

masses, log10_g = np.geomspace(0.3, 1e8, 26), np.linspace(-15, 0, 31)
extra = [
    [nukernel.Mediator(10**each, mass).history(2e-4)["Delta_N_eff"] for mass in masses] for each in log10_g
]

figure = Figure(figsize=(7, 4.5), layout="constrained")
axis = figure.subplots()
levels = [0.01, 0.05, 0.1, 0.15, 0.3, 0.5, 0.7, 0.85, 1]
filled = axis.contourf(masses, log10_g, extra, levels, cmap="YlGnBu")
figure.colorbar(filled, label=r"$\Delta N_\mathrm{eff}$ today")
axis.set(xscale="log", xlabel=r"$m_\phi$ [eV]", ylabel=r"$\log_{10} g$")
figure.savefig(Path(__file__).with_name("mediator.png"), dpi=110)
