import math
import os
import random
import re

import mpmath
import numpy as np
import pytest
from kernel_reference import definition, moment_by_quadrature, moment_by_weights
from scipy import optimize

from nukernel import I_float, kernel, kernel_moment, kernel_subtraction, kernel_table
from nukernel._support.quadrature import gauss_panels


def close_to(expected, tolerance=1e-12):
    return pytest.approx(expected, rel=tolerance, abs=1e-323)


def seeded_points(seed, count, ell_max=100, low=1e-3, high=100):
    """Points across the domain, half of them on or near the diagonal."""
    generator = random.Random(seed)

    def momentum():
        return generator.choice([low * (high / low) ** generator.random(), generator.uniform(low, high)])

    for _ in range(count):
        q = momentum()
        near = max(low, q * (1 - 10 ** generator.uniform(-12, 0)))
        pair = [q, generator.choice([q, near, near, momentum(), momentum(), momentum()])]
        generator.shuffle(pair)
        yield generator.choice([generator.randint(0, 5), generator.randint(0, ell_max)]), *pair


@pytest.mark.parametrize("mu", [-1, -1 + 1e-15, -0.3, 0.9, 1 - 1e-9, 1 - 2**-53])
@pytest.mark.parametrize(
    ("q", "q_prime"),
    [
        (1, 2),
        (3, 3),
        (3, 3 + 1e-9),
        (1e-8, 5),
        (1e-100, 1e-100),
        (700, 1),
        (1, 5000),
        (1e6, 1e6),
        (1e50, 1e-40),
    ],
)
def test_kernel_against_the_definition(q, q_prime, mu):
    with mpmath.workdps(300):
        a, b = mpmath.mpf(q), mpmath.mpf(q_prime)
        expected = float(definition(a, b, mpmath.sqrt(a * a + b * b - 2 * a * b * mu)))
    assert kernel(q, q_prime, mu) == close_to(expected, 3e-13)


def test_kernel_limits():
    assert kernel([0, 0, 2, 2, 2], [0, 3, 0, 3, 2], [0.5, 0.5, 1, 1, 1]).tolist() == [0, 0, 0, 0, math.inf]
    assert kernel_moment(2, [0, 0, 1], [0, 1, 0]).tolist() == [0, 0, 0]


def test_known_moments():
    assert kernel_moment([0, 2, 3, 17], [1, 3, 2, 1], [2, 3, 7, 10]) == close_to(
        [5.2216143545099957, 3.6839944681942833, -0.16810281125329635, 7.6921936491684547e-14]
    )


@pytest.mark.parametrize("point", list(seeded_points(7, 40)), ids=str)
@pytest.mark.long
def test_moments_against_quadrature_of_the_definition(point):
    assert kernel_moment(*point) == close_to(moment_by_quadrature(*point))


def test_many_moments_against_the_papers_weights():
    corners = [(ell, q, p) for ell in (0, 1, 2, 100) for q in (1e-3, 1, 100) for p in (1e-3, 1, 100)]
    for point in [*corners, *seeded_points(8, 3000)]:
        assert kernel_moment(*point) == close_to(moment_by_weights(*point)), point


def test_moments_stay_right_out_to_the_limits():
    points = [*seeded_points(9, 150, 30, 1e-100, 1e4), *seeded_points(10, 30, 1000, 0.1, 1e4)]
    for point in [*points, (2, 1e4, 1e4), (3000, 1e4, 1e4), (3000, 50, 50), (3, 800, 90)]:
        assert kernel_moment(*point) == close_to(moment_by_weights(*point)), point


def test_moments_next_to_a_sign_change():
    root = optimize.brentq(lambda q: kernel_moment(3, 2, q), 2, 7, xtol=1e-15)
    for offset in (0, 1e-15, -1e-12, 1e-6):
        assert kernel_moment(3, 2, root + offset) == pytest.approx(
            moment_by_weights(3, 2, root + offset), rel=1e-12, abs=1e-26
        )


