"""Every float function takes out, where, masks, containers and units as a ufunc would."""

import pickle

import astropy.units as u
import dask.array as da
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from astropy.table import Column, MaskedColumn
from astropy.utils.masked import Masked

import nukernel as n

# Each function, and the arguments after its first.
FUNCTIONS = {
    **dict.fromkeys(
        (n.I_float, n.alpha, n.I_fit, n.I_asymptotic, n.alpha_oldengott, n.paper.I44_asymptotic), ()
    ),
    **dict.fromkeys(
        (n.alpha_fermi_dirac, n.alpha_hydrodynamic, n.opacity, n.hubble_rate, n.decoupling_temperature), ()
    ),
    **dict.fromkeys((n.kernel_moment, n.kernel_subtraction, n.kernel), (1.5, 0.5)),
    n.interaction_rate: (2.0,),
}
each_function = pytest.mark.parametrize(
    ("function", "rest"), FUNCTIONS.items(), ids=[f.__name__ for f in FUNCTIONS]
)
VALUES = np.array([2, 3, 5])


@each_function
def test_out_and_where(function, rest):
    expected, out = function(VALUES, *rest), np.full((2, 3), 7.0)
    assert function(VALUES, *rest, out=out) is out
    assert np.array_equal(out, [expected] * 2)
    out[:] = 7
    function([2, -1, 5], *rest, out=(out,), where=[True, False, True])
    assert out[1].tolist() == [expected[0], 7, expected[2]]
    np.testing.assert_array_equal(function(VALUES, *rest, where=VALUES > 2), [np.nan, *expected[1:]])


@each_function
def test_a_mask_is_kept_and_what_it_hides_is_not_checked(function, rest):
    result = function(np.ma.array([2, -1, 5], mask=[False, True, False]), *rest)
    assert result.tolist() == [function(2, *rest), None, function(5, *rest)]
    assert function(np.ma.array(VALUES), *rest).mask.tolist() == [False] * 3
    assert function(np.ma.masked, *rest) is np.ma.masked


@each_function
def test_containers_come_back_as_their_own_type(function, rest):
    expected, labels = function(VALUES, *rest), list("abc")
    pd.testing.assert_series_equal(function(pd.Series(VALUES, labels), *rest), pd.Series(expected, labels))
    pd.testing.assert_frame_equal(function(pd.DataFrame({"x": VALUES}), *rest), pd.DataFrame({"x": expected}))
    labelled = xr.DataArray(VALUES, {"ell": labels})
    xr.testing.assert_equal(function(labelled, *rest), labelled.copy(data=expected))
    for lazy in (da.from_array(VALUES, 2), labelled.chunk(2)):
        result = function(lazy, *rest)
        assert (type(result), result.chunks, result.dtype) == (type(lazy), ((2, 1),), np.float64)
        assert np.array_equal(pickle.loads(pickle.dumps(result)).compute(), expected)


def test_labels_align_and_dask_waits():
    q, mu = xr.DataArray([1.0, 2.0], dims="q"), xr.DataArray([0.1, 0.2, 0.3], dims="mu")
    assert n.kernel(q, 1.5, mu=mu).sel(q=1, mu=2) == n.kernel(2, 1.5, 0.3)
    rates = n.interaction_rate(pd.Series({"a": 1, "b": 2}), pd.Series({"b": 1, "a": 2}))
    assert rates.to_dict() == {"a": 32, "b": 4}
    ells = pd.Series([2, -1])
    assert n.alpha(ells, where=ells > 0).isna().tolist() == [False, True]
    assert n.I_asymptotic(ells.abs(), terms=1)[1] == n.I_asymptotic(1, 1)
    waiting = n.alpha(da.from_array(np.array([2, -1])))
    with pytest.raises(ValueError, match="at least 0"):
        waiting.compute()
    assert n.alpha(da.arange(10**12, chunks=10**9)).shape == (10**12,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"out": np.zeros(3, int)}, "array of floats"),
        ({"out": [0.0] * 3}, "array of floats"),
        ({"out": np.zeros(1)}, "shape"),
        ({"out": np.zeros(3) * u.m}, "no unit"),
        ({"where": [1, 0, 1]}, "where"),
    ],
)
def test_a_wrong_out_or_where(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        n.alpha(VALUES, **options)


@pytest.mark.parametrize("unit", [u.Unit, pint.UnitRegistry().Unit], ids=["astropy", "pint"])
def test_quantities_are_converted(unit):
    keV, coupling, mK = 1 * unit("keV"), 3e4 * unit("GeV**-2"), 2800 * unit("mK")
    assert n.interaction_rate(0.03, keV) == pytest.approx(9e-19, rel=1e-12, abs=0)
    assert n.interaction_rate(coupling, [keV, 2 * keV]) == pytest.approx(
        [9e-19, 32 * 9e-19], rel=1e-12, abs=0
    )
    assert n.opacity(coupling, T_cmb=mK) / n.opacity(0.03, T_cmb=2.8) == pytest.approx(1)
    assert n.hubble_rate(keV) / n.hubble_rate(1e-3) == pytest.approx(1)
    assert n.decoupling_temperature(coupling) / n.decoupling_temperature(0.03) == pytest.approx(1)
    assert n.kernel_moment(2, keV / (1 * unit("eV")), 999) == pytest.approx(n.kernel_moment(2, 1000, 999))
    settings = n.class_parameters(G_eff=coupling, T_cmb=mK, flavor="class")
    assert settings["b_idr"] == pytest.approx(
        n.class_parameters(G_eff=0.03, T_cmb=2.8, flavor="class")["b_idr"]
    )


def test_astropys_columns_and_masks_keep_both_unit_and_mask():
    assert n.interaction_rate(1, Column([2000], unit="keV")).tolist() == [32]
    for masked in (
        MaskedColumn([2000, -1], unit="keV", mask=[False, True]),
        Masked([2000, -1] * u.keV, [False, True]),
        np.ma.array([2000, -1] * u.keV, mask=[False, True]),
    ):
        assert n.interaction_rate(1, masked).tolist() == [32, None]


@pytest.mark.parametrize(
    "call",
    [
        lambda x: n.interaction_rate(x, 1),
        lambda x: n.opacity(1, x),
        lambda x: n.alpha([x]),
        lambda x: n.I_exact(x),
        lambda x: n.kernel_table(2, x * np.ones(2)),
        lambda x: n.from_laguerre([1], x),
        lambda x: n.class_parameters(x, flavor="class"),
        lambda x: n.spectra(-1.5, m_nu=x),
    ],
)
def test_a_wrong_dimension_is_refused(call):
    with pytest.raises(ValueError, match="got a quantity in m"):
        call(2 * u.m)


def test_a_function_that_does_not_broadcast_refuses_a_mask():
    with pytest.raises(ValueError, match=r"q\[1\] is masked"):
        n.kernel_table(2, np.ma.array([1, 2], mask=[False, True]))
