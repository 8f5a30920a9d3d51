"""The profile likelihood of log10 G_eff on ACT DR4, for the exact and the older α_ℓ.

    python examples/act_profile.py [act_profile.png] [log10 G_eff ...]

It needs `pip install ".[analysis]"` and `nukernel install camb`. The data are the ACT Collaboration's
(Choi et al., arXiv:2007.07289; Aiola et al., arXiv:2007.07288), as the package candl ships them.

The other parameters are fitted at each coupling by Gauss-Newton steps, which all use ΛCDM's derivatives.
"""

import sys

import candl
import candl.data
import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator
from scipy.linalg import solve_triangular

import nukernel

COUPLINGS = (-5, -4, -3.5, -3, -2.6, -2.2, -1.9, -1.6, -1.4, -1.25, -1.1, -0.9, -0.6, -0.3, 0)
# name: (first guess, step for the derivative)
PARAMETERS = {
    "ombh2": (0.02153, 2e-4),
    "omch2": (0.1178, 2e-3),
    "cosmomc_theta": (0.0104225, 4e-6),
    "logA": (3.05, 0.01),
    "ns": (1.008, 0.01),
    "tau": (0.065, 0.005),
    "yp": (1.0, 0.002),
}
TAU, TAU_ERROR = 0.065, 0.015  # the prior of the ACT analysis
TOLERANCE = 0.01  # in χ²

camb = nukernel.load_camb()
act = candl.Like(candl.data.ACT_DR4_TTTEEE, feedback=False)
whitening = np.linalg.cholesky(act.covariance)


def residuals(point, coupling, coefficients="exact"):
    """χ² is the sum of their squares."""
    values = dict(zip(PARAMETERS, point, strict=True))
    efficiency, amplitude = values.pop("yp"), 1e-10 * np.exp(values.pop("logA"))
    params = camb.set_params(**values, As=amplitude, mnu=0.06, num_massive_neutrinos=3)
    params.set_for_lmax(act.ell_max, lens_potential_accuracy=1)
    params.Accuracy.lAccuracyBoost, params.Accuracy.TimeSwitchBoost = 2, 3
    nukernel.add_interaction(params, coupling, coefficients=coefficients)
    tt, ee, _, te = camb.get_results(params).get_total_cls(act.ell_max, CMB_unit="muK")[act.ell_min :].T
    model = act.bin_model_specs(act.get_model_specs({"Dl": {"TT": tt, "EE": ee, "TE": te}, "yp": efficiency}))
    whitened = solve_triangular(whitening, np.asarray(model - act.data_bandpowers), lower=True)
    return np.append(whitened, (values["tau"] - TAU) / TAU_ERROR)


def derivatives(point):
    centre, steps = residuals(point, None), np.array([step for _, step in PARAMETERS.values()])
    return np.column_stack([residuals(point + shift, None) - centre for shift in np.diag(steps)]) / steps


def fit(point, jacobian, *model):
    """The best parameters and their χ². Near the minimum, the last step's gain is known without a run."""
    for _ in range(12):
        misfit = residuals(point, *model)
        step = np.linalg.lstsq(jacobian, -misfit, rcond=None)[0]
        point, gain = point + step, np.sum((jacobian @ step) ** 2)
        if gain < 10 * TOLERANCE:
            return point, misfit @ misfit - gain
    raise RuntimeError(f"the fit at {model} did not settle")


def draw(couplings, curves, path):
    figure = Figure(figsize=(7, 6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    fine = np.linspace(couplings[0], couplings[-1], 400)
    for values, label, style in zip(curves, ("exact", "Oldengott et al."), ("C0-", "C1--"), strict=True):
        top.plot(fine, PchipInterpolator(couplings, values)(fine), style, label=rf"{label} $\alpha_\ell$")
    top.plot(couplings, curves[0], "C0o", markersize=4, label="fitted couplings")
    top.axhline(0, color="k", linewidth=0.5)
    top.set(ylabel=r"$\Delta\chi^2$ against $\Lambda$CDM", title="Profile likelihood, ACT DR4 TT, TE and EE")
    top.legend()
    bottom.plot(couplings, curves[0] - curves[1], "ko-", markersize=4)
    bottom.set(xlabel=r"$\log_{10}(G_\mathrm{eff}\,\mathrm{MeV}^2)$", ylabel=r"exact $-$ Oldengott")
    figure.savefig(path, dpi=120)


def main(path="act_profile.png", *chosen):
    couplings = sorted(map(float, chosen or COUPLINGS))
    point = np.array([guess for guess, _ in PARAMETERS.values()])
    jacobian = derivatives(point)
    point, standard = fit(point, jacobian, None)
    print(f"LCDM: chi2 = {standard:.2f}\nlog10_G_eff  exact  oldengott  {'  '.join(PARAMETERS)}")
    rows = []
    for coupling in couplings:
        point, exact = fit(point, jacobian, coupling)
        older = fit(point, jacobian, coupling, "oldengott")[1]
        rows.append((exact - standard, older - standard))
        print(f"{coupling:g}", *(f"{x:.2f}" for x in rows[-1]), *(f"{x:.6g}" for x in point), flush=True)
    draw(couplings, np.transpose(rows), path)


if __name__ == "__main__":
    main(*sys.argv[1:])
