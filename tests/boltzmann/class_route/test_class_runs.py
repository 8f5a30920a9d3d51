"""Runs whichever of classy and classy-community is installed."""

import re
import runpy
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from nukernel import PowerLaw, class_parameters, opacity, spectra
from nukernel._boltzmann.classy import ini, runs
from nukernel._boltzmann.classy.flavors import SOLVERS, installed_flavor
from nukernel._boltzmann.spectra import make_universe
from nukernel._cli.commands import cli

pytest.importorskip("classy", reason="needs classy or classy-community")
FLAVOR = installed_flavor()
classpp_only = pytest.mark.skipif(FLAVOR != "classpp", reason="needs CLASS++")
# Ratios of C_ℓ^TT to ΛCDM from CLASS++'s own log10_G_eff_ur. A test below checks that they still are.
STORED = Path(__file__).parents[2] / "data" / "classpp-ratios.csv"


UNIVERSE = make_universe(with_matter=False)
LCDM = runs.settings(UNIVERSE)
PLANCK = {"N_ur": 2.0328, "N_ncdm": 1, "m_ncdm": 0.06, "T_ncdm": 0.71611, "omega_b": 0.02237}


def temperature(settings):
    return runs.collect(settings, UNIVERSE)["tt"][2:]


def interacting(coupling, **options):
    return class_parameters(coupling, base=LCDM, **options)


def matter_power(settings, k):
    with runs.solved(settings) as cosmology:
        return np.array([runs.linear_power(cosmology, each) for each in k])


@cache
def standard():
    return temperature(LCDM)


def stored_ratios():
    ell, ratios = np.loadtxt(STORED, delimiter=",", unpack=True)
    return ell.astype(int) - 2, ratios


def nukernel_command(*arguments, cwd):
    return subprocess.run(
        [sys.executable, "-m", "nukernel", *arguments], cwd=cwd, capture_output=True, text=True
    )


@pytest.mark.parametrize("coupling", [pytest.param(-1000, marks=pytest.mark.long), -8])
def test_a_vanishing_coupling_gives_lcdm(coupling):
    np.testing.assert_allclose(temperature(interacting(coupling)), standard(), rtol=1e-3)


def test_the_older_coefficients_match_classpps_own_implementation():
    ratios = temperature(interacting(-1.5, coefficients="oldengott")) / standard()
    where, expected = stored_ratios()
    np.testing.assert_allclose(ratios[where], expected, rtol=1e-3)
    if FLAVOR == "classpp":
        own = temperature({**LCDM, "log10_G_eff_ur": -1.5, "evolver": 1}) / standard()
        np.testing.assert_allclose(ratios, own, rtol=1e-3)
        np.testing.assert_allclose(own[where], expected, rtol=1e-4)


def test_the_strongest_coupling_allowed_gives_a_fluid():
    parameters = interacting(SOLVERS[FLAVOR].max_log10_G_eff)
    fluid = LCDM | {key: parameters[key] for key in ("N_ur", "N_idr", "idr_streaming_approximation")}
    # The modes behind these multipoles enter the horizon long before such neutrinos decouple.
    np.testing.assert_allclose(
        temperature(parameters)[800:], temperature({**fluid, "idr_nature": "fluid"})[800:], rtol=5e-3
    )


def test_class_sees_the_intended_rate_and_species():
    parameters = class_parameters(-1, N_eff=3.5, N_free_streaming=1, T_cmb=2.8, ell_max=500)
    if FLAVOR == "class":  # it must have an output, which is slow with so many multipoles
        parameters |= {"output": "mPk", "P_k_max_1/Mpc": 0.001}
    with runs.solved(parameters) as cosmology:
        history = cosmology.get_thermodynamics()
        assert cosmology.Neff() == pytest.approx(3.5, rel=1e-6)
    np.testing.assert_allclose(
        history["dmu_idr"], -opacity(0.1, 1 / (1 + history["z"]), T_cmb=2.8), rtol=1e-4
    )


