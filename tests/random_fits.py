"""Random problems for `fit`, with random priors, walls and second peaks. Quadrature gives their truth.

Given the coupling, the posterior is a product of parts in x, in (y, m) and in u.

    python tests/random_fits.py FIRST LAST     fits these seeds, and counts the wrong and the refused
"""

import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import toy_theory as toy
from cobaya import Likelihood
from scipy import special, stats

import nukernel

RIDGE = -2.6
STANDARD_ERRORS = 4  # chance alone would exceed this once in 4000 problems, with four figures in each
X_PRIORS = [
    {"dist": "uniform", "loc": -30, "scale": 60},
    {"dist": "uniform", "loc": 5, "scale": 1e6},
    {"dist": "norm", "loc": -6, "scale": 2},
    {"dist": "loguniform", "a": 1e-4, "b": 1e4},
    {"dist": "lognorm", "s": 2},
    {"dist": "halfcauchy", "scale": 1},
]


class Case:
    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.drift, self.ridge = random.uniform(0, 4), random.uniform(2.5, 6)
        self.tilt, self.slant, self.edge = (
            random.uniform(0, 0.6),
            random.uniform(-1, 1),
            random.uniform(-0.5, 1.5),
        )
        self.slant *= random.integers(2)
        self.x_prior = X_PRIORS[random.integers(len(X_PRIORS))]
        self.wall = random.choice(["none", "prior", "likelihood", "theory"])
        self.peak = random.choice(["none", "mirror", "share", "nuisance", "periodic"])
        self.coupling_prior = random.choice(["flat", "normal", "block", "gap"])
        self.centre, self.width = random.uniform(-4, -1.5), random.uniform(0.6, 1.2)
        self.low = random.uniform(-7, -4.5)

    def __repr__(self):
        return (
            f"{self.coupling_prior} coupling, {self.x_prior['dist']} x, wall: {self.wall}, peak: {self.peak}"
        )

    def is_allowed(self, y, m):
        return m + self.slant * y < 1 + self.edge

    def of_the_coupling(self, coupling):
        return self.ridge * np.sin(np.pi * toy.shift(coupling) / 0.9), np.exp(2 * (coupling + 1))

    def of_u(self, coupling, u):
        share = toy.shift(coupling)
        if self.peak == "mirror":
            return u * u - 4 + 0 * share, self.tilt * (u - 2 * share)
        if self.peak == "share":
            return 6 * np.sin(np.pi * u * share / 0.8), (1 + self.tilt) * (1 - u * share / 0.8)
        return 0 * (u + share), 0 * (u + share)

    def log_nuisance(self, u):
        if self.peak == "nuisance":
            return np.logaddexp(-(((u - 2) / 0.3) ** 2) / 2, -(((u + 3) / 0.5) ** 2) / 2 - 3 * self.tilt)
        return 8 * np.cos(2 * np.pi * (u - 5 + self.tilt) / 10) if self.peak == "periodic" else 0 * u

    def log_block(self, coupling):
        if self.coupling_prior == "gap":
            return np.where(abs(coupling - self.centre) > self.width / 3, 0.0, -np.inf)
        return -(((coupling - self.centre) / self.width) ** 2) / 2 * (self.coupling_prior != "flat")

    @property
    def u_range(self):
        return (0, 1) if self.peak == "share" else (-5, 5)

    def info(self):
        case, reads_u = self, self.peak in ("mirror", "share")

        class Theory(toy.Toy):
            def get_can_support_params(self):
                return [*super().get_can_support_params(), *["u"] * reads_u]

            def calculate(self, state, want_derived=True, *, x, y, m, u=0.0, **strength):
                if case.wall == "theory" and not case.is_allowed(y, m):
                    return False
                interaction = self._interaction(strength)
                coupling = interaction.log10_G_eff if interaction else -np.inf
                first = x - 5 - case.drift * toy.shift(coupling)
                parts = [first, y + m / 2, m - 0.5, *case.of_the_coupling(coupling), *case.of_u(coupling, u)]
                state["Hubble"] = np.array(parts)

        class Data(Likelihood):
            def get_requirements(self):
                return {"Hubble": None}

            def logp(self, _derived=None):
                values = self.provider.get_Hubble()
                m = values[2] + 0.5
                is_cut = case.wall == "likelihood" and not case.is_allowed(values[1] - m / 2, m)
                return np.nan if is_cut else -values @ values / 2

        normal = {"dist": "norm", "loc": self.centre, "scale": self.width}
        info = {
            "theory": {"theory": {"external": Theory}},
            "likelihood": {"data": {"external": Data}},
            "prior": {},
            "params": {
                "log10_G_eff": {"prior": normal if self.coupling_prior == "normal" else [self.low, 0]},
                "x": {"prior": dict(self.x_prior), "ref": 7, "proposal": 0.5},
                "y": {"prior": [-20, 20]},
                "m": {"prior": [0, 10]},
            },
        }
        if self.peak != "none":
            info["params"]["u"] = {"prior": list(self.u_range), "periodic": bool(self.peak == "periodic")}
        if self.peak in ("nuisance", "periodic"):
            info["likelihood"]["other"] = lambda u: float(case.log_nuisance(u))
        if self.coupling_prior in ("block", "gap"):
            info["prior"]["own"] = lambda log10_G_eff: float(case.log_block(log10_G_eff))
        if self.wall == "prior":
            info["prior"]["wall"] = lambda y, m: 0 if case.is_allowed(y, m) else -np.inf
        return info

    def truth(self):
        """ln B, the share of the strong mode, the share of the upper half of u, and the mean of m."""
        ends = (self.centre - 8 * self.width, 2) if self.coupling_prior == "normal" else (self.low, 0)
        couplings = np.r_[-np.inf, middles(*ends, 3000)][:, None]
        prior = special.softmax(self.log_block(couplings[1:, 0]))
        if self.coupling_prior == "normal":
            prior *= stats.norm.cdf(2, self.centre, self.width)
        x, u = np.r_[middles(-10, 0, 200), middles(0, 20, 400)], middles(*self.u_range, 600)
        x_prior = getattr(stats, self.x_prior["dist"])(
            **{k: v for k, v in self.x_prior.items() if k != "dist"}
        )
        masses = np.diff(-x_prior.sf(np.linspace(-10, 20, 601)))
        of_x = np.exp(-((x - 5 - self.drift * toy.shift(couplings)) ** 2) / 2) @ masses
        of_u = np.exp(self.log_nuisance(u) - np.sum(np.square(self.of_u(couplings, u)), axis=0) / 2)
        likelihood = (
            of_x
            * of_u.sum(axis=1)
            * np.exp(-np.sum(np.square(self.of_the_coupling(couplings[:, 0])), axis=0) / 2)
        )
        posterior = prior * likelihood[1:] / (prior @ likelihood[1:])
        upper = of_u[1:, u > np.mean(self.u_range)].sum(axis=1) / of_u[1:].sum(axis=1)
        y, m = middles(-12, 8, 2001)[:, None], middles(0, 8, 1600)
        of_m = np.exp(-((y + m / 2) ** 2 + (m - 0.5) ** 2) / 2) * (
            self.is_allowed(y, m) | (self.wall == "none")
        )
        ln_b = np.log(prior @ likelihood[1:] / likelihood[0])
        return (
            ln_b,
            posterior @ (couplings[1:, 0] > RIDGE),
            posterior @ upper,
            of_m.sum(axis=0) @ m / of_m.sum(),
        )


