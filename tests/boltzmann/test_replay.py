"""fit hands a run's products to the likelihoods later. They must then get what plain Cobaya gives them."""

import numpy as np
import pytest

cobaya = pytest.importorskip("cobaya")
Z = [0.5, 2.0]
AT_EACH_Z = ("Hubble", "angular_diameter_distance", "comoving_radial_distance", "sigma8_z", "fsigma8")
DENSITIES = ("Omega_b", "Omega_cdm", "Omega_nu_massive")  # Cobaya's own classy fails on these
NEEDS = {
    "Cl": {"tt": 200, "pp": 200},
    "unlensed_Cl": {"ee": 200},
    "angular_diameter_distance_2": {"z_pairs": [Z]},
    "rdrag": None,
}
PAIR = ("delta_nonu", "delta_nonu")
POWER = {
    "Pk_grid": {"z": Z, "k_max": 0.8, "nonlinear": False, "vars_pairs": [PAIR]},
    "sigma_R": {"z": Z, "R": [12.0], "k_max": 0.8, "vars_pairs": [PAIR]},
}
CODES = {
    "CAMB": ({"lens_potential_accuracy": 0, "num_massive_neutrinos": 1}, "ns", {"mnu": 0.06}),
    "CLASS": ({"non_linear": "none", "N_ncdm": 1}, "n_s", {"m_ncdm": 0.06}),
}


@pytest.mark.long
@pytest.mark.parametrize("code", CODES)
def test_all_that_fit_serves(code, request):
    from nukernel._fit.setting.components import Recipe
    from nukernel._fit.setting.model import Setup
    from nukernel._fit.setting.untouched import Untouched

    if code == "CAMB":
        request.getfixturevalue("camb")
    else:
        pytest.importorskip("classy", reason="needs classy or classy-community")
    (settings, tilt, mass), seen = CODES[code], []
    at_each_z = {name: {"z": Z} for name in AT_EACH_Z + DENSITIES * (code == "CAMB")}

    def record(_self=None):
        theory = _self.provider
        lensed, unlensed = theory.get_Cl(ell_factor=True), theory.get_unlensed_Cl(units="1")
        others = [theory.get_angular_diameter_distance_2([Z]), theory.get_param("rdrag")]
        others += [getattr(theory, f"get_{name}")(Z) for name in at_each_z]
        others += [
            each.ravel() for each in (*theory.get_Pk_grid(PAIR, nonlinear=False), theory.get_sigma_R(PAIR)[2])
        ]
        seen.append(np.hstack([lensed["tt"], lensed["pp"], unlensed["ee"], *others]))
        return 0

    info = {
        "theory": {f"nukernel.cobaya.{code}": {"extra_args": settings}},
        "likelihood": {"record": {"external": record, "requires": NEEDS | POWER | at_each_z}},
        "params": {"log10_G_eff": [-5, 0], "H0": [60, 75], tilt: [0.9, 1], **mass, "sigma8": None},
    }
    point = np.array([-1.5, 68, 0.95])
    expected = cobaya.get_model(info, stop_at_error=True).logposterior(point)
    replaying, products = Setup(Recipe(info)), Untouched(Recipe(info)).run(point, True).products
    for _ in range(2):  # the first call must not change the products
        (outputs,) = replaying.outputs(point[None], [products], ()).columns
        assert outputs[1:] == pytest.approx(expected.derived, rel=1e-6)
    np.testing.assert_allclose(seen[1:], [seen[0]] * 3, rtol=1e-6)
