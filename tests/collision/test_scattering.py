"""The light mediator's α_ℓ, any cross section, and a scalar of any mass."""

import math

import gmpy2
import mpmath
import numpy as np
import pytest

import nukernel
from nukernel import alpha, alpha_light, alpha_light_exact, mediator_rate, scattering_rate

ELLS = np.arange(2, 25)


def scalar(x, g, flavours=3):
    def squared(s, t, u):
        channels = (
            s / (s - x * x + 1j * flavours * g * g / (16 * math.pi) * s),
            t / (t - x * x),
            u / (u - x * x),
        )
        return g**4 * (
            (2 * flavours - 1) * sum(abs(each) ** 2 for each in channels) + abs(sum(channels)) ** 2
        )

    return squared


@pytest.mark.parametrize("ell", [0, 1, 2, 3, 8])
def test_the_light_mediators_alpha_is_its_integral_over_the_pairs_speed(ell):
    """Both averages over the decay angle are taken directly."""
    (c, across), (nodes, along) = (np.polynomial.legendre.leggauss(n) for n in (600, 120))
    beta, polynomial = (nodes[:, None] + 1) / 2, np.polynomial.Legendre.basis(ell)
    w = 1 - (beta * c) ** 2
    square = ((2 - w) + w * polynomial(1 - 2 * (1 - beta**2) / w)) @ across / 4
    mean = (1 + beta * c) * polynomial((c + beta) / (1 + beta * c)) @ across / 2
    expected = 7 * math.pi / 768 * (along / 2 * beta[:, 0] ** 2) @ (square - mean**2)
    assert float(alpha_light_exact(ell)) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("ell", [1, 2, 255, 256, 257, 399, 400, 12_345, 10**6, 10**9, 2**63 - 1])
def test_its_double_is_correctly_rounded(ell):
    with mpmath.workprec(1000):
        lam, half = mpmath.mpf(ell) * (ell + 1), mpmath.mpf(ell) / 2
        x = 3 * (mpmath.polygamma(1, half + 0.5) - mpmath.polygamma(1, half + 1))
        j = (lam - 2) * (lam**2 - 3 * lam + 4) / 60 - lam**2 * (lam - 2) ** 2 * x / 360
        assert (
            alpha_light(ell) == alpha_light([ell])[0] == float(gmpy2.mpfr(str(7 * mpmath.pi / 768 * j), 53))
        )


def test_its_series_its_fraction_and_its_exact_value_agree():
    from nukernel._exact.forms import LIGHT
    from nukernel._floats.any_precision import enclose_alpha

    exact = list(nukernel.alpha_light_exact_range(0, 4000))
    assert alpha_light(np.arange(4000)).tolist() == [float(each) for each in exact]
    low, high = (gmpy2.mpq(*each) for each in enclose_alpha(LIGHT, 3999, 80))
    assert low < exact[-1] < high < low + 2.0**-70


@pytest.mark.parametrize("flavours", [1, 3])
def test_the_three_limits(flavours):
    heavy = alpha(ELLS) * (2 * flavours - 1) / 8
    np.testing.assert_allclose(mediator_rate(ELLS, 1e5, 1, flavours) * 1e20, heavy, rtol=1e-7)
    np.testing.assert_allclose(mediator_rate(ELLS, 1e40, 1, flavours) * 1e160, heavy, rtol=1e-9)
    light = alpha_light(ELLS[:, None]) * (flavours + 1) * 1e-16 / 16
    np.testing.assert_allclose(
        mediator_rate(ELLS[:, None], [0, 1e-200, 1e-8], 1e-4, flavours) / light, 1, rtol=1e-8
    )
    x = np.array([1e-20, 1e-2, 1, 40])[:, None]
    resonance = 7 * math.pi**4 / 720 * 1e-140 * x * x * nukernel.decay_damping(ELLS, x) / (768 * math.pi)
    np.testing.assert_allclose(mediator_rate(ELLS, x, 1e-70, flavours), resonance, rtol=1e-9)


def test_any_cross_section_gives_the_two_exact_ones():
    np.testing.assert_allclose(
        8 * scattering_rate(ELLS, lambda s, t, u: s * s + t * t + u * u), alpha(ELLS), rtol=1e-9
    )
    np.testing.assert_allclose(
        8 * scattering_rate([[0, 1, 2]], lambda s, t, u: 12), [alpha_light([0, 1, 2])], rtol=1e-9
    )


@pytest.mark.parametrize(("x", "g"), [(1e-3, 1), (0.3, 0.01), (5, 0.1), (25, 1), (3, 1e-3)])
def test_the_pole_gives_what_resolving_the_resonance_does(x, g):
    np.testing.assert_allclose(
        mediator_rate(ELLS, x, g), scattering_rate(ELLS, scalar(x, g), resonances=x), rtol=1e-6
    )


