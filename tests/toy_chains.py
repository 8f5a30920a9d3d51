"""Further theories around the toy. They only pass its products on, so the posterior stays the toy's."""

import ctypes
import functools
import os
import threading
from pathlib import Path

import numpy as np
import toy_theory as toy
from cobaya import Likelihood, Theory
from cobaya.theory import HelperTheory
from scipy.interpolate import make_interp_spline

WALL = 0.04  # the toy's fifth product exceeds this above log10_G_eff = -2.6, in the valley between its modes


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


class Padded(Arrays):
    """An entry that no likelihood reads, and a derived parameter, are undefined at strong coupling."""

    params = {"z_cross": {"derived": True}}  # noqa: RUF012

    def keep(self, state, values):
        padding = np.nan if values[4] > WALL else 1 + values[4]
        state["table"], state["derived"] = np.r_[values, padding], {"z_cross": padding}

    def get_values(self):
        return self.current_state["table"][:-1].copy()


class Noisy(Arrays):
    def keep(self, state, values):
        super().keep(state, values + np.random.default_rng().normal(size=5) * [0.01, 5e-4, 0.01, 0.01, 0.01])


class Buggy(Arrays):
    """It raises all over the strong mode."""

    def keep(self, state, values):
        super().keep(state, [values][int(values[4] > WALL)])


WINDOWS = {}


class WithSharedWindow(Arrays):
    """Its getter needs a constant table, which only a process that has computed it holds."""

    def keep(self, state, values):
        state["values"] = values
        WINDOWS.setdefault(len(values), np.eye(len(values)))

    def get_values(self):
        return WINDOWS[5] @ self.current_state["values"]


class Object(Arrays):
    """A closure around a spline, beside a large table and a lock that nothing uses."""

    def keep(self, state, values):
        spline = make_interp_spline(np.arange(5), values)
        state["curve"], state["unused"] = lambda at: spline(at), np.empty(100_000)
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


class Named(Unpicklable):
    def emulated_arrays(self, state):
        return {"values": state["handle"].values}

    def from_emulated(self, state, arrays):
        state["handle"] = Handle(arrays["values"])


@functools.cache
def libc():
    library = ctypes.CDLL(None)
    library.malloc.restype, library.free.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
    return library


class OwnsMemory:
    """As pyccl's objects do, it frees its memory when it dies. A copy would abort the process."""

    def __init__(self, values):
        self.address = libc().malloc(values.nbytes)
        self.values = np.ctypeslib.as_array((ctypes.c_double * len(values)).from_address(self.address))
        self.values[:] = values

    def __del__(self):
        libc().free(self.address)


class InC(Unpicklable):
    def keep(self, state, values):
        state["handle"] = OwnsMemory(values)


class OnItself(Arrays):
    """It fills a buffer in place."""

    def initialize(self):
        self.values = np.zeros(5)

    def keep(self, state, values):
        self.values[:] = values

    def get_values(self):
        return self.values.copy()


class NamedOnItself(OnItself):
    def emulated_arrays(self, state):
        return {"values": self.values}

    def from_emulated(self, state, arrays):
        self.values = arrays["values"]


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


class Counting(Arrays):
    """Its integer costs the strong mode 2 in ln L."""

    def keep(self, state, values):
        state["values"], state["count"] = values, int(values[4] > WALL)

    def get_values(self):
        return self.current_state["values"].copy()

    def get_count(self):
        return self.current_state["count"]


class Data(Likelihood):
    params = {"offset": None}  # noqa: RUF012

    def get_requirements(self):
        return {"values": None}

    def products(self):
        return self.provider.get_values()

    def logp(self, offset, _derived=None, **required):
        values = self.products() + np.array([offset, 0, 0, 0, 0])
        values[1] = 20 * np.log(max(values[1], 1e-9))
        return -values @ values / 2


class DataWithAConstant(Data):
    """As a Poisson sum without its factorials has one."""

    def get_requirements(self):
        return {"values": None, "count": None}

    def logp(self, offset, _derived=None):
        return super().logp(offset) - 2 * self.provider.get_count() + 1e8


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


class Helper(Named, HelperTheory):
    pass


class DataWithHelper(Data):
    """A likelihood tells Cobaya in this way which of its parts is slow."""

    def get_helper_theories(self):
        return {"slow_part": Helper({}, "slow_part")}


class Memoising(Data):
    """Its key is complete, so it is right under any of Cobaya's samplers."""

    def get_requirements(self):
        return dict.fromkeys(["Hubble", "x", "y", "m", "log10_G_eff"])

    def products(self):
        return slow_part(self, *self.provider.get_param(["x", "y", "m", "log10_G_eff"]))


@functools.cache
def slow_part(likelihood, *cosmology):
    return likelihood.provider.get_Hubble().copy()
