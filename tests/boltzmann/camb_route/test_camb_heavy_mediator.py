"""A HeavyMediator on CAMB, against an independent solver, the contact interaction and itself."""

import pickle
from pathlib import Path

import mode_reference
import numpy as np
import pytest
from click.testing import CliRunner

import nukernel
from nukernel import HeavyMediator
from nukernel._boltzmann.camb import mass_states, tables
from nukernel._cli.commands import cli

MASSLESS = {"H0": 67.4, "ombh2": 0.02237, "omch2": 0.12, "YHe": 0.245, "mnu": 0, "num_massive_neutrinos": 0}
ONE_MASS = {"mnu": 0.06, "num_massive_neutrinos": 1}
NORMAL, INVERTED = (ONE_MASS | {"mnu": 0.15, "neutrino_hierarchy": each} for each in ("normal", "inverted"))
TAU, MAJORON = HeavyMediator(0.1, "tau"), HeavyMediator(0.1, [0, 0.17, 1])


def parameters(camb, model=None, free=0, **changes):
    return nukernel.add_interaction(camb.set_params(**MASSLESS | changes), model, N_free_streaming=free)


def contrasts(camb, model, **changes):
    results = camb.get_background(parameters(camb, model, **changes))
    return results.get_redshift_evolution([0.03, 0.07, 0.12], [1300], ["delta_cdm", "delta_photon"])[:, 0].T


def spectra(camb, model, boost=1, **changes):
    settings = {"lmax": 1600, "kmax": 1.05, "nonlinear": False, "lens_potential_accuracy": 0, "tau": 0.054}
    settings |= {"AccuracyBoost": boost, "lAccuracyBoost": 2, "Accuracy.TimeSwitchBoost": 3}
    results = camb.get_results(parameters(camb, model, **settings | changes))
    power = results.get_matter_power_interpolator(nonlinear=False, hubble_units=False, k_hunit=False)
    found = dict(zip(("tt", "ee", "bb"), results.get_total_cls(1500)[2:].T, strict=False))
    return found | {"pk": power.P(0, np.geomspace(1e-3, 1, 200))}


@pytest.mark.parametrize(
    ("model", "of_matter", "of_photons"),
    [
        (TAU, [0.1380, 0.8777, 1.7224], [0.0602, 0.1050, 0.1209]),
        (HeavyMediator(0.03, "e"), [0.0540, 0.4292, 1.1222], [0.0194, 0.0610, 0.0821]),
        (HeavyMediator(0.005, "Lmu-Ltau", "vector"), [0.0687, 0.5356, 1.3642], [0.0251, 0.0749, 0.0961]),
        (MAJORON, [0.0875, 0.5278, 0.9863], [0.0392, 0.0653, 0.0817]),
    ],
    ids=["tau", "e", "vector", "majoron"],
)
@pytest.mark.parametrize("masses", [{}, ONE_MASS], ids=["massless", "one mass"])
def test_the_changes_of_matter_and_photons(camb, model, of_matter, of_photons, masses):
    """The values are from an independent, implicit integration of three massless states."""
    found = contrasts(camb, model, **masses) - contrasts(camb, None, **masses)
    for row, expected in zip(found, (of_matter, of_photons), strict=True):
        np.testing.assert_allclose(row, expected, atol=0.005 * max(expected))


@pytest.mark.parametrize(("count", "free"), [(3, 0), (2, 0), (3, 1)])
def test_one_mode_with_equal_couplings_against_an_implicit_integration(camb, count, free):
    coupling, times = -3.6, np.linspace(1, 10, 10)
    model = HeavyMediator(10**coupling / ((2 * count - 1) / 8) ** 0.5, count)
    params = parameters(camb, model, free, H0=67.36)
    params.Accuracy.IntTolBoost = 6
    streaming = 1 - count / 3 * (1 - free / 3.044)
    matrices = nukernel.alpha(range(41)).reshape(-1, 1, 1)
    expected = mode_reference.neutrino_density(1.0, times, coupling, matrices, [1], streaming)
    found = camb.get_background(params).get_time_evolution(1.0, times, ["delta_neutrino"])[:, 0]
    np.testing.assert_allclose(found, expected, atol=5e-4)


@pytest.mark.long
@pytest.mark.parametrize(
    "changes",
    [ONE_MASS | {"nnu": 3.5}, INVERTED | {"mnu": 0.6, "nnu": 3.3, "free": 0.5}],
    ids=["one mass", "inverted"],
)
def test_equal_couplings_give_the_contact_interaction_with_masses_and_tensors(camb, changes):
    model = HeavyMediator(0.04)
    expected = spectra(camb, np.log10(0.04 * (5 / 8) ** 0.5), r=0.1, **changes)
    for name, found in spectra(camb, model, r=0.1, **changes).items():
        np.testing.assert_allclose(found, expected[name], rtol=3e-4)


@pytest.mark.long
def test_twice_the_accuracy(camb):
    standard = [spectra(camb, None, boost, **ONE_MASS) for boost in (1, 2)]
    for model in (TAU, MAJORON):
        usual, finer = (spectra(camb, model, boost, **ONE_MASS) for boost in (1, 2))
        for name in ("tt", "ee", "pk"):
            np.testing.assert_allclose(
                usual[name] / standard[0][name], finer[name] / standard[1][name], atol=5e-4
            )