def test_the_portable_path_is_as_accurate(run_python):
    points = list(seeded_points(11, 300))
    script = f"""
        from nukernel import _moments, kernel_moment
        print(_moments.VECTORISED, *kernel_moment(*zip(*{points})))
    """
    vectorised, *values = run_python(script, env={**os.environ, "NUKERNEL_PORTABLE": "1"}).split()
    assert vectorised == "False"
    assert list(map(float, values)) == close_to([moment_by_weights(*point) for point in points])


def test_table_matches_single_moments_on_any_grid():
    q = np.array([5, 0, 1e-3, 100, 5, 0.7, 40, 41])
    table = kernel_table(30, q)
    np.testing.assert_allclose(table, kernel_moment(np.arange(31)[:, None, None], q[:, None], q), rtol=1e-12)
    assert kernel_table(3, []).shape == (4, 0, 0)
    assert kernel_moment([], 1, 2).shape == (0,)
    assert type(kernel_moment(1, 1, 2)) is type(kernel(1, 2, 0)) is type(kernel_subtraction(1, 1, 2)) is float


def test_weighted_moments_are_symmetric():
    q = np.geomspace(1e-3, 100, 40)
    weighted = np.exp((q[:, None] - q) / 2) * kernel_table(20, q)
    np.testing.assert_allclose(weighted, weighted.transpose(0, 2, 1), rtol=1e-13)


@pytest.mark.parametrize(("ell", "subtracted"), [(0, 640), (1, -320), (2, 64), (3, 0), (10, 0), (17, 0)])
def test_moments_integrate_to_the_collision_integral(ell, subtracted):
    (outer, outer_weights), (ratio, ratio_weights) = gauss_panels(80, 4), gauss_panels(1, 2)
    q, inner = outer[:, None], outer[:, None] * ratio

    def integrate(function):
        both_sides = np.exp(-inner) * function(ell, q, inner) + np.exp(-q) * function(ell, inner, q)
        return outer_weights @ (q**3 * inner**2 * both_sides) @ ratio_weights

    assert integrate(kernel_moment) == pytest.approx(I_float(ell), rel=1e-12)
    assert integrate(kernel_subtraction) == pytest.approx(subtracted, rel=1e-12)


@pytest.mark.parametrize(
    ("function", "arguments", "error", "message"),
    [
        (kernel, (-1, 1, 0), ValueError, "q must be at least 0, got -1.0"),
        (kernel, (1, [1, math.nan], 0), ValueError, "q_prime[1] must be finite, got nan"),
        (kernel, (1, 1, 1.0001), ValueError, "mu must be at most 1, got 1.0001"),
        (kernel, (1, 1, 1j), TypeError, "mu must be a real number"),
        (kernel, ([1, 2], [1, 2, 3], 0), ValueError, "broadcast"),
        (kernel_moment, (-1, 1, 1), ValueError, "ell"),
        (kernel_moment, (10_001, 1, 1), ValueError, "at most 10,000"),
        (kernel_moment, (1, math.inf, 1), ValueError, "finite"),
        (kernel_moment, (1, 1, 2e4), ValueError, "at most 10000"),
        (kernel_moment, (1, 1e-200, 1), ValueError, "0 or at least 1e-100"),
        (kernel_moment, (1, "1", 1), TypeError, "'1'"),
        (kernel_moment, (1, np.ones((10**6, 1)), np.ones(10**6)), MemoryError, "shape"),
        (kernel_subtraction, (0, -1, 1), ValueError, "q must"),
        (kernel_table, (2, [[1.0]]), ValueError, "one-dimensional"),
        (kernel_table, (100, np.ones(10**6)), MemoryError, "(101, 1000000, 1000000)"),
    ],
)
def test_bad_input_is_named(function, arguments, error, message):
    with pytest.raises(error, match=re.escape(message)):
        function(*arguments)


def test_scalars_give_the_same_bits_as_arrays():
    for ell, q, q_prime in [(0, 1, 2), (np.int64(7), 30.5, np.float64(0.1)), (3, 0, 1.0), (10**4, 9e3, 1e4)]:
        assert kernel_moment(ell, q, q_prime) == kernel_moment([ell], q, q_prime)[0]