def middles(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def deviations(seed, **options):
    """Of each figure from its truth, in its standard errors. None if the fit refuses."""
    case = Case(seed)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as pool, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            summary = nukernel.fit(case.info(), f"{folder}/x", executor=pool, seed=seed, **options).summary
        except RuntimeError as refusal:
            print(f"{seed} ({case}): {refusal}")
            return None
        chain = np.genfromtxt(f"{folder}/x.1.txt", names=True)
    weights, (ln_b, strong, upper, mean) = chain["weight"] / chain["weight"].sum(), case.truth()
    # The modes' weights have an error of their own, beside that of the samples.
    from_modes = max(mode["weight_error"] for mode in summary["modes"]) + 1e-3 * len(summary["faint_modes"])

    def deviation(column, true):
        found = weights @ column
        return (found - true) / np.sqrt(
            weights**2 @ (column - found) ** 2 + (from_modes * np.std(column)) ** 2 * 4 + 1e-7
        )

    return np.array(
        [
            (summary["ln_bayes_factor"] - ln_b) / summary["ln_bayes_factor_error"],
            deviation(chain["log10_G_eff"] > RIDGE, strong),
            0 if case.peak == "none" else deviation(chain["u"] > np.mean(case.u_range), upper),
            deviation(chain["m"], mean),
        ]
    )


if __name__ == "__main__":
    results = []
    for number in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        results.append(deviations(number))
        if results[-1] is not None:
            print(number, Case(number), results[-1].round(1), flush=True)
    done = np.array([each for each in results if each is not None])
    wrong = (abs(done) > STANDARD_ERRORS).any(axis=1).sum()
    print(f"{len(results)} problems: {wrong} wrong, {len(results) - len(done)} refused")
    print(f"rms deviation of ln B: {np.sqrt(np.mean(done[:, 0] ** 2)):.2f} of its stated error")
