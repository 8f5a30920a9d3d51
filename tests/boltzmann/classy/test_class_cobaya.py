"""nukernel.cobaya.CLASS, on whichever of classy and classy-community is installed."""

import numpy as np
import pytest
from mode_reference import rate_today

pytest.importorskip("classy", reason="needs classy or classy-community")
cobaya = pytest.importorskip("cobaya")
YAML = """
theory:
  nukernel.cobaya.CLASS:
    extra_args: {N_ncdm: 1, m_ncdm: 0.06}
likelihood: {one: }
params:
  log10_G_eff: {prior: {min: -8, max: 5}}
  N_eff: {prior: {min: 0, max: 5}}
  T_cmb: {prior: {min: 2, max: 3}}
  theta_s_100: {prior: {min: 1, max: 1.1}}
  Neff:
  H0:
"""


@pytest.mark.parametrize("theta", ["theta_s_100", "theta"])
def test_the_rate_is_right_at_every_point_and_the_chain_survives_the_rest(theta):
    # Cobaya samples only names that Python allows, so the other spelling is a function of one.
    other = '  "100*theta_s": {value: "lambda theta: theta", derived: false}\n  theta: {drop: true, '
    model = cobaya.get_model(YAML.replace("  theta_s_100: {", other) if theta == "theta" else YAML)
    model.add_requirements({"CLASS_thermodynamics": None})
    for N_eff, T_cmb in ((2, 2.7255), (4, 2.8)):
        point = {"log10_G_eff": -1.5, "N_eff": N_eff, "T_cmb": T_cmb, theta: 1.0418}
        assert model.logpost(point | {"log10_G_eff": 4}) == model.logpost(point | {"N_eff": 0.5}) == -np.inf
        assert model.logposterior(point).derived[0] == pytest.approx(N_eff, abs=1e-4)
        history = model.provider.get_CLASS_thermodynamics()
        np.testing.assert_allclose(
            history["dmu_idr"], rate_today(-1.5, T_cmb) * (1 + history["z"]) ** 4, rtol=1e-4
        )


def test_cobayas_default_non_linear_lensing_and_matter_power():
    model = cobaya.get_model(YAML)
    model.add_requirements(
        {"Cl": {"tt": 600, "pp": 600}, "Pk_grid": {"z": [0, 1], "k_max": 1}, "sigma8": None}
    )
    assert (
        model.logpost({"log10_G_eff": -1.5, "N_eff": 3.044, "T_cmb": 2.7255, "theta_s_100": 1.0418}) > -np.inf
    )
    assert model.provider.get_param("sigma8") == pytest.approx(0.85, abs=0.03)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  H0:", "  r: 0.1", "tensor modes.*CAMB"),
        ("N_ncdm: 1,", "r: 0.1, N_ncdm: 1,", "tensor modes.*CAMB"),
        ("N_ncdm: 1,", "xi_idr: 0.1, N_ncdm: 1,", "xi_idr"),
        ("N_ncdm: 1,", "N_ur: 2.0308, N_ncdm: 1,", "N_eff.*N_ur"),
        ("N_ncdm: 1,", "deg_ncdm: 3, N_ur: 0.00441, N_ncdm: 1,", "N_ur|CAMB"),
        ("log10_G_eff", "n_s", "exactly one of log10_G_eff"),
    ],
)
def test_what_the_route_cannot_do_fails_at_start_up(old, new, message):
    with pytest.raises(cobaya.LoggedError, match=message):
        cobaya.get_model(YAML.replace(old, new))
