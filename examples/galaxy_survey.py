"""Planck lite with a MOCK galaxy survey of DESI's size: the full shape of its spectra, at one loop.

    pip install velocileptors
    cobaya-install examples/planck_lite.yaml -p packages
    python examples/galaxy_survey.py [PREFIX]

The galaxy data are not measured. They are this model's own prediction for ΛCDM, without noise, and their
errors are Gaussian. The loops come from velocileptors (Chen, Vlah, Castorina and White, arXiv:2012.04636).
"""

import sys
from pathlib import Path
from typing import NamedTuple

import cobaya
import numpy as np
from scipy.special import eval_legendre
from velocileptors.LPT.lpt_rsd_fftw import LPT_RSD

import nukernel


class Tracer(NamedTuple):
    z: float
    volume: float  # (Gpc/h)³
    density: float  # (h/Mpc)³
    bias: float  # the Lagrangian b₁ of the mock


TRACERS = {
    "lrg1": Tracer(0.5, 4, 5e-4, 0.9),
    "lrg2": Tracer(0.8, 10, 4e-4, 1.2),
    "elg": Tracer(1.3, 18, 3e-4, 0.5),
}
K, BIN_WIDTH = np.linspace(0.02, 0.2, 10), 0.02  # h/Mpc
MATTER = ("delta_nonu", "delta_nonu")
MOCK = {
    "log10_G_eff": -8,
    "ombh2": 0.02234,
    "omch2": 0.1207,
    "theta_MC_100": 1.0408,
    "logA": 3.05,
    "ns": 0.963,
}


class Loops(cobaya.Theory):
    """The slow part. Each redshift gets an object that holds its loop integrals."""

    fiducial: dict | None = None  # the geometry with which the survey turns redshifts into distances

    def get_requirements(self):
        redshifts = [0, *(each.z for each in TRACERS.values())]
        power = {"z": redshifts, "k_max": 3, "nonlinear": False, "vars_pairs": [MATTER]}
        at_each = {"z": redshifts}
        background = dict.fromkeys(("fsigma8", "sigma8_z", "Hubble", "angular_diameter_distance"), at_each)
        return {"Pk_interpolator": power, "H0": None, **background}

    def geometry(self, z):
        """The distances along and across the line of sight, in units of 1/h."""
        H0 = self.provider.get_param("H0")
        return [H0 / self.provider.get_Hubble(z)[0], H0 * self.provider.get_angular_diameter_distance(z)[0]]

    def calculate(self, state, want_derived=True, **values):
        h, k = self.provider.get_param("H0") / 100, np.geomspace(1e-3, 3, 300)
        linear, state["loops"] = self.provider.get_Pk_interpolator(MATTER, nonlinear=False), {}
        for name, tracer in TRACERS.items():
            growth_rate = self.provider.get_fsigma8(tracer.z)[0] / self.provider.get_sigma8_z(tracer.z)[0]
            along, across = (
                np.divide(self.geometry(tracer.z), self.fiducial[name]) if self.fiducial else (1, 1)
            )
            loops = LPT_RSD(k, linear.P(tracer.z, k * h) * h**3, kIR=0.2, N=1000, threads=1)
            loops.make_pltable(growth_rate, apar=along, aperp=across, kv=K, ngauss=3)
            state["loops"][name] = loops

    def emulated_arrays(self, state):
        """The fit emulates these tables, and so computes the loops only once in each of its runs."""
        return {name: [each.p0ktable, each.p2ktable, each.p4ktable] for name, each in state["loops"].items()}

    def from_emulated(self, state, arrays):
        state["loops"] = {name: LPT_RSD.__new__(LPT_RSD) for name in arrays}  # without computing anything
        for name, each in state["loops"].items():
            each.kv, each.p0ktable, each.p2ktable, each.p4ktable = K, *arrays[name]

    def get_loops(self):
        return self.current_state["loops"]


def biases(name, tracer):
    quadratic = {"prior": {"dist": "norm", "loc": 0, "scale": 1}, "ref": 0, "proposal": 0.2}
    return {f"b1_{name}": {"prior": [-0.5, 3], "ref": tracer.bias, "proposal": 0.02}, f"b2_{name}": quadratic}


class MockSurvey(cobaya.Likelihood):
    """The quick part: the monopole and the quadrupole of each tracer, for its biases.

    Two counterterms and the shot noise enter linearly. As usual, their Gaussian priors are integrated out.
    """

    params = {key: each for pair in TRACERS.items() for key, each in biases(*pair).items()}  # noqa: RUF012
    data: dict | None = None

    def initialize(self):
        data = self.data or {}
        self._covariances = {name: covariance(TRACERS[name], *each) for name, each in data.items()}

    def get_requirements(self):
        return {"loops": None}

    def multipoles(self, name, b1, b2, alpha0=0, alpha2=0, shot=0):
        terms = [b1, b2, 0, 0, alpha0, alpha2, 0, 0, shot, 0, 0]
        return np.array(self.provider.get_loops()[name].combine_bias_terms_pkell(terms)[1:3])

    def logp(self, _derived=None, **values):
        total = 0.0
        for name, measured in self._covariances.items():
            own = values[f"b1_{name}"], values[f"b2_{name}"]
            model = self.multipoles(name, *own)
            widths = {"alpha0": 30, "alpha2": 30, "shot": 0.3 / TRACERS[name].density}
            shifts = np.array(
                [
                    (self.multipoles(name, *own, **{key: width}) - model).ravel()
                    for key, width in widths.items()
                ]
            )
            widened, residuals = measured + shifts.T @ shifts, (model - self.data[name]).ravel()
            volume = np.linalg.slogdet(widened)[1] - np.linalg.slogdet(measured)[1]
            total -= (residuals @ np.linalg.solve(widened, residuals) + volume) / 2
        return total


def covariance(tracer, monopole, quadrupole):
    """That of a Gaussian field, from the number of modes in each bin."""
    mu, weights = np.polynomial.legendre.leggauss(8)
    power = np.array(monopole)[:, None] + np.outer(quadrupole, eval_legendre(2, mu)) + 1 / tracer.density
    modes = 1e9 * tracer.volume * K**2 * BIN_WIDTH / (2 * np.pi**2)
    projections = [np.ones_like(mu), 5 * eval_legendre(2, mu)]
    blocks = [[np.diag(power**2 @ (weights * a * b) / modes) for a in projections] for b in projections]
    return np.block(blocks)


def info():
    found = cobaya.yaml.yaml_load_file(str(Path(__file__).with_name("planck_lite.yaml")))
    found["params"]["log10_G_eff"]["prior"]["min"] = -8
    found["theory"]["loops"] = {"external": Loops}
    found["likelihood"]["mock_survey"] = {"external": MockSurvey}

    model = cobaya.get_model(found, stop_at_error=True)
    truth = dict.fromkeys(MockSurvey.params, 0) | {f"b1_{name}": each.bias for name, each in TRACERS.items()}
    model.loglike(truth | MOCK | {"tau": 0.054, "A_planck": 1})
    loops, survey = model.theory["loops"], model.likelihood["mock_survey"]
    found["theory"]["loops"]["fiducial"] = {
        name: [*map(float, loops.geometry(each.z))] for name, each in TRACERS.items()
    }
    found["likelihood"]["mock_survey"]["data"] = {
        name: survey.multipoles(name, each.bias, 0).tolist() for name, each in TRACERS.items()
    }
    return found


if __name__ == "__main__":
    print(nukernel.fit(info(), sys.argv[1] if len(sys.argv) > 1 else "chains/galaxy_survey", log=print))
