"""Random problems for `fit`, whose truth comes from quadrature.

Each has random priors, and may have a wall, a second peak, a faint mode, a noisy theory, a curved degeneracy,
a funnel, a wide component, a narrow peak or foregrounds, a further Theory, a likelihood with a cache, and up
to 35 nuisance parameters. Given the coupling, the posterior is a product of parts in x, in (y, m), in u, in
the shape's parameters and in the other nuisance parameters.
"""

import functools
from typing import NamedTuple

import numpy as np
import toy_chains
import toy_theory as toy
from cobaya import Likelihood
from scipy import special, stats

X_PRIORS = [
    {"dist": "uniform", "loc": -30, "scale": 60},
    {"dist": "uniform", "loc": 5, "scale": 1e6},
    {"dist": "norm", "loc": -6, "scale": 2},
    {"dist": "loguniform", "a": 1e-4, "b": 1e4},
    {"dist": "lognorm", "s": 2},
    {"dist": "halfcauchy", "scale": 1},
]
MOST_NUISANCE_PARAMETERS = 35
FURTHER_THEORIES = [None, toy_chains.Padded, toy_chains.Unpicklable, toy_chains.Named, toy_chains.Counting]
ALL_KINDS_FROM = 10_500  # lower seeds keep the problems for which the tests have chosen them
FOREGROUNDS_FROM = 11_400


def middles(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def width_of(values, weights):
    return np.sqrt(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights))


class Plain:
    """A shape leaves the evidence alone. Its `widths` are the same at every coupling.

    The theory reads its `slow` parameters, and a likelihood its `fast` ones. s rises from 0 to 1 with the
    coupling.
    """

    def __init__(self, random):
        self.slow, self.fast, self.widths = {}, {}, {}

    def residuals(self, s, **slow):
        return []

    def log_likelihood(self, s, **fast):
        return 0.0


class Banana(Plain):
    def __init__(self, random):
        super().__init__(random)
        self.bend, self.thickness = random.uniform(0.2, 1), random.uniform(0.3, 1)
        self.slow, self.widths = {"p": {"prior": [-6, 6]}, "q": {"prior": [-8, 45]}}, {"p": 1}

    def residuals(self, s, p, q):
        return [p, (q - self.bend * s * p * p) / self.thickness]


class Ridge(Plain):
    """As the amplitude and the optical depth form one."""

    def __init__(self, random):
        super().__init__(random)
        self.thickness, tau = 10 ** random.uniform(-2.5, -1.5), middles(0.01, 0.8, 2000)
        self.fast = {"A": {"prior": [0.5, 8], "ref": 1.5}, "tau": {"prior": [0.01, 0.8]}}
        self.widths = {"tau": width_of(tau, np.exp(2 * tau - ((tau - 0.2) / 0.1) ** 2 / 2))}

    def log_likelihood(self, s, A, tau):
        return -(((A * np.exp(-2 * tau) - 1 - 0.1 * s) / self.thickness) ** 2 + ((tau - 0.2) / 0.1) ** 2) / 2


class Funnel(Plain):
    def __init__(self, random, count=None, opening=None):
        super().__init__(random)
        self.opening, self.widths = opening or random.uniform(0.4, 1), {"v": 1}
        wide = {"prior": [-200, 200], "ref": 0.1, "proposal": 0.5}
        self.fast = {f"z{index}": wide for index in range(count or random.integers(1, 6))}
        self.fast["v"] = {"prior": [-12, 12], "ref": 0, "proposal": 0.5}

    def log_likelihood(self, s, v, **others):
        z, log_variance = np.array(list(others.values())), self.opening * s * v
        return -(v * v + z @ z * np.exp(-log_variance) + len(z) * log_variance) / 2


class Outliers(Plain):
    """With some probability, several errors are many times larger than stated."""

    def __init__(self, random):
        super().__init__(random)
        self.share, self.factor = random.uniform(0.05, 0.3), random.uniform(4, 20)
        prior = {"prior": [-7 * self.factor, 7 * self.factor], "ref": 0.1, "proposal": 0.5}
        self.fast = {f"o{index}": prior for index in range(random.integers(2, 6))}
        self.widths = {"o0": (1 - self.share + self.share * self.factor**2) ** 0.5}

    def log_likelihood(self, s, **fast):
        chi2, log_volume = sum(each**2 for each in fast.values()), len(fast) * np.log(self.factor)
        wide = np.log(self.share) - log_volume - chi2 / self.factor**2 / 2
        return np.logaddexp(np.log1p(-self.share) - chi2 / 2, wide)