def test_class_repeats_the_last_coefficient_and_reads_the_exported_file(tmp_path):
    base = {"output": "tCl", "l_max_scalars": 300, "N_ur": 2.5}
    (tmp_path / "mine.ini").write_text("".join(f"{key} = {value}\n" for key, value in base.items()))
    options = "--log10-geff -2 --coefficients oldengott --base mine.ini -o new.ini"
    assert nukernel_command("export", "class", *options.split(), cwd=tmp_path).returncode == 0
    exported = ini.read(tmp_path / "new.ini")
    short = class_parameters(-2, base=base, coefficients=[0.40, 0.43, 0.46, 0.47, 0.48])
    assert exported["beta_idr"] != short["beta_idr"]
    with runs.solved(exported) as first, runs.solved(short) as second:
        np.testing.assert_allclose(first.raw_cl(300)["tt"], second.raw_cl(300)["tt"], rtol=1e-12)


@pytest.mark.parametrize(
    ("base", "options", "N_eff"),
    [
        (PLANCK, {}, 3.046),
        (PLANCK, {"N_eff": 3.044}, 3.044),
        ({"N_ncdm": 1, "m_ncdm": 0.06}, {}, 3.044),
        ({"N_ncdm": 2, "m_ncdm": "0.01, 0.05", "deg_ncdm": "1, 0.5", "ksi_ncdm": "0.3, 0"}, {"N_eff": 4}, 4),
        ({"omega_ur": 1.7e-5, "omega_g": 2.6e-5}, {}, 1.7 / 2.6 / (7 / 8 * (4 / 11) ** (4 / 3))),
    ],
)
def test_class_counts_the_species_that_were_asked_for(base, options, N_eff):
    with runs.solved(class_parameters(-1.5, base=base, **options)) as cosmology:
        assert cosmology.Neff() == pytest.approx(N_eff, abs=2e-4)


@pytest.mark.long
def test_a_massive_species_beside_a_vanishing_coupling_gives_lcdm():
    base = LCDM | PLANCK | {"YHe": "BBN"}
    np.testing.assert_allclose(temperature(class_parameters(-8, base=base)), temperature(base), rtol=1e-3)


@pytest.mark.parametrize("key", ["100*theta_s", "theta_s_100"])
def test_a_search_for_theta_with_no_output(run_python, key):
    script = f"""
        import classy, nukernel
        base = {{"omega_b": 0.0223828, "omega_cdm": 0.1201075, "N_ur": 3.044}}
        for settings in (nukernel.class_parameters(-1.5, base=base | {{"{key}": 1.0418}}),
                         base | {{"100*theta_s": 1.0418}}):
            cosmology = classy.Class()
            cosmology.set(settings)
            cosmology.compute()
            print(cosmology.h())
    """
    ours, lcdm = map(float, run_python(script).split())
    assert ours == pytest.approx(lcdm, abs=2e-5)
    assert ours == pytest.approx(0.678104, abs=2e-5 if FLAVOR == "class" else 1e-3)


@pytest.mark.parametrize(
    ("added", "complaint"),
    [
        ({}, "^ran$"),
        ({"modes": "t", "r": 0.1}, "l_max_g_ten|tau_c_over_tau_h_ten"),
        ({"modes": "s,t", "r": 0.1}, "l_max_g_ten|tau_c_over_tau_h_ten"),
        ({"modes": "v"}, "l_max_g_vec|vector"),
        ({"ic": "cdi"}, "only adiabatic ic in presence of interacting dark"),
        ({"N_ncdm": 1, "m_ncdm": 0.06}, "ncdm_fluid_approximation"),
        ({"N_eff": 3}, "N_eff.*N_ur" if FLAVOR == "classpp" else "did not read.*N_eff"),
        ({"xi_idr": 0.1}, "xi_idr"),
    ],
    ids=str,
)
def test_class_itself_refuses_what_is_merged_by_hand(run_python, added, complaint):
    script = f"""
        import classy, nukernel
        cosmology = classy.Class()
        try:
            cosmology.set(nukernel.class_parameters(-8, N_free_streaming=1) | {added})
            cosmology.set({{"output": "tCl,pCl"}})
            cosmology.compute()
            print("ran")
        except (classy.CosmoSevereError, classy.CosmoComputationError) as error:
            print(*str(error).split())
    """
    assert re.search(complaint, output := run_python(script)), output


@pytest.mark.long
@pytest.mark.parametrize(
    "call",
    ["nukernel.PowerLaw(1000, 1), base={}", "-1.5, base={'h': 0.7}", "-1.5, base={'output': ''}", "-1.5"],
)
def test_a_run_of_the_background_alone(run_python, call):
    script = f"""
        import classy, nukernel
        for _ in range(2):
            cosmology = classy.Class()
            cosmology.set(nukernel.class_parameters({call}))
            cosmology.compute(["background"])
            print(cosmology.Neff())
            cosmology.struct_cleanup()
    """
    assert [float(each) for each in run_python(script).split()] == pytest.approx([3.044] * 2, abs=1e-3)


