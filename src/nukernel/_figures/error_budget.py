"""What each set of α_l leaves out, against the full operator with Fermi-Dirac statistics."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._boltzmann.spectra import spectra
from .._support.arrays import Floats
from .drawing import coupling_label, subplots

COUPLINGS = (-5.0, -4.0, -3.5, -3.0, -2.5, -2.0, -1.5, -1.0, -0.5, 0.0, 1.0)
_SHOWN = -1.5
_CHOICES = {"oldengott": "Oldengott et al.", "exact": "exact", "fermi-dirac": "Fermi–Dirac"}
_TITLES = {"tt": r"$C_\ell^{TT}$", "ee": r"$C_\ell^{EE}$", "pk": "$P(k)$"}
_STEP = 0.02  # in log10 G_eff, for the derivative
_BIN = 500  # multipoles


class Budget(NamedTuple):
    axes: dict[str, Floats]  # ℓ or k, for each spectrum
    errors: dict[str, dict[str, Floats]]  # relative, by choice and spectrum
    shifts: dict[str, float]  # of the fitted log10 G_eff
    uncertainty: float  # of that fit


@cache
def budget(log10_G_eff: float) -> Budget:
    """The shift comes from a fit of the coupling alone to full-sky TT and EE, taken as independent."""
    truth = spectra(log10_G_eff, operator="full", statistics="fermi-dirac")
    runs = {choice: spectra(log10_G_eff, coefficients=choice) for choice in _CHOICES}
    errors = {
        choice: {name: run[name][2:] / truth[name][2:] - 1 for name in _TITLES}
        for choice, run in runs.items()
    }
    stronger, ell = spectra(log10_G_eff + _STEP), truth["ell"][2:]
    slopes = {name: np.log(stronger[name][2:] / runs["exact"][name][2:]) / _STEP for name in ("tt", "ee")}

    def overlap(change: dict[str, Floats]) -> float:
        return float(sum((ell + 0.5) @ (slope * change[name]) for name, slope in slopes.items()))

    shifts = {choice: -overlap(error) / overlap(slopes) for choice, error in errors.items()}
    return Budget({"tt": ell, "ee": ell, "pk": truth["k"][2:]}, errors, shifts, overlap(slopes) ** -0.5)


def draw(couplings: Sequence[float], budgets: Sequence[Budget]) -> Any:
    picture, (top, bottom) = subplots((12, 7), 2, 3)
    shown = budgets[list(couplings).index(_SHOWN)]
    for upper, lower, (name, title) in zip(top, bottom, _TITLES.items(), strict=True):
        x = shown.axes[name]
        for choice, label in _CHOICES.items():
            upper.plot(x, 1e3 * shown.errors[choice][name], label=rf"{label} $\alpha_\ell$")
            largest = [1e3 * np.abs(each.errors[choice][name]).max() for each in budgets]
            lower.plot(couplings, largest, "o-", markersize=4)
        if name == "pk":
            upper.set(xscale="log", xlabel="$k$ [1/Mpc]", xlim=(1e-3, x[-1]))
        else:
            variance = 1e3 / np.sqrt((x + 0.5) * _BIN)
            upper.fill_between(
                x, -variance, variance, color="0.88", label=f"cosmic variance, bins of {_BIN} multipoles"
            )
            upper.set(xlabel=r"$\ell$", xlim=(0, x[-1]))
        upper.set(title=f"{title} at {coupling_label(_SHOWN)}", ylim=(-3, 3))
        lower.set(
            xlabel=r"$\log_{10}(G_\mathrm{eff}\,\mathrm{MeV}^2)$",
            title=f"{title}, largest error",
            ylim=(0, None),
        )
    for axes in (top[0], bottom[0]):
        axes.set_ylabel(r"relative error $\times 10^3$")
    picture.legend(*top[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    picture.suptitle("The separable ansatz against the full Fermi–Dirac operator")
    return picture


def table() -> str:
    """The figures that the manual quotes."""
    lines = [f"{'log10_G_eff':>11}  {'alpha':<12}{'tt':>9}{'ee':>9}{'pk':>9}{'shift':>9}{'fit error':>11}"]
    for coupling in COUPLINGS:
        found = budget(coupling)
        for choice, errors in found.errors.items():
            largest = "".join(f"{np.abs(error).max():9.1e}" for error in errors.values())
            lines.append(
                f"{coupling:11g}  {choice:<12}{largest}{found.shifts[choice]:+9.4f}{found.uncertainty:11.2g}"
            )
    return "\n".join(lines)


def figure() -> Any:
    return draw(COUPLINGS, [budget(coupling) for coupling in COUPLINGS])
