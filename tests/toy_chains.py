"""Further theories around the toy. They only pass its products on, so the posterior stays the toy's."""

import os
import threading
from pathlib import Path

import numpy as np
import toy_theory as toy
from cobaya import Likelihood, Theory
from cobaya.theory import HelperTheory
from scipy.interpolate import make_interp_spline


def count(name):
    if folder := os.environ.get("CHAIN_COUNTER"):
        with Path(folder, name).open("a") as stream:
            stream.write(".")


class Earlier(Theory):
    """As a nucleosynthesis code gives the Boltzmann code its helium."""

    params = {"half_y": None, "y": {"derived": True}}  # noqa: RUF012

    def calculate(self, state, want_derived=True, *, half_y):
        count("Earlier")
        state["derived"] = {"y": 2 * half_y}


class Arrays(Theory):
    def get_requirements(self):
        return {"Hubble": None}

    def calculate(self, state, want_derived=True, **values):
        count("Later")
        self.keep(state, self.provider.get_Hubble())

    def keep(self, state, values):
        state["by_multipole"] = {
            0: (values[:2], list(values[2:4])),
            0.7: [{"last": 1j * values[4]}],
            "a/b": "text",
        }

    def get_values(self):
        kept = self.current_state["by_multipole"]
        return np.r_[kept[0][0], kept[0][1], kept[0.7][0]["last"].imag]


class Object(Arrays):
    """A closure around a spline, beside a large table and a lock that nothing uses."""

    def keep(self, state, values):
        spline = make_interp_spline(np.arange(5), values)
        state["curve"], state["unused"] = lambda at: spline(at), np.random.default_rng().random(100_000)
        state["lock"] = threading.Lock()

    def get_values(self):
        return self.current_state["curve"](np.arange(5))


class Handle:
    def __init__(self, values):
        self.values = values

    def __reduce__(self):
        raise TypeError("a handle cannot be pickled")


class Unpicklable(Arrays):
    def keep(self, state, values):
        state["handle"] = Handle(values)

    def get_values(self):
        return self.current_state["handle"].values.copy()


class Opaque(Arrays):
    """Its numbers are out of reach, as those of a compiled library may be."""

    def keep(self, state, values):
        state["memory"] = memoryview(values.copy())

    def get_values(self):
        return np.array(self.current_state["memory"])


class OpaqueWithOffset(Opaque):
    def get_values(self, offset):
        return super().get_values() + np.array([offset, 0, 0, 0, 0])


class OnItself(Arrays):
    """It fills a buffer in place, and keeps a history that grows."""

    def initialize(self):
        self.values, self.history = np.zeros(5), []

    def keep(self, state, values):
        self.values[:] = values
        self.history.append(values[0])

    def get_values(self):
        return self.values.copy()


class Lazy(Arrays):
    """Its getter builds a spline when that is first needed."""

    spline = None

    def keep(self, state, values):
        state["values"], self.spline = values, None

    def get_values(self):
        if self.spline is None:
            self.spline = make_interp_spline(np.arange(5), self.current_state["values"])
        return self.spline(np.arange(5))


class InAGlobal(Arrays):
    def keep(self, state, values):
        globals()["kept"] = values

    def get_values(self):
        return globals()["kept"].copy()


class PartlyOnItself(Arrays):
    """What it keeps on itself starts out right for ΛCDM, where the first trial lies."""

    wall = 0.0

    def keep(self, state, values):
        state["values"], self.wall = values[:4], values[4]

    def get_values(self):
        return np.r_[self.current_state["values"], self.wall]


class Branching(Arrays):
    """Its state has an integer that changes far from the start, which no number in it shows."""

    def keep(self, state, values):
        turns = int(values[3] > 1)
        state["values"], state["turns"] = values - turns, turns

    def get_values(self):
        return self.current_state["values"] + self.current_state["turns"]


