import math
import os
import random
import re
import threading
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
from reference import by_trigamma, evaluate, pairs, paper_sum, rounded

import nukernel
from nukernel import I_exact, I_exact_range, I_float, I_mpfr, _series, alpha, alpha_mpfr
from nukernel._floats import doubles

both_functions = pytest.mark.parametrize("function", [I_float, alpha])

# I_ℓ is within 2^-96 of halfway between two doubles, found by scanning some 10^11 such midpoints.
HARD_CASES = [9223344204144595359, 9223324668466627284, 9223316418146947311]


def expected_doubles(ell, exact):
    integral = evaluate(exact, 53)
    with mpmath.workprec(300):
        damping = 7 * mpmath.pi / 34560 * (800 - integral + {0: 640, 1: -320, 2: 64}.get(ell, 0))
    return float(rounded(integral, 53)), float(rounded(damping, 53))


def check_bit_for_bit(ells, expected):
    assert [(I_float(ell), alpha(ell)) for ell in ells] == expected
    assert list(zip(I_float(ells), alpha(ells), strict=True)) == expected


def test_every_ell_up_to_2000():
    check_bit_for_bit(range(2001), [expected_doubles(*case) for case in enumerate(I_exact_range(0, 2001))])
    assert math.copysign(1, alpha(0)) == math.copysign(1, alpha(1)) == 1


def test_larger_ell_against_the_exact_value():
    ells = random.Random(4).sample(range(2001, 60_000), 40)
    check_bit_for_bit(ells, [expected_doubles(ell, I_exact(ell)) for ell in ells])


def test_huge_ell_against_trigamma():
    generator = random.Random(5)
    ells = [2**bits + step for bits in (26, 31, 32, 52, 53, 54) for step in range(-2, 3)]
    ells += [
        2**63 - 1,
        *HARD_CASES,
        *(generator.getrandbits(generator.randint(16, 63)) + 3 for _ in range(150)),
    ]
    check_bit_for_bit(ells, [tuple(float(rounded(x, 53)) for x in by_trigamma(ell, 200)) for ell in ells])


def test_hard_cases_really_take_the_fallback_once_each():
    asked = []
    evaluator = _series.Evaluator(False, *doubles.series_constants(), lambda ell: asked.append(ell) or 7.0)
    ells, out = np.array([1000, *HARD_CASES, *HARD_CASES, 2**62]), np.empty(2 + 2 * len(HARD_CASES))
    assert evaluator.fill(ells, out)
    assert asked == HARD_CASES
    assert out.tolist() == [I_float(1000), *[7.0] * (len(ells) - 2), I_float(2**62)]
    assert evaluator.one(HARD_CASES[0]) == 7.0


def test_series_constants_meet_the_error_bounds_assumptions():
    coefficients, truncation, _, _ = doubles.series_constants()
    assert coefficients[:2] == [5529600, -656640000]
    assert truncation < 2**-55 * coefficients[2]
    assert I_float(_series.START) < 800 * 2**-35


def test_the_portable_path_gives_the_same_bits(run_python):
    script = f"""
        import hashlib, numpy as np, nukernel
        spread = np.random.default_rng(6).integers(2**63, size=10**6) >> np.arange(10**6) % 50
        ells = np.r_[np.arange(10**5), spread, {HARD_CASES}]
        values = np.r_[nukernel.I_float(ells), nukernel.alpha(ells)]
        print(nukernel._series.VECTORISED, hashlib.sha1(values).hexdigest())
    """
    portable = run_python(script, env={**os.environ, "NUKERNEL_PORTABLE": "1"}).split()
    assert portable == ["False", run_python(script).split()[1]]


