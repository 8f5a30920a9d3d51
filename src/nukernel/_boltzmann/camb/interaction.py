"""The private build of CAMB, and the interaction as a part of its parameters."""

from __future__ import annotations

import importlib
import os
from functools import cache
from typing import Any, TypeVar

import numpy as np

from ..._collision.rates import opacity
from ..._collision.statistics import Statistics
from ..._support.arguments import IntegerLike
from ..collision_terms import Operator, matrices
from ..neutrinos import UNSET, Coefficients, OutOfRangeError, Unset, as_coupling, within

Params = TypeVar("Params")

MAX_LOG10_G_EFF = 3
RATE_CAP = 100.0  # in units of k + aH; CAMB's AccuracyBoost multiplies it
# The neutrino_q_boost above which CAMB has 3, 4, 5 and over 30 momentum bins
_BOOST_FOR_BINS = {4: 1.01, 5: 2.01}
_BOOST_FOR_MANY_BINS = 3.01


@cache
def load_camb() -> Any:
    """CAMB with the collision term, as a module to use in place of `import camb`.

    Run `nukernel install camb` once first. Your own camb is left alone, and can be used beside it.
    """
    camb = importlib.import_module("nukernel._camb")
    # GNU OpenMP's threads do not survive a fork, and a child that asked for them would wait for ever.
    os.register_at_fork(after_in_child=lambda: camb.baseconfig.camblib.omp_set_num_threads(1))
    return camb


def add_interaction(
    params: Params,
    log10_G_eff: float | Unset | None = UNSET,
    *,
    G_eff: float | None = None,
    N_free_streaming: float = 0.0,
    coefficients: Coefficients = "exact",
    operator: Operator = "ansatz",
    statistics: Statistics = "maxwell-boltzmann",
    basis_size: IntegerLike | None = None,
) -> Params:
    """Make the neutrinos of a CAMBparams from load_camb() interact, in place, and return it.

    Call it after set_cosmology. The arguments are those of spectra, and None removes the interaction.
    """
    if not isinstance(params, load_camb().CAMBparams):
        raise TypeError(
            f"params must be a CAMBparams of nukernel.load_camb(), got {type(params).__module__}."
            f"{type(params).__name__}; replace 'import camb' with 'camb = nukernel.load_camb()'"
        )
    target: Any = params
    terms = matrices(coefficients, operator, statistics, basis_size)
    free = within(N_free_streaming, "N_free_streaming", 0, target.N_eff + 1e-9)
    if log10_G_eff is None and G_eff is None:
        target.nukernel_data = []
        return params
    coupling = as_coupling(log10_G_eff, G_eff)
    if coupling > MAX_LOG10_G_EFF:
        raise OutOfRangeError(
            f"log10_G_eff = {coupling:g} is beyond {MAX_LOG10_G_EFF}, the most that is tested"
        )
    if target.WantVectors:
        raise ValueError("vector modes have no collision term")

    size = terms.shape[1]
    if size > 3:
        needed = _BOOST_FOR_BINS.get(size, _BOOST_FOR_MANY_BINS) / target.Accuracy.AccuracyBoost
        target.Accuracy.neutrino_q_boost = max(target.Accuracy.neutrino_q_boost, needed)
    # The order is that of the module nukernel_model. It takes T_cmb from CAMB, so that cannot go stale.
    head = [size, -opacity(10**coupling, T_cmb=1), free, RATE_CAP]
    target.nukernel_data = np.concatenate([head, terms.ravel()])
    return params