class Spike(Plain):
    """A narrow peak at the `ref` value, on or beside one of width 5."""

    def __init__(self, random):
        super().__init__(random)
        self.share, self.centre = random.uniform(0.05, 0.5), random.uniform(0, 35)
        self.narrow = narrow = 10 ** random.uniform(-2, -0.3)
        self.fast = {"w": {"prior": [-100, 100], "ref": narrow / 5, "proposal": narrow}}
        self.widths = {
            "w": ((1 - self.share) * (25 + self.share * self.centre**2) + self.share * narrow**2) ** 0.5
        }

    def log_likelihood(self, s, w):
        wide = np.log((1 - self.share) / 5) - ((w - self.centre) / 5) ** 2 / 2
        return np.logaddexp(np.log(self.share / self.narrow) - (w / self.narrow) ** 2 / 2, wide)


class Foregrounds(Plain):
    """Linear amplitudes must cancel a source, in bands where it scales with its own index.

    The first amplitude cannot be negative, which skews the source's strength and index.
    """

    def __init__(self, random):
        super().__init__(random)
        count = random.integers(11, 17)
        self.slopes, self.sizes = random.uniform(-0.3, 0.3, count), random.uniform(1, 4, count)
        self.start = random.uniform(0, 1.5) + self.sizes[0]
        self.fast = {f"a{band}": {"prior": [-300, 300], "ref": -2, "proposal": 0.5} for band in range(count)}
        self.fast["a0"] = {"prior": [0, 300], "ref": 1, "proposal": 0.5}
        self.fast |= {name: {"prior": [-6, 6], "ref": 0.1, "proposal": 0.5} for name in ("source", "index")}

        source, index = np.meshgrid(middles(-6, 6, 300), middles(-6, 6, 300))
        first, second = self.centres(source[..., None], index[..., None])[..., :2].transpose(2, 0, 1)
        weights = np.exp(-(source**2 + index**2) / 2) * special.ndtr(first)
        self.widths = {"source": width_of(source, weights), "index": width_of(index, weights)}
        self.widths["a1"] = np.hypot(width_of(second, weights), 1)

    def centres(self, source, index):
        power = (1 + 0.3 * source) * self.sizes * np.exp(self.slopes * index)
        return self.start * (np.arange(len(self.sizes)) == 0) - power

    def log_likelihood(self, s, source, index, **amplitudes):
        residuals = np.array([amplitudes[name] for name in list(self.fast)[:-2]]) - self.centres(
            source, index
        )
        return -(source**2 + index**2 + residuals @ residuals) / 2


class Crowd(Plain):
    """Correlated Gaussian nuisance parameters, which move with the coupling."""

    def __init__(self, random, count):
        super().__init__(random)
        self.fast = {f"n{index}": {"prior": [-40, 40], "proposal": 0.5} for index in range(count)}
        mixing = np.eye(count) + random.normal(size=(count, count)) * 0.5 / max(count, 1) ** 0.5
        self.whitening, self.drifts = np.linalg.inv(mixing), random.normal(size=count)
        if count:
            self.drifts[0], self.widths = 0, {"n0": np.linalg.norm(mixing[0])}

    def log_likelihood(self, s, **fast):
        residuals = self.whitening @ (np.array([fast[name] for name in self.fast]) - s * self.drifts)
        return -residuals @ residuals / 2


def likelihood_of(shape):
    class OfShape(Likelihood):
        params = dict.fromkeys(shape.fast)

        def get_requirements(self):
            return {"Hubble": None}

        def logp(self, _derived=None, **fast):
            return shape.log_likelihood(self.provider.get_Hubble()[0], **fast)

    return {"external": OfShape}


class Truth(NamedTuple):
    ln_bayes_factor: float
    edges: np.ndarray  # of narrow bins in the coupling
    masses: np.ndarray  # of the posterior in each
    upper_share: float  # of the upper half of u's range
    mean_of_m: float
    widths: dict

    def mass(self, low, high):
        shares = np.clip((np.minimum(self.edges[1:], high) - np.maximum(self.edges[:-1], low)), 0, None)
        return self.masses @ (shares / np.diff(self.edges))


