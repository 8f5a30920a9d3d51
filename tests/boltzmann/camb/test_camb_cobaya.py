"""nukernel.cobaya.CAMB from YAML, and the analysis of ACT DR4."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import nukernel

cobaya = pytest.importorskip("cobaya")
pytestmark = pytest.mark.usefixtures("camb")
EXAMPLES = Path(__file__).parents[3] / "examples"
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
    nukernel.add_interaction(params, -1, N_free_streaming=1, operator="full", statistics="fermi-dirac")
    np.testing.assert_allclose(
        strong, camb.get_results(params).get_total_cls(600, raw_cl=True)[2:, 0], rtol=2e-4
    )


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
    assert "nukernel.cobaya.CAMB" in (tmp_path / "chain.updated.yaml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("log10_G_eff", "omk", "exactly one of log10_G_eff"),
        ("operator: full", "operator: whole", "'ansatz', 'full'"),
        ("operator: full", "path: /my/camb", "own build"),
    ],
)
def test_wrong_settings_fail_at_start_up(old, new, message):
    with pytest.raises(cobaya.LoggedError, match=message):
        cobaya.get_model(YAML.replace(old, new))


def test_the_act_yaml_and_the_profile_agree_at_the_profiles_best_point(tmp_path):
    pytest.importorskip("candl")
    command = [sys.executable, EXAMPLES / "act_profile.py", "profile.png", "-4", "-1.25"]
    lines = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout.splitlines()
    standard, names, best = float(lines[-4].split()[-1]), lines[-3].split(), map(float, lines[-1].split())
    point = dict(zip(names, best, strict=True))
    gain, _ = point.pop("exact"), point.pop("oldengott")
    # ACT's ΛCDM fit has about one unit of χ² for each of its 260 band powers.
    assert 260 < standard < 295
    assert gain < -4
    assert (tmp_path / "profile.png").read_bytes().startswith(b"\x89PNG")

    info = cobaya.yaml.yaml_load_file(str(EXAMPLES / "act_dr4.yaml"))
    info |= {"sampler": {"evaluate": {"override": point}}, "output": None}
    chi2 = cobaya.run(info)[1].products()["sample"]["chi2"].iloc[0] + ((point["tau"] - 0.065) / 0.015) ** 2
    assert chi2 == pytest.approx(standard + gain, abs=0.3)
