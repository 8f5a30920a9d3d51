"""Further theories on the real CAMB, such as a primordial spectrum, and reused transfer functions."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

cobaya = pytest.importorskip("cobaya")
pytestmark = pytest.mark.usefixtures("camb")
LAST = 600


class PowerLaw(cobaya.Theory):
    params = {"amplitude": None, "tilt": None}  # noqa: RUF012

    def calculate(self, state, want_derived=True, *, amplitude, tilt):
        k = np.geomspace(1e-6, 100, 400)
        power = 1e-9 * amplitude * (k / 0.05) ** (tilt - 1)
        state["primordial_scalar_pk"] = {"kmin": k[0], "kmax": k[-1], "Pk": power, "log_regular": True}

    def get_primordial_scalar_pk(self):
        return self.current_state["primordial_scalar_pk"]


def temperature(_self=None):
    return -_self.provider.get_Cl(ell_factor=True)["tt"][LAST]


def info(is_external):
    settings = {"lens_potential_accuracy": 0, "lens_output_margin": 100, "num_massive_neutrinos": 0, "mnu": 0}
    found = {
        "theory": {"nukernel.cobaya.CAMB": {"external_primordial_pk": is_external, "extra_args": settings}},
        "likelihood": {"data": {"external": temperature, "requires": {"Cl": {"tt": LAST}}}},
        "params": {"log10_G_eff": [-3, -1], "amplitude": [1.5, 2.5], "tilt": [0.9, 1], "H0": 67},
    }
    if is_external:
        found["theory"]["primordial"] = {"external": PowerLaw}
    else:
        found["params"] |= {
            "amplitude": {"prior": [1.5, 2.5], "drop": True},
            "tilt": {"prior": [0.9, 1], "drop": True},
        }
        found["params"] |= {"As": "lambda amplitude: 1e-9 * amplitude", "ns": "lambda tilt: tilt"}
    return found


def test_it_gives_cambs_own_power_law_and_keeps_the_transfer_functions(monkeypatch):
    from nukernel._fit.setting.components import Recipe
    from nukernel._fit.setting.model import Setup
    from nukernel._fit.setting.untouched import Untouched

    setup, transfers = Untouched(Recipe(info(True))), []
    calculate = setup.parts[0].calculate
    monkeypatch.setattr(
        setup.parts[0], "calculate", lambda *a, **k: transfers.append(0) or calculate(*a, **k)
    )
    points = np.array([[-1.5, 2.1, 0.96], [-1.5, 2.0, 0.93], [-1.4, 2.0, 0.93]])
    products = [setup.run(point, True)[0] for point in points]
    assert len(transfers) == 2
    lcdm = setup.run(points[2], False)[0]
    assert len(transfers) == 3
    assert abs(lcdm["Cl/total"][LAST, 0] / products[2]["Cl/total"][LAST, 0] - 1) > 0.01

    # A worker that has no transfer functions yet must give the same digits.
    np.testing.assert_array_equal(
        Untouched(Recipe(info(True))).run(points[1], True)[0]["Cl/total"], products[1]["Cl/total"]
    )
    plain = cobaya.get_model(info(False))
    expected = [plain.loglike(point, return_derived=False) for point in points[:2]]
    replayed = Setup(Recipe(info(True))).outputs(points[:2], products[:2], ())
    assert replayed.columns[:, 0] == pytest.approx(expected, rel=2e-5)


def test_a_cheap_run_is_near_the_full_one_and_leaves_no_trace_in_the_next():
    from nukernel._fit.setting.components import Recipe
    from nukernel._fit.setting.untouched import Untouched

    setup, point = Untouched(Recipe(info(False))), np.array([-1.5, 2.1, 0.96])
    assert setup.controls.has_cheap_runs()
    first, cheap, again = (
        setup.run(point, True, is_cheap=each).products["Cl/total"][2:LAST, 0] for each in (False, True, False)
    )
    assert 1e-5 < np.abs(cheap / first - 1).max() < 0.03
    np.testing.assert_array_equal(again, first)


class Age(cobaya.Theory):
    def get_requirements(self):
        return {"CAMBdata": None}

    def calculate(self, state, want_derived=True, **values):
        state["age"] = self.provider.get_CAMBdata().physical_time(0)

    def get_cosmic_age(self):
        return self.current_state["age"]


def test_a_fit_serves_it_and_a_theory_that_uses_cambs_own_results():
    from nukernel._fit.setting.components import Recipe
    from nukernel._fit.setting.problem import Problem
    from nukernel._fit.theory.further_theories import choose
    from nukernel._fit.theory.workers import with_workers

    given = info(True)
    given["params"]["H0"] = [60, 80]
    given["theory"]["age"] = {"external": Age}
    age = {"external": lambda _self=None: _self.provider.get_cosmic_age(), "requires": {"cosmic_age": None}}
    given["likelihood"]["age_alone"] = age
    with ThreadPoolExecutor(1) as pool:
        served, left = with_workers(pool, partial(choose, Problem(Recipe(given), None)))
    assert (list(served), left) == (["primordial", "age"], [])
