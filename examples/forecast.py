"""What would the Simons Observatory see? It fits noiseless mock spectra, with each set of coefficients.

    python examples/forecast.py [--log10-geff -1.5] [--noise 6] [--beam 1.4] [--sky 0.4] [-o chains/forecast]

The defaults are near the baseline of its large telescope (arXiv:1808.07445). The mock has white noise and
no foregrounds, and treats the lensed spectra as Gaussian, so its errors are optimistic.
"""

import argparse
from pathlib import Path

import cobaya
import numpy as np

import nukernel

FIRST_ELL, LAST_ELL = 40, 3000
COSMOLOGY = {
    "ombh2": 0.02237,
    "omch2": 0.12,
    "theta_MC_100": 1.0409,
    "logA": 3.044,
    "ns": 0.965,
    "tau": 0.0506,
}
ARCMINUTE = np.pi / 180 / 60


class MockCMB(cobaya.Likelihood):
    """TT, TE and EE of a Gaussian sky. Its χ² is zero for the `observed` spectra."""

    noise: float = 6.0  # in temperature, in μK arcmin; polarisation has √2 times as much
    beam: float = 1.4  # its full width at half maximum, in arcmin
    sky: float = 0.4  # the fraction that is observed
    observed: list | None = None

    def get_requirements(self):
        return {"Cl": dict.fromkeys(("tt", "te", "ee"), LAST_ELL)}

    def with_noise(self):
        spectra, ell = self.provider.get_Cl(units="muK2"), np.arange(FIRST_ELL, LAST_ELL + 1)
        smoothing = ell * (ell + 1) * (self.beam * ARCMINUTE) ** 2 / (8 * np.log(2))
        white = (self.noise * ARCMINUTE) ** 2 * np.exp(smoothing)
        return np.array([spectra["tt"][ell] + white, spectra["te"][ell], spectra["ee"][ell] + 2 * white])

    def initialize(self):
        self._observed = np.array(self.observed or [])

    def logp(self, _derived=None):
        if not self._observed.size:
            return 0.0
        (tt, te, ee), (seen_tt, seen_te, seen_ee) = self.with_noise(), self._observed
        determinant, seen_determinant = tt * ee - te**2, seen_tt * seen_ee - seen_te**2
        trace = (seen_tt * ee + seen_ee * tt - 2 * seen_te * te) / determinant
        modes = self.sky * (2 * np.arange(FIRST_ELL, LAST_ELL + 1) + 1)
        return -modes @ (trace + np.log(determinant / seen_determinant) - 2) / 2


def info(log10_G_eff, experiment):
    """With the cosmological parameters and the prior on τ of planck_lite.yaml."""
    found = cobaya.yaml.yaml_load_file(str(Path(__file__).with_name("planck_lite.yaml")))
    found["likelihood"] = {"mock_cmb": {"external": MockCMB, **experiment}}
    found["params"].pop("A_planck", None)
    model = cobaya.get_model(found, stop_at_error=True)
    model.loglike(COSMOLOGY | {"log10_G_eff": log10_G_eff})
    found["likelihood"]["mock_cmb"]["observed"] = model.likelihood["mock_cmb"].with_noise().tolist()
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--log10-geff", type=float, default=-1.5, help="the true coupling")
    for name in ("noise", "beam", "sky"):
        parser.add_argument(f"--{name}", type=float, default=getattr(MockCMB, name))
    parser.add_argument("-o", "--output", default="chains/forecast")
    options = parser.parse_args()

    mock = info(options.log10_geff, {name: getattr(options, name) for name in ("noise", "beam", "sky")})
    fits = {}
    for coefficients in ("exact", "oldengott"):  # the mock has the exact ones
        mock["theory"]["nukernel.cobaya.CAMB"]["coefficients"] = coefficients
        fits[coefficients] = nukernel.fit(mock, f"{options.output}_{coefficients}", force=True, log=print)
    print(nukernel.compare(*fits.values(), labels=list(fits), parameters="log10_G_eff ns H0", chi2=True))


if __name__ == "__main__":
    main()