@pytest.mark.long
def test_the_last_multipole_and_more_partial_waves():
    assert mediator_rate(100, [1e-9, 1e6], 1e-3) / [2.5e-13, 6.25e-37] == pytest.approx(
        [alpha_light(100), alpha(100)], rel=1e-7
    )
    x = np.geomspace(1e-6, 1e6, 49)
    np.testing.assert_allclose(mediator_rate([[24], [100]], x, 1)[0], mediator_rate(24, x, 1), rtol=1e-8)
    assert mediator_rate(100, 0.05, 1) == pytest.approx(
        scattering_rate(100, scalar(0.05, 1), resonances=[0.05]), rel=1e-6
    )


def test_a_peak_without_tails_needs_its_place():
    width, x = 1e-7, 2.0
    found = scattering_rate(2, lambda s, t, u: np.exp(-(((s - x * x) / width) ** 2)), resonances=[x])
    area = width * math.sqrt(math.pi)
    assert found == pytest.approx(
        7 * math.pi / 720 / 12288 * area / 2 * nukernel.decay_damping(2, x), rel=1e-6
    )


@pytest.mark.parametrize(("x", "g"), [(70, 1e-12), (3, 1e-7), (0.01, 1e-30), (600, 1e-70), (3, 1e-2)])
@pytest.mark.parametrize("misplaced", [0, 1e-5])
def test_a_resonance_of_any_width_is_right_once_its_width_is_given(x, g, misplaced):
    width = 3 * g * g * x / (16 * math.pi)
    found = scattering_rate([2, 7], scalar(x, g), resonances=x * (1 + misplaced), widths=width)
    np.testing.assert_allclose(found, mediator_rate([2, 7], x, g), rtol=1e-6)


@pytest.mark.parametrize("rtol", [1e-6, 1e-3, 0.1])
@pytest.mark.parametrize("x", [0.01, 70, 70 * (1 + 1e-7)])
def test_without_its_width_it_is_refused_and_never_dropped(x, rtol):
    with pytest.raises(ValueError, match="too narrow to be resolved; give its width"):
        scattering_rate(2, scalar(round(x, 3), 1e-12), resonances=[x], rtol=rtol)


def test_such_rates_make_a_model():
    g, mass, temperatures = 1e-12, 10, np.array([4.0, 1, 2])
    rates = [
        scattering_rate([2, 3], scalar(x, g), resonances=x, widths=3 * g * g * x / (16 * math.pi))
        for x in mass / temperatures
    ]
    table, today = nukernel.Tabulated.from_temperatures(temperatures, rates), 1.67639e-4  # eV
    expected = mediator_rate(3, mass * table.a / today, g) * today * 1.563738e29  # an eV in 1/Mpc
    np.testing.assert_allclose(table.rates[:, 1], expected, rtol=3e-3)
    with pytest.raises(ValueError, match="one row for each T"):
        nukernel.Tabulated.from_temperatures([1, 2], rates)


def test_arrays_broadcast_in_any_order():
    ell, x, g = np.array([5, 0, 2])[:, None, None], np.array([9.0, 0.2])[:, None], np.array([0.5, 0, 1e-9])
    found = mediator_rate(ell, x, g)
    np.testing.assert_allclose(found, np.vectorize(mediator_rate)(ell, x, g), rtol=1e-12)
    assert (
        found[1].any(),
        found[..., 1].any(),
        type(mediator_rate(2, 1, 1)),
        mediator_rate([], 1, 1).size,
    ) == (False, False, float, 0)


@pytest.mark.parametrize(
    ("squared", "options", "message"),
    [
        (lambda s, t, u: np.where(s > 9, np.nan, 1), {}, "finite and at least 0, got nan at s"),
        (lambda s, t, u: t, {}, "at least 0"),
        (lambda s, t, u: np.ones(3), {}, "shape of its arguments"),
        (lambda s, t, u: 1j * s, {}, "real numbers"),
        (12, {}, "function of s, t and u"),
        (lambda s, t, u: (s / t) ** 2, {}, "does not converge in the scattering angle"),
        (lambda s, t, u: s**-3.0, {}, "at small s"),
        (lambda s, t, u: np.exp(np.sqrt(s)), {}, "at large s"),
        (scalar(3, 1e-8), {}, r"does not converge near sqrt\(s\) = 3"),
        (scalar(3, 1), {"resonances": [-1]}, "resonances"),
        (scalar(3, 1e-12), {"resonances": [3], "widths": [1e-25, 1e-25]}, "one value for each"),
        (lambda s, t, u: np.abs(s - 9) ** -1.5, {"resonances": 3, "widths": 1e-20}, "tails of a Breit"),
        (scalar(3, 1), {"rtol": 0}, "rtol"),
    ],
)
def test_what_cannot_be_integrated_is_refused(squared, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        scattering_rate(2, squared, **options)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [((101, 1, 1), "ell"), ((2, -1, 1), "x"), ((2, 1, 2), "g"), ((2, 1, 1, 0), "flavours")],
)
def test_bad_arguments_are_named(arguments, name):
    with pytest.raises(ValueError, match=name):
        mediator_rate(*arguments)