@pytest.mark.skipif(FLAVOR != "class", reason="a fault of mainline CLASS")
@pytest.mark.parametrize(("base", "options"), [({}, {"ell_max": 25}), ({"l_max_ur": 35}, {})])
def test_a_long_hierarchy_leaves_no_spikes_in_the_matter_power(base, options):
    """The truth is CLASS's own ΛCDM with the same hierarchy, from its other solver."""
    k, base = np.geomspace(0.5, 4, 800), base | {"output": "mPk", "P_k_max_1/Mpc": 4.2}
    ours = class_parameters(-12, base=base, **options)
    plain = base | {"l_max_ur": ours["l_max_idr"], "ur_fluid_approximation": 3, "evolver": 0}
    np.testing.assert_allclose(matter_power(ours, k), matter_power(plain, k), rtol=1.5e-3)


def test_l_max_ur_converges_the_small_scales():
    base, k = {"output": "mPk", "P_k_max_1/Mpc": 10, "k_per_decade_for_bao": 10}, [9.5]
    short, taken_over, converged = (
        matter_power(class_parameters(-5, base=base | more, **options), k)
        for more, options in (({}, {}), ({"l_max_ur": 50}, {}), ({}, {"ell_max": 50}))
    )
    assert taken_over == converged != pytest.approx(short, rel=1e-3)


def test_the_other_ur_keys_leave_the_interacting_neutrinos_alone():
    """CLASS's own reference precision has this trigger, which is also the dark radiation's default."""
    base, k = {"output": "mPk", "P_k_max_1/Mpc": 0.5}, [0.05, 0.2, 0.45]
    keys = {"ur_fluid_approximation": 0, "ur_fluid_trigger_tau_over_tau_k": 50}
    keys |= {"l_max_ur_ten": 30, "l_max_ur_vec": 30} if FLAVOR == "class" else {}
    plain, with_keys = (matter_power(class_parameters(-2, base=each), k) for each in (base, base | keys))
    np.testing.assert_allclose(with_keys, plain, rtol=1e-4)


def test_only_the_product_of_coefficient_and_rate_matters():
    base, k = {"output": "mPk", "P_k_max_1/Mpc": 0.3}, np.geomspace(0.01, 0.3, 40)
    small, large = (
        matter_power(class_parameters(0.5 - np.log10(value / 0.1) / 2, base=base, coefficients=[value]), k)
        for value in (0.01, 100)
    )
    np.testing.assert_allclose(small, large, rtol=1e-5)


def test_a_power_law_with_n_5_is_the_contact_interaction():
    base = {"N_ncdm": 1, "m_ncdm": 0.06, "100*theta_s": 1.04, "output": "mPk", "sigma8": 0.8}
    with runs.solved(
        class_parameters(-2, base={key: base[key] for key in base if key != "sigma8"})
    ) as cosmology:
        coupling = 0.5 * np.log10(cosmology.Hubble(1e4) / (-opacity(1.0) * 10001**5))
    law, contact = (
        class_parameters(PowerLaw(1e4, 5, "exact"), base=base),
        class_parameters(coupling, base=base),
    )
    assert law == contact | {key: pytest.approx(contact[key], rel=1e-5) for key in ("b_idr", "a_idm_dr")}


@pytest.mark.parametrize(
    ("law", "message"),
    [(PowerLaw(10, 7), "early rate is too high"), (PowerLaw(1000, -2), "rate today is above")],
)
def test_a_power_law_that_class_cannot_integrate_is_refused(law, message):
    with pytest.raises(ValueError, match=f"{message}.*CAMB"):
        class_parameters(law, base={})


def test_a_merge_by_hand_that_leaves_room_for_a_mass_still_works():
    settings = class_parameters(-1.5, N_eff=2.0308) | {"N_ncdm": 1, "m_ncdm": 0.06}
    with runs.solved(settings | {"output": "tCl", "l_max_scalars": 100}) as cosmology:
        assert cosmology.Neff() == pytest.approx(3.044, abs=1e-4)


