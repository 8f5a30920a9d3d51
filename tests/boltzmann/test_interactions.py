"""The values that describe an interaction, and the tables that become one."""

import copy
import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pytest

import nukernel
from nukernel import PowerLaw, Tabulated
from nukernel._boltzmann.rate_function import tabulate
from nukernel._cli.rate_table import read_rates

VALUES = [PowerLaw(1000, 1), PowerLaw(1e4, 2.5, "exact"), Tabulated([1e-5, 1e-4], [[1, 2], [3, 0]])]


def test_they_are_immutable_values_and_stay_loadable():
    stored = pickle.loads((Path(__file__).parents[1] / "data" / "interactions-1.pickle").read_bytes())
    assert stored == VALUES == copy.deepcopy(VALUES)
    assert len({*VALUES, *stored}) == 3
    with pytest.raises(dataclasses.FrozenInstanceError):
        VALUES[0].n = 2
    given = np.ones(2)
    table = Tabulated([0.1, 0.2], given)
    given[0] = 5
    assert table.rates.tolist() == [1, 1]
    with pytest.raises(ValueError, match="read-only"):
        table.rates[0] = 5
    with pytest.raises(ValueError, match="format 2; upgrade"):
        table.__setstate__(2)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (PowerLaw, (1000, 7.1), "n must be from -5 to 7"),
        (PowerLaw, (-1, 1), "z_int"),
        (PowerLaw, (np.nan, 1), "finite"),
        (PowerLaw, (1000, 1, [0]), "coefficients"),
        (Tabulated, ([0.2, 0.1], [1, 1]), r"a\[1\] must be larger than the one before"),
        (Tabulated, ([0, 0.1], [1, 1]), r"a\[0\]"),
        (Tabulated, ([1, 5], [1, 1]), "is it 1 \\+ z"),
        (Tabulated, ([0.1], [1]), "2 to"),
        (Tabulated, ([0.1, 0.2], [1, -1]), r"rates\[1\] must be at least 0"),
        (Tabulated, ([0.1, 0.2], [1, np.inf]), "finite"),
        (Tabulated, ([0.1, 0.2], np.ones((3, 2))), r"shape \(2,\)"),
        (Tabulated, ([0.1, 0.2], np.ones((2, 300))), "300 columns"),
    ],
)
def test_a_wrong_value_is_refused_where_it_is_made(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(*arguments)


@pytest.mark.parametrize("model", VALUES, ids=str)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"operator": "full"}, "full operator belongs to the contact interaction"),
        ({"coefficients": [0.4]}, "holds its own coefficients"),
        ({"statistics": "fermi-dirac"}, "holds its own coefficients"),
        ({"G_eff": 0.1}, "exactly one"),
    ],
)
def test_the_contact_interactions_options_are_refused_beside_a_model(model, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nukernel.spectra(model, **options)


def test_class_refuses_a_table_and_a_power_law_without_its_cosmology():
    with pytest.raises(ValueError, match=r"no table of rates.*CAMB"):
        nukernel.spectra(VALUES[2], code="class")
    with pytest.raises(ValueError, match=r"no table of rates.*CAMB"):
        nukernel.class_parameters(VALUES[2], flavor="class")
    with pytest.raises(ValueError, match="give all your settings as base"):
        nukernel.class_parameters(VALUES[0], flavor="class")


@pytest.mark.parametrize(
    ("function", "integral"),
    [
        (lambda a: 1e-12 / a**4 * (a > 1e-4), 1e4 / 4),
        (lambda a: np.exp(-(np.log(a / 3e-4) ** 2) / (2 * 0.004**2)), 0.004 * np.sqrt(2 * np.pi)),
        (lambda a: 2, 24 * np.log(10)),
    ],
)
def test_a_rate_function_is_followed_through_jumps_and_narrow_peaks(function, integral):
    table = tabulate(function)
    ln_a = np.log(table.a)
    fine = np.interp(np.arange(0, ln_a.size - 1, 0.05), np.arange(ln_a.size), ln_a)
    rates = np.exp(np.interp(fine, ln_a, np.log(table.rates[:, 0] + 1e-300)))
    assert np.diff(fine) @ (rates[1:] + rates[:-1]) / 2 == pytest.approx(integral, rel=2e-4)


@pytest.mark.parametrize(
    "text",
    [
        "a,l2,l3\n1e-5,1,2\n1e-4,3,0\n",
        '\ufeff"1E\u221205"; "1"; "2"\r\n\r\n0.0001;3;0;\r\n',
        "My rates\n# a  2  3\n 1d-5\t1\t2 # first\n1e-4   3.0   0",
    ],
)
def test_a_table_of_rates_as_people_save_it(tmp_path, text):
    (tmp_path / "rates.txt").write_bytes(text.encode())
    assert read_rates(tmp_path / "rates.txt") == VALUES[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1;1\n0,2;1\n", "line 1.*point for decimals"),
        ("0,1 1\n0,2 1\n", "line 1.*point for decimals"),
        ("0.1 1\n0.2\n", "line 2.*same number"),
        ("z,rate\n0.1,1\n0.2,1\n", "must be a, not z"),
        ("rate,a\n0.1,0.1\n0.2,0.5\n", "must be a, not rate"),
        ("nan 1\n0.1 1\n0.2 1\n", "finite"),
        ("", "two rows"),
    ],
)
def test_a_table_that_cannot_be_read_names_the_line(tmp_path, text, message):
    (tmp_path / "rates.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_rates(tmp_path / "rates.txt")
