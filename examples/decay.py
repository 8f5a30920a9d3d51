"""C_ℓ^TT when one neutrino decays into another and a scalar, ν_H ↔ ν_l + φ, against ΛCDM.

    python examples/decay.py [decay.png] [lifetime in s] [mass in eV]

It needs `pip install ".[camb,plot]"` and `nukernel install camb`.

Only the perturbations are damped. The background is left unchanged: three massless neutrinos, and no density
for φ. The ansatz behind D_ℓ holds while the parent is relativistic, x = m/T < 0.3, and is only a rough guide
from x = 1 on. So the result holds for a parent that is still relativistic at recombination: m below about
0.06 eV.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy import constants

import nukernel

PARENT_SHARE = 2 / 5  # of the degrees of freedom of ν_H, ν_l and φ
THIRD_FLAVOUR = 3.044 / 3  # streams freely
T_TODAY = (4 / 11) ** (1 / 3) * 2.7255 * constants.k / constants.e  # eV
SECONDS_PER_MPC = 1e6 * constants.parsec / constants.c


def main(path="decay.png", lifetime=1e8, mass=0.05):
    lifetime, mass = float(lifetime), float(mass)
    a, ell = np.geomspace(1e-9, 1, 400)[:, None], np.arange(2, 52)
    x = mass * a / T_TODAY
    ours = a * PARENT_SHARE * SECONDS_PER_MPC / lifetime * x * nukernel.decay_damping(ell, x) / 24
    # The code CLASS_neutrinophilic (arXiv:2305.01692) has these. They are 1 at ℓ = 2, where we give them our
    # rate.
    theirs = ours[:, :1] * (3 * ell**4 + 2 * ell**3 - 11 * ell**2 + 6 * ell) / 32

    figure = Figure(figsize=(7, 6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    standard, ratios = nukernel.spectra(None)["tt"][2:], []
    for rates, label, style in (
        (ours, r"$D_\ell(x)$", "-"),
        (theirs, r"$(3\ell^4+2\ell^3-11\ell^2+6\ell)/32$", "--"),
    ):
        spectra = nukernel.spectra(nukernel.Tabulated(a[:, 0], rates), N_free_streaming=THIRD_FLAVOUR)
        ratios.append(spectra["tt"][2:] / standard)
        top.plot(spectra["ell"][2:], ratios[-1], style, label=label)
    top.set(ylabel=r"$C_\ell^{TT}$ over $\Lambda$CDM's")
    top.set_title(f"lifetime {lifetime:g} s, mass {mass:g} eV; the background is unchanged")
    top.legend()
    bottom.plot(spectra["ell"][2:], ratios[1] / ratios[0] - 1, "k")
    bottom.set(xlabel=r"$\ell$", ylabel="dashed over solid, minus 1")
    figure.savefig(path, dpi=120)
    print(f"x at recombination, where the ansatz needs less than 0.3: {mass / (1090 * T_TODAY):.2f}")
    print(f"largest change of TT: {np.abs(ratios[0] - 1).max():.4f}")
    print(f"largest difference between the two: {np.abs(ratios[1] / ratios[0] - 1).max():.5f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