class Data(Likelihood):
    params = {"offset": None}  # noqa: RUF012

    def get_requirements(self):
        return {"values": None}

    def logp(self, offset, _derived=None):
        values = self.provider.get_values() + np.array([offset, 0, 0, 0, 0])
        values[1] = 20 * np.log(max(values[1], 1e-9))
        return -values @ values / 2


class DataPassingOffset(Data):
    def logp(self, offset, _derived=None):
        values = self.provider.get_values(offset)
        values[1] = 20 * np.log(max(values[1], 1e-9))
        return -values @ values / 2


def info(later):
    found = toy.info()
    found["theory"] = {"toy_chains.Toy": None, "toy_chains.Earlier": None, f"toy_chains.{later}": None}
    found["likelihood"] = {"toy_chains.Data": None}
    found["params"] |= {"half_y": {"prior": [-10, 10]}, "y": None}
    return found


class Toy(toy.Toy):
    def get_can_support_params(self):
        return [name for name in super().get_can_support_params() if name != "y"]

    def get_requirements(self):
        return {"y": None}


class Helper(Object, HelperTheory):
    pass


class DataWithHelper(Data):
    """A likelihood tells Cobaya in this way which of its parts is slow."""

    def get_helper_theories(self):
        return {"slow_part": Helper({}, "slow_part")}


class Caching(Likelihood):
    """Its slow part has a parameter of its own. Its key overlooks the strength, which mcmc would forgive."""

    params = {"offset": None, "shift": None}  # noqa: RUF012
    key = None

    def get_requirements(self):
        return {"Hubble": None, "x": None, "y": None}

    def slow_part(self, shift):
        count("Later")
        return self.provider.get_Hubble() + np.array([0, 0, 0, 0, shift * 1e-3])

    def table(self, shift):
        key = (*self.provider.get_param(["x", "y"]), shift)
        if key != self.key:
            self.key, self.kept = key, self.slow_part(shift)
        return self.kept

    def logp(self, offset, shift, _derived=None, **required):
        self.latest = values = self.table(shift) + np.array([offset, 0, 0, 0, 0])
        values[1] = 20 * np.log(max(values[1], 1e-9))
        return -values @ values / 2


class CachingByBytes(Caching):
    """Its cache is a dict that grows, and its key is no number."""

    def initialize(self):
        self.tables = {}

    def table(self, shift):
        key = self.provider.get_Hubble().tobytes(), shift
        if key not in self.tables:
            self.tables[key] = self.slow_part(shift)
        return self.tables[key]


class CachingAnObject(Caching):
    """As PyBird does, its fast part writes into the cached object. It also counts its calls."""

    calls = 0

    def table(self, shift):
        self.calls += 1
        key = np.r_[self.provider.get_Hubble(), shift]
        if self.key is None or not np.allclose(key, self.key, rtol=1e-13, atol=0):
            self.key, self.kept = key, Handle(self.slow_part(shift))
        return self.kept.values

    def logp(self, **values):
        found = super().logp(**values)
        self.kept.latest = found
        return found


class CachingByHash(Caching):
    def table(self, shift):
        if (key := hash((self.provider.get_Hubble().tobytes(), os.getpid()))) != self.key:
            self.key, self.kept = key, self.slow_part(0)
        return self.kept


class CachingByIdentity(Caching):
    def table(self, shift):
        if (values := self.provider.get_Hubble()) is not self.key or shift != self.shift:
            self.key, self.shift, self.kept = values, shift, self.slow_part(shift)
        return self.kept


def caching_info(likelihood):
    found = toy.info()
    found["likelihood"] = {f"toy_chains.{likelihood}": None}
    found["params"]["shift"] = {"prior": {"dist": "norm", "loc": 0, "scale": 1}}
    slow = [name for name in found["params"] if name != "offset"]
    return found | {"sampler": {"mcmc": {"blocking": [[1, slow], [20, ["offset"]]]}}}
