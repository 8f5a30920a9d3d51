"""The excluded plane of a toy mediator, against quadrature."""

import csv
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

import nukernel

toy = pytest.importorskip("toy_mediator")
ABOVE, BAND, NOTHING = 1.0, 100.0, 1e4


def quantile(mass, share, low=-12, high=0):
    grid = np.linspace(low, high, 20_001)
    cumulative = np.cumsum(np.exp(-(toy.misfit(grid, mass) ** 2) / 2))
    return np.interp(share, cumulative / cumulative[-1], grid)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exclusion")
    (folder / "toy.yaml").write_text(json.dumps(toy.info(flavours="mu")))
    (folder / "_my $ limit.csv").write_text("mass,g\n1,1e-3\n1e4,0.01\n", "utf-16")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("nukernel._fit.results.output.Destination._draw", lambda *_: None)
        rows = nukernel.exclusion(
            folder / "toy.yaml",
            folder / "x",
            masses=[BAND, ABOVE, NOTHING],
            limits=folder / "_my $ limit.csv",
            executor=ThreadPoolExecutor(1),
        )
    return folder, rows


def of(rows, source, mass):
    return [row for row in rows if (row["source"], row["m_phi"]) == (source, mass)]


@pytest.mark.long
def test_all_couplings_above_one(finished):
    (band,) = of(finished[1], "posterior", ABOVE)
    assert band["lower"] == pytest.approx(quantile(ABOVE, 0.95), abs=0.05)
    assert (band["upper"], band["upper_error"]) == (0, 0)
    # A quantile's error is the binomial one of its share, over the density.
    samples = nukernel._fit.result.read(finished[0] / "x.m_phi=1").summary["modes"][0]["effective_samples"]
    slope = (quantile(ABOVE, 0.951) - quantile(ABOVE, 0.949)) / 0.002
    assert band["lower_error"] == pytest.approx(slope * (0.95 * 0.05 / samples) ** 0.5, rel=0.5)


@pytest.mark.long
def test_a_mass_with_two_edges(finished):
    (band,) = of(finished[1], "posterior", BAND)
    assert band["lower"] == pytest.approx(quantile(BAND, 0.95, high=-6), abs=0.05)
    assert band["upper"] == pytest.approx(quantile(BAND, 0.05, low=-6), abs=0.05)


@pytest.mark.long
def test_the_profile_likelihoods_edges(finished):
    def edge(mass, *bracket):
        return optimize.brentq(lambda log10_g: toy.misfit(log10_g, mass) ** 2 - 3.84, *bracket)

    (above,), (band,) = (of(finished[1], "profile likelihood", mass) for mass in (ABOVE, BAND))
    expected = [edge(ABOVE, -12, 0), 0, edge(BAND, -12, -6), edge(BAND, -6, 0)]
    assert [above["lower"], above["upper"], band["lower"], band["upper"]] == pytest.approx(expected, abs=0.05)


@pytest.mark.long
@pytest.mark.parametrize("source", ["posterior", "profile likelihood"])
def test_a_mass_at_which_nothing_is_excluded(finished, source):
    (row,) = of(finished[1], source, NOTHING)
    assert (row["lower"], row["upper"]) == (None, None)


@pytest.mark.long
def test_the_table_has_all_curves(finished):
    folder, rows = finished
    head, *lines = (folder / "x.exclusion.csv").read_text("utf-8").splitlines()
    table = list(csv.DictReader(lines))
    assert head.startswith("# nukernel-exclusion 1")
    assert {row["source"] for row in table} == {"posterior", "profile likelihood", "K -> mu", "_my $ limit"}
    assert float(table[0]["lower"]) == pytest.approx(rows[0]["lower"], abs=1e-3)
    assert [(row["m_phi"], row["lower"], row["upper"]) for row in table[-2:]] == [
        ("1", "-3", "inf"),
        ("10000", "-2", "inf"),
    ]
    assert (folder / "x.exclusion.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_the_command_takes_over_finished_fits(finished):
    folder, rows = finished
    before = (folder / "x.m_phi=1.summary.json").stat().st_mtime_ns
    arguments = [
        "exclusion",
        "toy.yaml",
        "-o",
        "x",
        "--masses",
        "1, 1e4",
        "--figures",
        "pdf",
        "--workers",
        "1",
    ]
    printed = subprocess.run(
        [sys.executable, "-m", "nukernel", *arguments], cwd=folder, capture_output=True, text=True, check=True
    ).stdout.splitlines()
    assert printed[0].startswith(f"m_phi = 1 eV: log10_g is excluded from {rows[0]['lower']:.2f} +- 0.0")
    assert printed[1] == "m_phi = 10000 eV: nothing is excluded"
    assert (folder / "x.exclusion.pdf").read_bytes().startswith(b"%PDF")
    assert (folder / "x.m_phi=1.summary.json").stat().st_mtime_ns == before


@pytest.mark.parametrize(("share", "expected"), [(0.03, [(4.897, 10)]), (0.2, [(4.75, 8.025), (8.975, 10)])])
def test_a_second_mode_goes_whole_if_it_is_light(share, expected):
    """Both modes are flat, from 0 to 5 and from 8 to 9."""
    from nukernel._fit.exclusion.bands import by_the_posterior

    modes = [
        {"range": [0, 6], "weight": 1 - share, "constraint": {"kind": "upper limit"}},
        {"range": [6, 10], "weight": share, "constraint": {"kind": "interval"}},
    ]
    values = np.r_[np.linspace(0, 5, 5000), np.linspace(8, 9, 5000)]
    summary = {"modes": modes, "profile": {"strength": [0, 10]}}
    found = by_the_posterior(summary, values, np.repeat([1 - share, share], 5000))
    np.testing.assert_allclose([band[:2] for band in found], expected, atol=0.003)


def test_the_figure_invents_no_band_between_two_masses():
    from nukernel._fit.exclusion.bands import Band
    from nukernel._fit.exclusion.figure import joined

    low, high, two = Band(-9, -6), Band(-7, 0), [Band(-8, -4), Band(-1, 0)]
    assert joined([low], [high]) == [(low, high)]
    assert joined([low], []) == joined([low], [Band(-2, 0)]) == []
    assert joined([high], two) == [(Band(-7, -4),) * 2, (Band(-1, 0),) * 2]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"theory": {"toy_mediator.Toy": None}}, {}, "model: mediator"),
        ({"params": {"g": {"prior": [0, 1]}}}, {}, "a prior on log10_g"),
        ({}, {"masses": [1]}, "two or more positive"),
        ({}, {"masses": [0, 1]}, "two or more positive"),
        ({}, {"masses": "12"}, "masses must list"),
        ({}, {"masses": [1, 1e20]}, "mass"),
        ({}, {"limits": 3}, "limits must list"),
        ({}, {"samples": 10}, "samples must be at least"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, monkeypatch, change, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises((ValueError, TypeError), match=message):
        nukernel.exclusion(toy.info() | change, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("first", "message"),
    [
        ("1 -3", "not their logarithms"),
        ("m/MeV g", "the columns are m/MeV and g"),
        ("g_tau mass", "the columns are g_tau and mass"),
        ("n/a 1e-3", "line 1: 'n/a' is no mass"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(tmp_path, first, message):
    (tmp_path / "limit.txt").write_text(f"{first}\n10 0.1\n20 0.2\n")
    with pytest.raises(ValueError, match=message):
        nukernel.exclusion(toy.info(), tmp_path / "x", limits=tmp_path / "limit.txt")
