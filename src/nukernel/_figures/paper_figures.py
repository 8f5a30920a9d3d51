"""The figures that need no Boltzmann code: the rates, the kernel's moments and α_l."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._collision.kernel import kernel_table
from .._collision.rates import decoupling_temperature, hubble_rate, interaction_rate
from .._floats.approximations import I_fit, alpha_oldengott
from .._floats.doubles import ALPHA_LIMIT, I_float, alpha
from .drawing import coupling_label, subplots


def decoupling() -> Any:
    from scipy.constants import physical_constants

    figure, axes = subplots((7, 4.5))
    temperature = np.geomspace(1e-7, 1e2, 200)
    for coupling in (-7, -5, -3, -1.5):
        (line,) = axes.loglog(temperature, interaction_rate(10.0**coupling, temperature))
        line.set_label(coupling_label(coupling))
        crossing = decoupling_temperature(10.0**coupling)
        axes.plot(crossing, hubble_rate(crossing), "o", color=line.get_color())
    fermi = physical_constants["Fermi coupling constant"][0] * 1e-6
    axes.loglog(temperature, interaction_rate(fermi, temperature), "k", label="weak interaction")
    axes.loglog(temperature, hubble_rate(temperature), "k--", label="Hubble rate")
    axes.set(xlabel=r"$T_\nu$ [MeV]", ylabel="rate [MeV]", xlim=(1e2, 1e-7), ylim=(1e-38, 1e-12))
    axes.plot([], [], "o", color="0.5", label="decoupling")
    axes.legend(loc="lower left")
    return figure


def kernels() -> Any:
    figure, panels = subplots((8.5, 7), 2, 2, sharex=True, sharey=True)
    q = np.linspace(0, 20, 301)
    for ell, (axes, moment) in enumerate(zip(panels.flat, kernel_table(3, q), strict=True)):
        limit = np.abs(moment).max()
        image = axes.pcolormesh(q, q, moment.T, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True)
        figure.colorbar(image, ax=axes)
        axes.set(title=f"$K_{ell}(q, q')$", xlabel="$q$", ylabel="$q'$")
        axes.label_outer()
    return figure


def coefficients() -> Any:
    figure, (top, bottom) = subplots((7, 6), 2, sharex=True)
    ell = np.arange(2, 41)
    top.plot(ell, alpha(ell), "o", markersize=4, label="exact")
    top.plot(ell, alpha_oldengott(ell), "s", markersize=3, label="Oldengott et al.")
    top.axhline(ALPHA_LIMIT, color="k", linestyle=":", label=r"$35\pi/216$")
    top.set(ylabel=r"$\alpha_\ell$")
    top.legend()
    bottom.semilogy(ell, np.abs(I_fit(ell) / I_float(ell) - 1), "o", markersize=4)
    bottom.axhline(1e-6, color="k", linestyle=":", label="the paper's stated bound")
    bottom.set(xlabel=r"$\ell$", ylabel=r"$|I_\ell^\mathrm{fit} / I_\ell - 1|$")
    bottom.legend()
    return figure
