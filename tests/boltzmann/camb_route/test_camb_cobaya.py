"""nukernel.cobaya.CAMB from YAML."""

import subprocess
import sys

import numpy as np
import pytest

import nukernel
import nukernel.cobaya

cobaya = pytest.importorskip("cobaya")
pytestmark = pytest.mark.usefixtures("camb")
YAML = """
theory:
  nukernel.cobaya.CAMB:
    operator: full
    statistics: fermi-dirac
    extra_args: {lens_potential_accuracy: 0, num_massive_neutrinos: 3}
likelihood: {one: }
params:
  log10_G_eff: {prior: {min: -8, max: 5}}
  ns: {prior: {min: 0.9, max: 1}}
  N_free_streaming: 1
  mnu: 0.12
  nnu: 3.3
  r: 0.1
  cosmomc_theta: 0.0104
  H0:
"""


@pytest.mark.long
def test_a_model_from_yaml_follows_the_coupling_and_rejects_what_is_out_of_range(camb):
    model = cobaya.get_model(YAML)
    model.add_requirements({"Cl": {"tt": 600, "bb": 600}})

    def at(coupling, ns=0.96):
        assert model.logpost({"log10_G_eff": coupling, "ns": ns}) > -np.inf
        return model.provider.get_Cl(units="1")["tt"][2:601]

    weak, strong = at(-6), at(-1)
    assert model.logpost({"log10_G_eff": 4, "ns": 0.96}) == -np.inf
    assert np.array_equal(at(-6), weak)
    assert not np.array_equal(at(-1, 0.97), strong)
    assert strong[-1] / weak[-1] > 1.03

    cosmology = {"mnu": 0.12, "num_massive_neutrinos": 3, "nnu": 3.3, "cosmomc_theta": 0.0104}
    params = camb.set_params(**cosmology, r=0.1, ns=0.96, lmax=600, lens_potential_accuracy=0)
    params.Accuracy.lAccuracyBoost, params.Accuracy.TimeSwitchBoost = 2, 3
    nukernel.add_interaction(params, -1, N_free_streaming=1, operator="full", statistics="fermi-dirac")
    np.testing.assert_allclose(
        strong, camb.get_results(params).get_total_cls(600, raw_cl=True)[2:, 0], rtol=2e-4
    )


@pytest.mark.long
def test_a_chain_goes_on_past_rejected_points_without_stock_camb(tmp_path, run_python):
    text = YAML.replace("{min: -8, max: 5}}", "{min: 2.9, max: 9}, ref: 2.99, proposal: 1}")
    text += (
        "sampler: {mcmc: {max_samples: 5, seed: 1, measure_speeds: false, max_tries: 1000}}\noutput: chain"
    )
    (tmp_path / "run.yaml").write_text(text)
    script = """
        import sys, cobaya
        sys.modules["camb"] = None
        sample = cobaya.run("run.yaml")[1].products()["sample"]
        print(len(sample), sample["log10_G_eff"].max() <= 3)
    """
    output = run_python(script, cwd=tmp_path)
    assert output.count("Such points are rejected") == 1
    assert output.splitlines()[-1] == "5 True"
    assert output.count("still collide after they have become slow") == 1
    block = cobaya.yaml.yaml_load_file(str(tmp_path / "chain.updated.yaml"))["theory"]["nukernel.cobaya.CAMB"]
    assert block["version"] == f"2.0.5+nukernel.{nukernel.__version__}"
    # Cobaya resumes a chain only if the block has the keys that it had, and the version has not fallen.
    assert not {"model", "rates"} & set(block)
    assert nukernel.cobaya.CAMB.compare_versions(block["version"], "2.0.5")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("log10_G_eff", "omk", "exactly one of log10_G_eff"),
        ("operator: full", "operator: whole", "'ansatz', 'full'"),
        ("operator: full", "path: /my/camb", "own build"),
        ("lens_potential_accuracy: 0", "log10_G_eff: -2", "both a parameter and in extra_args"),
        ("statistics: fermi-dirac", "model: power-law", "full operator belongs to the contact"),
        ("statistics: fermi-dirac", "rates: 'lambda a, g: g'", "full operator belongs to the contact"),
        (
            "lens_potential_accuracy: 0",
            "lens_margin: 2050, recombination_model: CosmoRec",
            "write 'lens_output_margin: 2050'.*write 'recombination_model: Recfast'.*COSMOREC_PATH",
        ),
    ],
)
def test_wrong_settings_fail_at_start_up(old, new, message):
    with pytest.raises(cobaya.LoggedError, match=message):
        cobaya.get_model(YAML.replace(old, new))


