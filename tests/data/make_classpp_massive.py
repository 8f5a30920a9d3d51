"""Writes classpp-massive.csv from CLASS++'s own massive species. It uses nothing of nukernel.

Run it with classy-community installed. It takes about a quarter of an hour on two cores.
"""

from pathlib import Path

import classy
import numpy as np

COUPLING, MASSES = -1.5, (0.06, 0.6)
ELLS = np.r_[2, 10, 30, 50:2501:50]
WAVENUMBERS = np.geomspace(1e-3, 1, 49)
SETTINGS = {
    "omega_b": 0.02237,
    "omega_cdm": 0.12,
    "h": 0.6736,
    "A_s": 2.1e-9,
    "n_s": 0.9649,
    "tau_reio": 0.0544,
    "YHe": 0.245,
    "N_ur": 0,
    "nu.type": "ncdm_self_interacting",
    "nu.deg": 3,
    "nu.T": (4 / 11) ** (1 / 3) * (3.044 / 3) ** 0.25,
    "nu.use_alpha_correction": "yes",
    "output": "tCl,pCl,lCl,mPk",
    "lensing": "yes",
    "P_k_max_1/Mpc": 1.1,
    # The defaults leave errors of 0.2 % in TT and 1.3 % in P(k).
    "evolver": 1,
    "ncdm_fluid_approximation": 3,
    "l_max_ncdm": 40,
    "tol_ncdm_synchronous": 1e-6,
    "tol_ncdm_bg": 1e-7,
    "tol_perturb_integration": 1e-6,
}


def run(mass, coupling):
    cosmology = classy.Class()
    cosmology.set({**SETTINGS, "nu.m": mass / 3, "nu.log10G_eff": coupling})
    cosmology.compute()
    return np.r_[cosmology.lensed_cl(2500)["tt"][ELLS], [cosmology.pk_lin(k, 0) for k in WAVENUMBERS]]


if __name__ == "__main__":
    ratios = [run(mass, COUPLING) / run(mass, -12) for mass in MASSES]
    np.savetxt(
        Path(__file__).with_name("classpp-massive.csv"),
        np.column_stack([np.r_[ELLS, WAVENUMBERS], *ratios]),
        "%.7g",
        ",",
        header=f"ell (lensed TT) or k in 1/Mpc (linear P), and the ratio to LCDM for sums of {MASSES} eV\n"
        f"From classy-community 26.0.0 at log10 G_eff = {COUPLING}, by {Path(__file__).name}",
    )