@pytest.mark.parametrize(("ell_max", "k_max"), [(17, 7), pytest.param(20, 10, marks=pytest.mark.long)])
def test_small_scales_at_a_vanishing_coupling(ell_max, k_max):
    """CLASS++'s own ΛCDM is 1 % high at 10/Mpc."""
    base, k = {"output": "mPk", "P_k_max_1/Mpc": 10, "N_ur": 3.044}, np.geomspace(1, k_max, 25)
    expected = matter_power(base | {"evolver": 1} | SOLVERS[FLAVOR].tolerance, k)
    np.testing.assert_allclose(
        matter_power(class_parameters(-8, base=base, ell_max=ell_max), k), expected, rtol=0.01
    )


@pytest.mark.parametrize("coupling", sorted({0, 1, SOLVERS[FLAVOR].max_log10_G_eff}))
def test_the_streaming_approximation_waits_for_the_neutrinos(coupling):
    base, k = {"output": "mPk", "P_k_max_1/Mpc": 0.3}, np.r_[0.147, np.geomspace(0.01, 0.3, 40)]
    without = class_parameters(coupling, base=base | {"idr_streaming_approximation": 0})
    assert without["idr_streaming_approximation"] == 0
    np.testing.assert_allclose(
        matter_power(class_parameters(coupling, base=base), k), matter_power(without, k), rtol=1e-3
    )


@pytest.mark.long
def test_the_newtonian_gauge_gives_the_same_spectrum():
    ratios = temperature(interacting(-1.5) | {"gauge": "newtonian"}) / temperature(
        LCDM | {"gauge": "newtonian"}
    )
    np.testing.assert_allclose(ratios, temperature(interacting(-1.5)) / standard(), rtol=1e-3)


@pytest.mark.long
def test_the_one_call():
    result = spectra(-1.5, code="class", l_max=1000, cosmology={"A_s": 4.2e-9})
    assert (result["ell"][0], len(result["pp"]), result["k"][-1]) == (0, 1001, 10)
    assert result["tt"][220] / standard()[218] == pytest.approx(2 * 1.035, rel=0.01)
    assert result["pk"].max() == pytest.approx(2 * 8.2e4, rel=0.05)


def test_a_class_failure_is_one_line():
    with pytest.raises(RuntimeError, match=r"\ACLASS failed: [^\n]+\Z"):
        temperature(LCDM | {"N_idr": 1, "xi_idr": 1})


@pytest.mark.long
def test_the_spectrum_command(tmp_path):
    result = nukernel_command("spectrum", "--log10-geff", "-1.5", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    table = np.genfromtxt(tmp_path / "spectrum.csv", delimiter=",", names=True)
    assert table.dtype.names == ("ell", "tt", "ee", "te", "tt_lcdm", "ee_lcdm", "te_lcdm")
    assert "CLASS ran G_eff = 0.0316228 MeV^-2 (log10 = -1.5)" in result.stdout
    np.testing.assert_allclose(table["tt_lcdm"], standard(), rtol=1e-12)
    where, older = stored_ratios()
    assert 5e-4 < np.abs((table["tt"] / table["tt_lcdm"])[where] / older - 1).max() < 3e-3
    assert (tmp_path / "spectrum.png").read_bytes().startswith(b"\x89PNG")


@classpp_only
@pytest.mark.long
def test_the_figures_that_need_class(tmp_path, monkeypatch):
    monkeypatch.setattr("nukernel._figures.spectrum_figures._COUPLINGS", (-4.0,))
    sparse = {"k_per_decade_for_pk": 5, "k_per_decade_for_bao": 10}
    monkeypatch.setattr(runs, "solved", lambda given, solve=runs.solved: solve(given | sparse))
    names = ["spectrum-difference", "spectrum-ratio", "transfer"]
    result = CliRunner().invoke(cli, ["figures", *names, "-o", str(tmp_path)])
    assert (result.exit_code, result.stderr) == (0, "")
    assert sorted(path.stem for path in tmp_path.iterdir()) == names


@pytest.mark.long
def test_the_cobaya_example():
    cobaya = pytest.importorskip("cobaya")
    info = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "cobaya_sampling.py"))["INFO"]
    _, sampler = cobaya.run(info)
    point = sampler.products()["sample"].data.iloc[0]
    where, ratios = stored_ratios()
    lcdm = standard()[808] * 810 * 811 / (2 * np.pi) * 2.7255e6**2
    assert point["log10_G_eff"] == -1.5
    assert point["peak"] / lcdm == pytest.approx(np.interp(808, where, ratios), rel=1e-2)
