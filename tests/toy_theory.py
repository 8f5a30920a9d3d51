"""A cheap theory with two modes. All but the coupling integrates out, so its posterior is known exactly.

H = (x - 6s, exp((y + x/2)/20), m, ridge, wall),   for s and the last two functions of log10 G_eff alone
"""

import os
import time
from pathlib import Path

import numpy as np
from cobaya import Likelihood, Theory
from scipy import integrate, special

from nukernel._boltzmann.sampling import Interacting


def shift(coupling):
    return special.expit((coupling + 2.5) / 0.5)


def misfits(coupling):
    return 4 * np.sin(np.pi * shift(coupling) / 0.9), np.exp(2 * (coupling + 1))


def relative_likelihood(coupling):
    return np.exp(-np.sum(np.square(misfits(coupling)), axis=0) / 2)


def evidence_over_lcdm(low, high):
    return integrate.quad(relative_likelihood, low, high, points=[np.clip(-1.4, low, high)])[0] / 5.5


class Toy(Interacting, Theory):
    """The environment steers faults and counts runs, since an option would change the theory's settings."""

    model: str
    noise: float = 0.0
    scale: float = 1.0
    warns: bool = False

    def initialize(self):
        self._read_options()

    def get_can_support_params(self):
        return ["x", "y", "m", *self._family.names]

    def get_can_provide_params(self):
        return ["total"]

    def get_Hubble(self):
        return self.current_state["Hubble"]

    def get_Pk_grid(self):
        raise NotImplementedError

    def get_source_Cl(self):
        raise NotImplementedError

    def calculate(self, state, want_derived=True, *, x, y, m, **strength):
        luck = np.random.default_rng(abs(hash((x, y, m))))
        if folder := os.environ.get("TOY_COUNTER"):
            with Path(folder, f"rank{os.environ.get('OMPI_COMM_WORLD_RANK', '')}").open("a") as stream:
                stream.write(f"{x!r} {y!r} {m!r} {strength} {self._switched_off}\n")
        time.sleep(float(os.environ.get("TOY_PAUSE", 0)))
        if (chance := luck.random()) < float(os.environ.get("TOY_FAILURES", 0)):
            if chance < float(os.environ.get("TOY_CRASHES", 0)):
                os._exit(1)
            raise ArithmeticError("the toy has failed")
        interaction = self._interaction(strength)
        coupling = -np.inf if interaction is None else getattr(interaction, "log10_G_eff", None)
        if coupling is None:  # a power law is strong at a low z_int
            coupling = 1 - np.log10(interaction.z_int)
        if self.warns and coupling > -0.2:
            self._say_once("far", "Far too strong.")
        if self.warns and coupling > -2.6:
            self._say_once("strong", f"Strong, by {coupling + 3:.0f}.")
        values = [x - 6 * shift(coupling), np.exp((y + x / 2) / 20), m, *misfits(coupling)]
        state["Hubble"] = self.scale * np.array(values) + self.noise * luck.normal(size=5)
        state["derived"] = {"total": x + y}


class ToyData(Likelihood):
    params = {"offset": None}  # noqa: RUF012
    wants: str = "Hubble"

    def get_requirements(self):
        return {"Hubble": None, self.wants: None}

    def logp(self, offset, _derived=None):
        values = self.provider.get_Hubble() + np.array([offset, 0, 0, 0, 0])
        values[1] = 20 * np.log(max(values[1], 1e-9))
        return -values @ values / 2


def info(**options):
    return {
        "theory": {"toy_theory.Toy": options},
        "likelihood": {"toy_theory.ToyData": None},
        "params": {
            "log10_G_eff": {"prior": {"min": -5.5, "max": 0}},
            "x": {"prior": {"min": -20, "max": 20}, "ref": 3, "proposal": 0.5},
            "y": {"prior": {"min": -20, "max": 20}},
            "m": {"prior": {"min": 0, "max": 10}, "ref": 1},
            "offset": {"prior": {"dist": "norm", "loc": 0, "scale": 0.5}},
            "total": None,
            "twice": {"derived": "lambda total: 2 * total"},
        },
    }
