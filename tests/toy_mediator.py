"""A cheap theory of a mediator. Its data exclude all strong couplings at 1 eV, and a band at 100 eV."""

import numpy as np
from cobaya import Likelihood, Theory
from scipy.special import expit

from nukernel._boltzmann.sampling import Interacting


def misfit(log10_g, mass):
    rise, fall = expit((log10_g + 7.5) / 0.4), expit(-(log10_g + 4) / 0.4)
    return 5 * {1: rise, 100: rise * fall}.get(mass, 0.02 * rise)


class Toy(Interacting, Theory):
    model: str
    flavours: str

    def initialize(self):
        self._read_options()

    def get_can_support_params(self):
        return ["x", "y", *self._family.names]

    def get_Hubble(self):
        return self.current_state["Hubble"]

    def calculate(self, state, want_derived=True, *, x, y, **own):
        model = self._interaction(own)
        off = misfit(np.log10(model.g), model.mass) if model else 0
        state["Hubble"] = np.array([x - off / 2, y, off])


class Data(Likelihood):
    def get_requirements(self):
        return {"Hubble": None}

    def logp(self, _derived=None):
        return -np.sum(self.provider.get_Hubble() ** 2) / 2


def info(**options):
    wide = {"prior": [-20, 20], "ref": 0.3, "proposal": 1}
    return {
        "theory": {"toy_mediator.Toy": {"model": "mediator", **options}},
        "likelihood": {"toy_mediator.Data": None},
        "params": {"log10_g": {"prior": [-12, 0]}, "x": dict(wide), "y": dict(wide)},
    }
