import numpy as np
import pytest

from nukernel import decoupling_temperature, hubble_rate, interaction_rate, opacity

FERMI_CONSTANT = 1.1663788e-11  # MeV⁻²


def test_interaction_rate_and_opacity():
    assert interaction_rate([0, 3], 2).tolist() == [0, 288]
    assert opacity(1) == pytest.approx(-2.0703e-14, rel=3e-5, abs=0)
    assert opacity(10, 0.1, T_cmb=2 * 2.7255) / opacity(1) == pytest.approx(1e2 * 1e4 * 32)


def test_hubble_rate():
    assert hubble_rate(2, g_star=10.75) == pytest.approx(1.66 * 10.75**0.5 * 4 / 1.2209e22, rel=2e-4, abs=0)
    # Today's radiation alone, Ω_r h² = 4.183e-5, with H = 100 km/s/Mpc = 2.1331e-39 MeV.
    assert hubble_rate(1.67644e-10) == pytest.approx(2.1331e-39 * 4.183e-5**0.5, rel=2e-4, abs=0)


def test_decoupling_is_where_the_rates_cross():
    couplings = np.geomspace(1e-11, 100, 5)
    temperatures = decoupling_temperature(couplings)
    np.testing.assert_allclose(
        interaction_rate(couplings, temperatures), hubble_rate(temperatures), rtol=1e-13
    )
    assert decoupling_temperature(FERMI_CONSTANT, g_star=10.75) == pytest.approx(1.49, abs=0.01)


def test_bad_input_is_named():
    for call, message in [
        (lambda: interaction_rate(-1, 1), "G_eff"),
        (lambda: opacity(1, 0), "a must be positive"),
        (lambda: hubble_rate(np.nan), "T must be finite"),
        (lambda: decoupling_temperature(0), "G_eff must be positive"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