class Mediator(cobaya.Theory):
    params = {"g": None, "G_eff": {"derived": True}}  # noqa: RUF012

    def calculate(self, state, want_derived=True, g=None):
        state["derived"] = {"G_eff": g**2}


def window(a, height, centre=1e-5):
    return height * (abs(np.log(a / centre)) < 0.5)


@pytest.mark.parametrize(
    ("options", "params", "interaction", "free"),
    [
        ({"requires": ["G_eff"]}, {"g": 0.1}, -2, 0),
        ({"extra_args": {"log10_G_eff": -2, "N_free_streaming": 1}}, {}, -2, 1),
        ({"model": "power-law"}, {"log10_z_int": 5, "n_int": 3}, nukernel.PowerLaw(1e5, 3), 0),
        (
            {"model": "power-law", "coefficients": "exact", "extra_args": {"n_int": 4}},
            {"z_int": 1e5},
            nukernel.PowerLaw(1e5, 4, "exact"),
            0,
        ),
        ({"rates": window}, {"height": 2}, nukernel.Tabulated(1e-5 * np.exp([-0.5, 0.5]), [2, 2]), 0),
        (
            {"rates": "lambda z, H0: import_module('nukernel').PowerLaw(z, H0 / 17)"},
            {"z": 1e5},
            nukernel.PowerLaw(1e5, 4),
            0,
        ),
    ],
)
def test_each_way_to_give_the_interaction(camb, options, params, interaction, free):
    def density(results):
        return results.get_time_evolution(1.0, [3, 6, 9], "delta_neutrino")

    theories = {"nukernel.cobaya.CAMB": options} | ({"mediator": Mediator} if "g" in params else {})
    sampled = {name: {"prior": [0, 1e6]} for name in params}
    model = cobaya.get_model(
        {"theory": theories, "likelihood": {"one": None}, "params": {"H0": 68, "ns": 1, **sampled}}
    )
    model.add_requirements({"CAMBdata": None})
    for scale in (0.9, 1):  # the cache must not hide the change
        assert model.logpost({name: scale * value for name, value in params.items()}) > -np.inf
    expected = camb.get_background(
        nukernel.add_interaction(camb.set_params(H0=68), interaction, N_free_streaming=free)
    )
    np.testing.assert_allclose(density(model.provider.get_CAMBdata()), density(expected), rtol=3e-4)


def test_a_fault_in_a_rate_function_stops_the_run():
    theory = {"nukernel.cobaya.CAMB": {"rates": "lambda a, g: -g * a"}}
    with pytest.raises(cobaya.LoggedError, match="needs g"):
        cobaya.get_model({"theory": theory, "likelihood": {"one": None}, "params": {"H0": 68}})
    params = {"H0": 68, "ns": 1, "g": 1}
    model = cobaya.get_model({"theory": theory, "likelihood": {"one": None}, "params": params})
    with pytest.raises(cobaya.LoggedError, match="must be at least 0"):
        model.logpost({})


def test_the_users_camb_is_back_after_the_set_up():
    stock = pytest.importorskip("camb")
    model = cobaya.get_model(YAML)
    assert sys.modules["camb"] is stock is not model.theory["nukernel.cobaya.CAMB"].camb


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "option", "cited"), [("CAMB", "basis_size", "Lewis"), ("CLASS", "ell_max", "Blas")]
)
def test_cobaya_doc_and_bib(name, option, cited):
    def printed(command):
        arguments = [sys.executable, "-m", "cobaya", command, f"nukernel.cobaya.{name}"]
        return subprocess.run(arguments, capture_output=True, text=True, check=True).stdout

    options, papers = printed("doc"), printed("bib")
    assert [
        word
        for word in (f"{option}:", "coefficients: exact", "log10_G_eff", "power-law")
        if word not in options
    ] == []
    assert ("2606.03395" in papers, cited in papers) == (True, True)
