"""The paper's figures that need CLASS, and the plot of the spectrum command."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from .._boltzmann import spectra
from .._boltzmann.classy.runs import transfer_functions
from .._boltzmann.interactions import as_interaction
from .._boltzmann.models.base import Interaction
from .._boltzmann.models.contact import Contact
from .._support.arrays import Floats
from .drawing import coupling_label, subplots

_COUPLINGS = (-4.0, -3.0, -2.0, -1.0, 1.0)
_REDSHIFTS = (0, 49, 499)


@cache
def _temperature_spectrum(log10_G_eff: float | None, choice: str) -> Floats:
    interaction = as_interaction(log10_G_eff, coefficients=choice)
    return spectra.run("class", spectra.make_universe(with_matter=False), interaction)["tt"][2:]


def spectrum_ratio() -> Any:
    figure, axes = subplots((7, 4.5))
    standard, ell = _temperature_spectrum(None, "exact"), np.arange(2, spectra.DEFAULT_L_MAX + 1)
    for coupling in _COUPLINGS:
        older, exact = (
            _temperature_spectrum(coupling, choice) / standard for choice in ("oldengott", "exact")
        )
        axes.plot(ell, older, label=coupling_label(coupling))
        axes.plot(ell, exact, "k--", linewidth=0.7)
    axes.set(xlabel=r"$\ell$", ylabel=r"$C_\ell^{TT} / C_\ell^{TT,\,\Lambda\mathrm{CDM}}$")
    axes.set_title(r"solid: Oldengott et al.; dashed: exact $\alpha_\ell$")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def spectrum_difference() -> Any:
    figure, axes = subplots((7, 4.5))
    for coupling in _COUPLINGS:
        change = _temperature_spectrum(coupling, "oldengott") / _temperature_spectrum(coupling, "exact") - 1
        axes.plot(np.arange(change.size) + 2, 1e3 * change, label=coupling_label(coupling))
    axes.set(
        xlabel=r"$\ell$", ylabel=r"$10^3\,(C_\ell^{TT,\,\mathrm{older}} / C_\ell^{TT,\,\mathrm{exact}} - 1)$"
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def transfer() -> Any:
    figure, panels = subplots((9, 8), len(_REDSHIFTS), 2, sharex=True)
    for choice, style, label in (("oldengott", "C0", "Oldengott et al."), ("exact", "k--", "exact")):
        tables = transfer_functions(spectra.make_universe().cosmology, 2, choice, _REDSHIFTS)
        for row, z, (k, *functions) in zip(panels, _REDSHIFTS, tables, strict=True):
            for axes, values, name in zip(
                row, functions, (r"$\delta_\nu$", r"$\theta_\nu$ [1/Mpc]"), strict=True
            ):
                axes.semilogx(k, values, style, linewidth=0.7 if choice == "exact" else 1.5, label=label)
                axes.set(ylabel=name, title=f"$z = {z}$", xlim=(1e-4, 0.4))
    for axes in panels[-1]:
        axes.set_xlabel("$k$ [$h$/Mpc]")
    panels[0, 0].legend(title=coupling_label(2))
    figure.suptitle(
        "Neutrino density contrast and velocity divergence,\n"
        "in the synchronous gauge, for a unit primordial curvature perturbation"
    )
    return figure


def against_standard(
    interaction: Interaction, interacting: dict[str, Floats], standard: dict[str, Floats], T_cmb: float
) -> Any:
    figure, (top, bottom) = subplots((7, 6), 2, sharex=True, height_ratios=(2, 1))
    ell, ours, lcdm = standard["ell"][2:], interacting["tt"][2:], standard["tt"][2:]
    scale = ell * (ell + 1) / (2 * np.pi) * (1e6 * T_cmb) ** 2
    label = coupling_label(interaction.log10_G_eff) if isinstance(interaction, Contact) else str(interaction)
    top.plot(ell, scale * ours, label=label)
    top.plot(ell, scale * lcdm, "k--", linewidth=1, label=r"$\Lambda$CDM")
    top.set(ylabel=r"$\ell(\ell+1)\,C_\ell^{TT}/2\pi$ [$\mu\mathrm{K}^2$]")
    top.legend()
    bottom.plot(ell, ours / lcdm)
    bottom.set(xlabel=r"$\ell$", ylabel=r"ratio to $\Lambda$CDM")
    return figure
