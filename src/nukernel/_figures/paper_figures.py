"""The paper's figures, and α_l against l, computed from scratch."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import IO, Any

import numpy as np

from .._boltzmann.classy import runs
from .._boltzmann.classy.parameters import class_parameters
from .._collision.kernel import kernel_table
from .._collision.rates import T_CMB, decoupling_temperature, hubble_rate, interaction_rate
from .._floats.approximations import I_fit, alpha_oldengott
from .._floats.doubles import ALPHA_LIMIT, I_float, alpha
from .._support.arrays import Floats
from .._support.optional import require_module

_COUPLINGS = (-4.0, -3.0, -2.0, -1.0, 1.0)
_REDSHIFTS = (0, 49, 499)


def _subplots(size: tuple[float, float], rows: int = 1, columns: int = 1, **options: Any) -> tuple[Any, Any]:
    """A figure outside pyplot, which needs no display and leaves the caller's plots alone."""
    figure = require_module("matplotlib.figure").Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def save(figure: Any, stream: IO[bytes], file_format: str = "png") -> None:
    figure.savefig(stream, format=file_format, dpi=150)


def _coupling_label(log10_G_eff: float) -> str:
    return rf"$G_\mathrm{{eff}} = 10^{{{log10_G_eff:g}}}\,\mathrm{{MeV}}^{{-2}}$"


def decoupling() -> Any:
    from scipy.constants import physical_constants

    figure, axes = _subplots((7, 4.5))
    temperature = np.geomspace(1e-7, 1e2, 200)
    for coupling in (-7, -5, -3, -1.5):
        (line,) = axes.loglog(temperature, interaction_rate(10.0**coupling, temperature))
        line.set_label(_coupling_label(coupling))
        crossing = decoupling_temperature(10.0**coupling)
        axes.plot(crossing, hubble_rate(crossing), "o", color=line.get_color())
    fermi = physical_constants["Fermi coupling constant"][0] * 1e-6
    axes.loglog(temperature, interaction_rate(fermi, temperature), "k", label="weak interaction")
    axes.loglog(temperature, hubble_rate(temperature), "k--", label="Hubble rate")
    axes.set(xlabel=r"$T_\nu$ [MeV]", ylabel="rate [MeV]", xlim=(1e2, 1e-7), ylim=(1e-38, 1e-12))
    axes.legend(loc="lower left")
    return figure


def kernels() -> Any:
    figure, panels = _subplots((8.5, 7), 2, 2, sharex=True, sharey=True)
    q = np.linspace(0, 20, 301)
    for ell, (axes, moment) in enumerate(zip(panels.flat, kernel_table(3, q), strict=True)):
        limit = np.abs(moment).max()
        image = axes.pcolormesh(q, q, moment.T, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True)
        figure.colorbar(image, ax=axes)
        axes.set(title=f"$K_{ell}(q, q')$", xlabel="$q$", ylabel="$q'$")
        axes.label_outer()
    return figure


def coefficients() -> Any:
    figure, (top, bottom) = _subplots((7, 6), 2, sharex=True)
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


@cache
def _temperature_spectrum(log10_G_eff: float, choice: str) -> Floats:
    return runs.lensed_spectra(class_parameters(log10_G_eff, coefficients=choice))["tt"]


def spectrum_ratio() -> Any:
    figure, axes = _subplots((7, 4.5))
    standard = runs.lensed_spectra(runs.free_streaming())
    for coupling in _COUPLINGS:
        older, exact = (
            _temperature_spectrum(coupling, choice) / standard["tt"] for choice in ("oldengott", "exact")
        )
        axes.plot(standard["ell"], older, label=_coupling_label(coupling))
        axes.plot(standard["ell"], exact, "k--", linewidth=0.7)
    axes.set(xlabel=r"$\ell$", ylabel=r"$C_\ell^{TT} / C_\ell^{TT,\,\Lambda\mathrm{CDM}}$")
    axes.set_title(r"solid: Oldengott et al.; dashed: exact $\alpha_\ell$")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def spectrum_difference() -> Any:
    figure, axes = _subplots((7, 4.5))
    for coupling in _COUPLINGS:
        change = _temperature_spectrum(coupling, "oldengott") / _temperature_spectrum(coupling, "exact") - 1
        axes.plot(np.arange(change.size) + 2, 1e3 * change, label=_coupling_label(coupling))
    axes.set(
        xlabel=r"$\ell$", ylabel=r"$10^3\,(C_\ell^{TT,\,\mathrm{older}} / C_\ell^{TT,\,\mathrm{exact}} - 1)$"
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def transfer() -> Any:
    figure, panels = _subplots((9, 7.5), len(_REDSHIFTS), 2, sharex=True)
    for exact, style, label in (
        (False, "C0", "Oldengott et al."),
        (True, "k--", "the fit to the exact values"),
    ):
        tables = runs.transfer_functions(2, exact, _REDSHIFTS)
        for row, z, table in zip(panels, _REDSHIFTS, tables, strict=True):
            for axes, key, name in zip(
                row, ("d_nu", "t_nu"), (r"$\delta_\nu$", r"$\theta_\nu$ [1/Mpc]"), strict=True
            ):
                axes.semilogx(
                    table["k (h/Mpc)"], table[key], style, linewidth=0.7 if exact else 1.5, label=label
                )
                axes.set(ylabel=name, title=f"$z = {z}$", xlim=(1e-4, 0.4))
    for axes in panels[-1]:
        axes.set_xlabel("$k$ [$h$/Mpc]")
    panels[0, 0].legend(title=_coupling_label(2))
    return figure


def spectrum_against_standard(
    log10_G_eff: float, interacting: dict[str, Floats], standard: dict[str, Floats]
) -> Any:
    figure, (top, bottom) = _subplots((7, 6), 2, sharex=True, height_ratios=(2, 1))
    ell = standard["ell"]
    scale = ell * (ell + 1) / (2 * np.pi) * (1e6 * T_CMB) ** 2
    top.plot(ell, scale * interacting["tt"], label=_coupling_label(log10_G_eff))
    top.plot(ell, scale * standard["tt"], "k--", linewidth=1, label=r"$\Lambda$CDM")
    top.set(ylabel=r"$\ell(\ell+1)\,C_\ell^{TT}/2\pi$ [$\mu\mathrm{K}^2$]")
    top.legend()
    bottom.plot(ell, interacting["tt"] / standard["tt"])
    bottom.set(xlabel=r"$\ell$", ylabel=r"ratio to $\Lambda$CDM")
    return figure


FIGURES: dict[str, Callable[[], Any]] = {
    "decoupling": decoupling,
    "kernels": kernels,
    "alpha": coefficients,
    "spectrum-ratio": spectrum_ratio,
    "spectrum-difference": spectrum_difference,
    "transfer": transfer,
}
