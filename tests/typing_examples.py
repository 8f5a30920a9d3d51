"""What a type checker must see. CI gives this file to mypy."""

import numpy as np
from numpy.typing import NDArray
from typing_extensions import assert_type

import nukernel as n

for value in (
    assert_type(n.I_float(2), float),
    assert_type(n.alpha(np.int64(2)), float),
    assert_type(n.I_fit(2), float),
    assert_type(n.I_asymptotic(20, terms=2), float),
    assert_type(n.alpha_oldengott(2), float),
    assert_type(n.alpha_fermi_dirac(2), float),
    assert_type(n.alpha_hydrodynamic(2, statistics="fermi-dirac"), float),
    assert_type(n.kernel(1, 2, 0.5), float),
    assert_type(n.kernel_moment(2, 1.0, 2.0), float),
    assert_type(n.kernel_subtraction(2, 1.0, 2.0), float),
    assert_type(n.interaction_rate(0.03, 1), float),
    assert_type(n.opacity(0.03, a=1e-3, T_cmb=2.7), float),
    assert_type(n.hubble_rate(1), float),
    assert_type(n.decoupling_temperature(0.03), float),
    assert_type(n.paper.I44_asymptotic(20), float),
):
    assert value
assert_type(n.alpha([2, 3]), NDArray[np.float64])
assert_type(n.kernel(np.ones(2), 2, 0.5, out=np.empty(2)), NDArray[np.float64])
assert_type(n.I_exact(2) / 3 - n.I_exact(1), n.ExactValue)