class Case:
    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.drift, self.ridge = random.uniform(0, 4), random.uniform(2.5, 6)
        self.tilt, self.edge = random.uniform(0, 0.6), random.uniform(-0.5, 1.5)
        self.slant = random.uniform(-1, 1) * random.integers(2)
        self.x_prior = X_PRIORS[random.integers(len(X_PRIORS))]
        self.wall = random.choice(["none", "prior", "likelihood", "theory"])
        self.peak = random.choice(["none", "mirror", "share", "nuisance", "periodic"], p=[0.4, *[0.15] * 4])
        self.coupling_prior = random.choice(["flat", "normal", "block", "gap"])
        self.centre, self.width = random.uniform(-4, -1.5), random.uniform(0.6, 1.2)
        self.low = random.uniform(-7, -4.5)
        self.penalty = random.uniform(2.5, 5.5) * (random.random() < 0.25)  # makes the strong mode faint
        self.noise = random.choice([0, 0, 0.002, 0.005])
        self.shape = random.choice([Plain, Banana, Ridge, Funnel], p=[0.4, 0.2, 0.2, 0.2])(random)
        self.later, self.has_cache = None, False
        if seed >= ALL_KINDS_FROM:
            if random.random() < 0.2:
                self.shape = random.choice([Outliers, Spike])(random)
            if self.wall == "theory" and random.random() < 0.5:
                self.wall = "error"
            self.later = random.choice(FURTHER_THEORIES, p=[0.6, *[0.1] * 4])
            self.has_cache = random.random() < 0.15
        if seed >= FOREGROUNDS_FROM and random.random() < 0.15:
            self.shape = Foregrounds(random)
        room = MOST_NUISANCE_PARAMETERS - len(self.shape.fast) - (self.peak in ("nuisance", "periodic"))
        self.crowd = Crowd(random, random.choice([0, 3, 12, room], p=[0.6, 0.2, 0.1, 0.1]))

    def __repr__(self):
        return (
            f"{type(self.shape).__name__}, {len(self.crowd.fast)} more, {self.coupling_prior} coupling, "
            f"{self.x_prior['dist']} x, wall: {self.wall}, peak: {self.peak}, noise {self.noise}, "
            f"penalty {self.penalty:.1f}, {self.later and self.later.__name__}{', cache' * self.has_cache}"
        )

    def is_allowed(self, y, m):
        return m + self.slant * y < 1 + self.edge

    def of_the_coupling(self, coupling):
        s = toy.shift(coupling)
        return self.ridge * np.sin(np.pi * s / 0.9), np.exp(2 * (coupling + 1)), self.penalty * s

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

    def _further_parameters(self):
        return [*self.shape.slow, *["u"] * (self.peak in ("mirror", "share"))]

    def _theory(self):
        case, further = self, self._further_parameters()

        class Theory(toy.Toy):
            def get_can_support_params(self):
                return [*super().get_can_support_params(), *further]

            def calculate(self, state, want_derived=True, *, x, y, m, u=0.0, **others):
                if case.wall == "theory" and not case.is_allowed(y, m):
                    return False
                if case.wall == "error" and not case.is_allowed(y, m):
                    raise ArithmeticError("beyond the wall")
                own = {name: others.pop(name) for name in case.shape.slow}
                interaction = self._interaction(others)
                coupling = interaction.log10_G_eff if interaction else -np.inf
                s, luck = toy.shift(coupling), np.random.default_rng(abs(hash((x, y, m, u))))
                noisy = [x - 5 - case.drift * s, *case.of_the_coupling(coupling)]
                noisy += case.noise * luck.normal(size=len(noisy))
                rest = [*case.of_u(coupling, u), *case.shape.residuals(s, **own)]
                state["Hubble"] = np.array([s, y + m / 2, m - 0.5, *noisy, *rest])

        return Theory

    def _data(self):
        case, slow = self, ["log10_G_eff", "x", "y", "m", *self._further_parameters()]
        product = "values" if self.later else "Hubble"

        class Data(Likelihood):
            def initialize(self):
                self.cached = functools.lru_cache(lambda *key: self.products().copy())

            def get_requirements(self):
                return dict.fromkeys([product, *slow * case.has_cache])

            def products(self):
                return getattr(self.provider, f"get_{product}")()

            def logp(self, _derived=None, **_):
                values = self.cached(*self.provider.get_param(slow)) if case.has_cache else self.products()
                values = values[1:]
                m = values[1] + 0.5
                is_cut = case.wall == "likelihood" and not case.is_allowed(values[0] - m / 2, m)
                return np.nan if is_cut else -values @ values / 2

        return Data

    def info(self):
        normal = {"dist": "norm", "loc": self.centre, "scale": self.width}
        params = {
            "log10_G_eff": {"prior": normal if self.coupling_prior == "normal" else [self.low, 0]},
            "x": {"prior": dict(self.x_prior), "ref": 7, "proposal": 0.5},
            "y": {"prior": [-20, 20]},
            "m": {"prior": [0, 10]},
        }
        likelihoods, priors = {"data": {"external": self._data()}}, {}
        for name, shape in {"shape": self.shape, "crowd": self.crowd}.items():
            params |= {key: dict(each) for key, each in (shape.slow | shape.fast).items()}
            if shape.fast:
                likelihoods[name] = likelihood_of(shape)
        if self.peak != "none":
            params["u"] = {"prior": list(self.u_range), "periodic": bool(self.peak == "periodic")}
        if self.peak in ("nuisance", "periodic"):
            likelihoods["other"] = lambda u: float(self.log_nuisance(u))
        if self.coupling_prior in ("block", "gap"):
            priors["own"] = lambda log10_G_eff: float(self.log_block(log10_G_eff))
        if self.wall == "prior":
            priors["wall"] = lambda y, m: 0 if self.is_allowed(y, m) else -np.inf
        theory = {"theory": {"external": self._theory()}}
        if self.wall == "error":
            theory["theory"]["stop_at_error"] = False
        if self.later:
            theory["later"] = {"external": self.later}
        return {"theory": theory, "likelihood": likelihoods, "prior": priors, "params": params}

    def truth(self):
        ends = (self.centre - 8 * self.width, 2) if self.coupling_prior == "normal" else (self.low, 0)
        gap = [self.centre - self.width / 3, self.centre + self.width / 3]
        edges = np.union1d(np.linspace(*ends, 3001), gap)
        couplings = np.r_[-np.inf, (edges[1:] + edges[:-1]) / 2][:, None]  # the first is ΛCDM
        prior = special.softmax(self.log_block(couplings[1:, 0]) + np.log(np.diff(edges)))
        if self.coupling_prior == "normal":
            prior *= stats.norm.cdf(2, self.centre, self.width)

        x, u = middles(-10, 20, 600), middles(*self.u_range, 600)
        options = dict(self.x_prior)
        x_masses = np.diff(-getattr(stats, options.pop("dist"))(**options).sf(np.linspace(-10, 20, 601)))
        of_x = np.exp(-((x - 5 - self.drift * toy.shift(couplings)) ** 2) / 2) @ x_masses
        of_u = np.exp(self.log_nuisance(u) - np.sum(np.square(self.of_u(couplings, u)), axis=0) / 2)
        of_rest = np.exp(-np.sum(np.square(self.of_the_coupling(couplings[:, 0])), axis=0) / 2)
        likelihood = of_x * of_u.sum(axis=1) * of_rest
        masses = prior * likelihood[1:] / (prior @ likelihood[1:])
        upper = of_u[1:, u > np.mean(self.u_range)].sum(axis=1) / of_u[1:].sum(axis=1)

        y, m = middles(-12, 8, 2001)[:, None], middles(0, 8, 1600)
        allowed = self.is_allowed(y, m) | (self.wall == "none")
        of_y_and_m = np.exp(-((y + m / 2) ** 2 + (m - 0.5) ** 2) / 2) * allowed
        of_y, of_m = of_y_and_m.sum(axis=1), of_y_and_m.sum(axis=0)
        return Truth(
            ln_bayes_factor=np.log(prior @ likelihood[1:] / likelihood[0]),
            edges=edges,
            masses=masses,
            upper_share=masses @ upper,
            mean_of_m=np.average(m, weights=of_m),
            widths={
                "m": width_of(m, of_m),
                "y": width_of(y[:, 0], of_y),
                **self.shape.widths,
                **self.crowd.widths,
            },
        )