def test_threads_share_the_evaluators():
    results = []
    threads = [threading.Thread(target=lambda: results.append(alpha(np.arange(10**5)))) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert np.array_equal(results, [alpha(np.arange(10**5))] * 4)


@both_functions
@pytest.mark.parametrize(
    "ells",
    [
        [[1, 2], [300, 4]],
        (5, 6.0, np.int8(7), gmpy2.mpz(8)),
        [2**53 + 1, 2.0],
        range(900, 2, -7),
        range(2**63 - 3, 2**63),
        range(0),
        [],
        np.empty((0, 3)),
        np.arange(2.0, 18.0),
        np.arange(5, dtype=np.float16),
        np.arange(600).reshape(2, 3, 100).T[::-3],
        np.broadcast_to(400, (3, 2)),
        np.frombuffer(b"\0" + np.arange(250, 260).tobytes(), np.int64, offset=1),
        np.array([2**63 - 1], dtype=np.uint64),
        *(np.arange(100, dtype=kind) for kind in ("i1", "u1", "i2", "u4", ">i8", "u8", object)),
    ],
)
def test_array_like_input(function, ells):
    result = function(ells)
    elements = np.array(ells, dtype=object)
    assert (result.shape, result.dtype) == (elements.shape, np.float64)
    assert result.ravel().tolist() == [function(int(ell)) for ell in elements.flat]


@both_functions
@pytest.mark.parametrize("ell", [300.0, np.uint16(300), np.float32(300), gmpy2.mpz(300), np.array(300)])
def test_scalar_in_scalar_out(function, ell):
    assert type(function(ell)) is float
    assert function(ell) == function(300)


@pytest.mark.parametrize("function", [I_float, alpha, nukernel.I_fit, nukernel.alpha_oldengott])
@pytest.mark.parametrize(
    ("ells", "error", "message"),
    [
        (-1, ValueError, "ell must be at least 0, got -1"),
        (2**63, ValueError, "got 9223372036854775808"),
        (2.0**63, ValueError, "at most"),
        (10**30, ValueError, "at most"),
        (math.inf, ValueError, "got inf"),
        (True, TypeError, "got True"),
        ("3", TypeError, "got '3'"),
        (None, TypeError, "got None"),
        (3 + 0j, TypeError, "got (3+0j)"),
        ([1, True], TypeError, "ell[1] must be an integer, got True"),
        ([1, "2"], TypeError, "ell[1]"),
        ([[1, 2], [3]], TypeError, "ell[0]"),
        ([2**63, 1], ValueError, "ell[0]"),
        (np.array([[1, 2], [3, -4]]), ValueError, "ell[1, 1] must be at least 0, got -4"),
        (np.r_[np.arange(1000), -(2**63)], ValueError, "ell[1000]"),
        (np.array([1, -1], dtype=np.int8), ValueError, "ell[1]"),
        (np.array([1, 2.5]), ValueError, "ell[1] must be a whole number, got 2.5"),
        (np.array([np.nan]), ValueError, "got nan"),
        (np.array([2**63], dtype=np.uint64), ValueError, "ell[0]"),
        (np.array([True]), TypeError, "ell[0]"),
        (np.ma.array([-1, 2, -3], mask=[True, False, False]), ValueError, "ell[2] must be at least 0"),
        (range(10**15), MemoryError, "memory"),
        (np.broadcast_to(1, 10**13), MemoryError, "shape (10000000000000,)"),
    ],
)
def test_a_bad_element_is_named(function, ells, error, message):
    with pytest.raises(error, match=re.escape(message)):
        function(ells)


@pytest.mark.parametrize("bits", [2, 24, 53, 200, 1000])
@pytest.mark.parametrize("ell", [3, 100, 2100, 2500, 3000, 6200, 10**6, 10**15, 2**63, 10**40])
def test_any_precision_against_trigamma(ell, bits):
    for function, expected in zip((I_mpfr, alpha_mpfr), by_trigamma(ell, bits), strict=True):
        value = function(ell, bits)
        assert value.precision == bits
        assert Fraction(*map(int, value.as_integer_ratio())) == rounded(expected, bits)


def test_the_continued_fraction_matches_the_exact_value_at_high_precision():
    assert I_mpfr(300_000, 50_000) == I_exact(300_000).to_mpfr(50_000)
    assert alpha_mpfr(1, 100) == 0
    assert float(I_mpfr(2, 53)) == float(rounded(evaluate(pairs(*paper_sum(2)), 53), 53))


def test_mpfr_refuses_bad_input():
    for arguments, message in [((-1, 53), "ell"), ((5, 0), "bits"), ((1 << 2**21, 53), "2097153-bit")]:
        with pytest.raises(ValueError, match=message):
            I_mpfr(*arguments)