def test_tensor_modes_with_momentum_bins_and_without(camb):
    """So early a switch makes CAMB give light neutrinos the momentum bins of heavy ones."""
    found = []
    for switch in (0.01, 1):
        params = parameters(camb, TAU, r=0.1, tau=0.054, **ONE_MASS | {"mnu": 0.01})
        params.Accuracy.TimeSwitchBoost, params.WantScalars, params.DoLensing = switch, False, False
        found.append(camb.get_results(params).get_tensor_cls(500)[2:, 2])
    assert 1e-7 < np.abs(found[0] / found[1] - 1).max() < 1e-3


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [0, 0, 0]),
        (ONE_MASS, [0, 0, 0.06]),
        ({"mnu": 0.15, "num_massive_neutrinos": 3}, [0.05, 0.05, 0.05]),
        (NORMAL, [0.042, 0.042, 0.066]),
        (INVERTED, [0.059, 0.059, 0.032]),
        (INVERTED | {"mnu": 0.098}, [0.049, 0.049, 0]),
    ],
)
def test_which_eigenstate_is_which_neutrino(camb, changes, expected):
    """The masses follow from the sum and a splitting of 0.0025 eV²."""
    neutrinos = tables.neutrinos_in(parameters(camb, **changes))
    masses = np.take(neutrinos.masses, mass_states.species_of_the_states(neutrinos))
    np.testing.assert_allclose(masses, expected, atol=0.002)


@pytest.mark.parametrize("changes", [NORMAL, INVERTED])
def test_only_the_coupled_state_stops_streaming(camb, changes):
    """CAMB's massive neutrinos are all three here, so their mean must move as one massless third would."""
    found, expected = (
        contrasts(camb, HeavyMediator(0.1, 1), **each) - contrasts(camb, None, **each)
        for each in (changes, {})
    )
    np.testing.assert_allclose(found, expected, atol=2e-3 * expected.max())


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        (TAU, ONE_MASS | {"nnu": 3.5, "meffsterile": 0.2}, "three active neutrinos"),
        (HeavyMediator(1e4), {}, "beyond 3, the largest coupling"),
        (HeavyMediator(1000), {"mnu": 0.9, "num_massive_neutrinos": 3}, r"become slow.*off by about \d"),
    ],
)
def test_what_it_cannot_compute_is_refused(camb, model, changes, message):
    with pytest.raises(ValueError, match=message):
        parameters(camb, model, **changes)


def test_class_refuses_it_by_name():
    with pytest.raises(ValueError, match="HeavyMediator"):
        nukernel.class_parameters(TAU, flavor="class")


def test_its_parameters_keep_loading(camb):
    stored = pickle.loads((Path(__file__).parents[2] / "data" / "cambparams-5.pickle").read_bytes())
    found = camb.get_background(stored).get_redshift_evolution(0.12, [1300], "delta_cdm").item()
    assert found - contrasts(camb, None)[0, -1] == pytest.approx(1.7224, rel=0.005)


@pytest.mark.parametrize("place", ["options", "extra_args"])
def test_cobaya_takes_it(camb, place):
    cobaya = pytest.importorskip("cobaya")
    chosen = {"flavours": [[0, "1j", 0], ["-1j", 0, 0], [0, 0, 0]], "kind": "vector"}
    theory = {"model": "heavy_mediator"} | (chosen if place == "options" else {"extra_args": chosen})
    info = {"theory": {"nukernel.cobaya.CAMB": theory}, "likelihood": {"one": None}}
    model = cobaya.get_model(info | {"params": {"log10_G": [-4, 0], "H0": 67, "ns": 0.96}})
    model.add_requirements({"CAMBdata": None})
    model.logposterior([-2])
    results = model.provider.get_CAMBdata()
    expected = parameters(camb, HeavyMediator(0.01, np.array(chosen["flavours"]).astype(complex), "vector"))
    np.testing.assert_allclose(results.Params.nukernel_data, expected.nukernel_data, atol=1e-15)
    with pytest.raises(cobaya.log.LoggedError, match="symmetric"):
        cobaya.get_model(
            info
            | {
                "theory": {
                    "nukernel.cobaya.CAMB": {"model": "heavy_mediator", "flavours": chosen["flavours"]}
                }
            }
        )


@pytest.mark.usefixtures("camb")
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--log10-G -1 --flavours tau", TAU),
        ("--G 0.1 --flavours 0,0.17,1", MAJORON),
        (
            "--G 2 --kind vector --flavours 0,1j,0;-1j,0,0;0,0,0",
            HeavyMediator(2, [[0, 1j, 0], [-1j, 0, 0], [0, 0, 0]], "vector"),
        ),
        ("--G 1 --flavours e --mixing 1,0,0;0,1,0;0,0,1", HeavyMediator(1, "e", mixing=np.eye(3))),
    ],
)
def test_the_command_line_takes_it(tmp_path, monkeypatch, options, expected):
    def run(code, universe, interaction, **hierarchy):
        raise InterruptedError(interaction)

    monkeypatch.setattr("nukernel._boltzmann.spectra.run", run)
    result = CliRunner().invoke(
        cli, ["spectrum", "--code", "camb", "-o", tmp_path / "x.csv", *options.split()]
    )
    assert result.exception.args == (expected,)
