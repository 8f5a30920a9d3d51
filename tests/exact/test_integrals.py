import itertools
import math
import random
import re

import gmpy2
import numpy as np
import pytest
from reference import PAPER_ALPHAS, PAPER_INTEGRALS, pairs, paper_sum

import nukernel
from nukernel import I_exact, I_exact_range, _core, alpha_exact, pi2_coefficient
from nukernel._exact.integrals import COSTS, SHARED_FROM, supervised

both_methods = pytest.mark.parametrize("method", list(COSTS))
PRIME = 2**61 - 1


@both_methods
def test_the_papers_first_values(method):
    assert [tuple(I_exact(ell, method)) for ell in range(9)] == [pairs(*row) for row in PAPER_INTEGRALS]


@both_methods
def test_rational_part_is_first_fractional_at_nine(method):
    assert [I_exact(ell, method).rational[1] for ell in range(10)] == [1] * 9 + [49]


@both_methods
@pytest.mark.parametrize(
    ("ell", "bits", "residues", "double"),
    [
        (50_000, (144311, 144067), (174060291, 796741209), 3.5387315027051983e-22),
        (100_000, (288776, 288516), (476513135, 928316669), 5.529434049241628e-24),
    ],
)
def test_known_large_values(method, ell, bits, residues, double):
    value = I_exact(ell, method)
    assert tuple(n.bit_length() for n in value.rational) == bits
    assert tuple(n % 1_000_000_007 for n in value.rational) == residues
    assert float(value) == double
    assert all(type(n) is gmpy2.mpz for pair in value for n in pair)


@both_methods
def test_against_the_plain_sum(method):
    for ell in [*range(130), 255, 256, 511, 1001]:
        assert tuple(I_exact(ell, method)) == pairs(*paper_sum(ell)), ell


def test_methods_agree_on_random_ell():
    generator = random.Random(1)
    for ell in (int(10 ** generator.uniform(2, 4.8)) for _ in range(60)):
        assert I_exact(ell, threads=generator.randint(1, 9)) == I_exact(ell, "recurrence"), ell


THRESHOLDS = {COSTS["closed_form"].parallel_from, COSTS["recurrence"].slow_from, 2**15, 2**16}


@pytest.mark.parametrize(
    "centre", sorted({3**7, 3**9, 5**6, 7**5, 13**4, 31**3, 97**2, 257**2, 65537} | THRESHOLDS)
)
def test_methods_agree_at_prime_powers_and_thresholds(centre):
    for ell in (centre - 1, centre, centre + 1):
        expected = I_exact(ell, "recurrence")
        assert I_exact(ell, threads=1) == expected
        assert I_exact(ell, threads=4) == expected


def test_methods_agree_where_segments_split_and_calls_are_watched():
    ell = _core.SEGMENT_SPAN
    assert COSTS["closed_form"].slow_from == ell
    below, at, above = I_exact_range(ell - 1, ell + 2)
    assert above == I_exact(ell + 1, "recurrence")
    assert [I_exact(ell + step, threads=1) for step in (-1, 0, 1)] == [below, at, above]


def test_alternating_sum_is_reduced_for_every_small_n():
    # This includes primes that cancel, such as 31 in A_3 = 31/36 for 93 <= n < 124.
    total = gmpy2.mpq(0)
    for n in range(1, 6000):
        total += gmpy2.mpq((-1) ** (n + 1), n * n)
        assert _core.affine_sum(n, 0, 1, 1, _core.Monitor()) == (total.numerator, total.denominator), n


def test_alternating_sum_modulo_a_prime_at_large_n():
    n, top, bottom = 3_000_000, 0, 1
    for k in range(1, n + 1):
        top, bottom = (top * k * k + (bottom if k & 1 else -bottom)) % PRIME, bottom * k * k % PRIME
    numerator, denominator = _core.affine_sum(n, 0, 1, 3, _core.Monitor())
    assert (numerator * bottom - denominator * top) % PRIME == 0


@pytest.mark.parametrize(("start", "stop"), [(0, 300), (1, 4), (2, 3), (20_000, 20_020), (5, 5), (7, 2)])
def test_range_matches_separate_calls(start, stop):
    assert list(I_exact_range(start, stop)) == [I_exact(ell) for ell in range(start, stop)]


def test_range_is_lazy_but_checks_its_arguments_at_once():
    assert [tuple(x) for x in itertools.islice(I_exact_range(0, 10**9), 3)] == [
        pairs(*row) for row in PAPER_INTEGRALS[:3]
    ]
    with pytest.raises(ValueError, match="start"):
        I_exact_range(-1, 3)
    with pytest.raises(ValueError, match="stop"):
        I_exact_range(0, 10**10)


def test_pi2_coefficient():
    assert [pi2_coefficient(ell) for ell in range(40)] == [paper_sum(ell)[1] for ell in range(40)]
    assert pi2_coefficient(50_000) == (
        3532692379437483555665153894748631166187394532535415502127000600000000000
    )
    huge = 10**5000 + 1
    assert -pi2_coefficient(huge) * 432 // huge**16 == 1


@both_methods
def test_alpha_reproduces_the_papers_table(method):
    for ell, (top, bottom, a, b, rounded) in PAPER_ALPHAS.items():
        value = alpha_exact(ell, method)
        assert value.factored() == ((top, bottom), a, b)
        assert round(float(value), 5) == rounded


def test_alpha_vanishes_by_conservation_and_is_reduced():
    assert tuple(alpha_exact(0)) == tuple(alpha_exact(1)) == ((0, 1), (0, 1))
    for ell in range(60):
        assert all(math.gcd(top, bottom) == 1 and bottom > 0 for top, bottom in alpha_exact(ell))


@pytest.mark.parametrize("ell", [np.int8(8), np.uint64(8), gmpy2.mpz(8), 8.0, np.float32(8), np.array(8)])
def test_any_integer_type_is_accepted(ell):
    assert tuple(I_exact(ell)) == pairs(*PAPER_INTEGRALS[8])


@pytest.mark.parametrize(
    "function", [I_exact, alpha_exact, pi2_coefficient, lambda ell: I_exact_range(ell, 9)]
)
@pytest.mark.parametrize(
    ("ell", "error", "shown"),
    [
        (-1, ValueError, "-1"),
        (2.5, ValueError, "2.5"),
        (math.nan, ValueError, "nan"),
        (math.inf, ValueError, "inf"),
        pytest.param(-(2**20000), ValueError, "negative 20001-bit", id="huge"),
        (True, TypeError, "True"),
        (np.True_, TypeError, "True"),
        ("5", TypeError, "'5'"),
        (None, TypeError, "None"),
        ([3], TypeError, "[3]"),
    ],
)
def test_bad_ell_is_named(function, ell, error, shown):
    with pytest.raises(error, match=re.escape(shown)):
        function(ell)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"ell": 10**9 + 1}, ValueError, "at most 1,000,000,000"),
        ({"ell": 1e300}, ValueError, "1e\\+300"),
        ({"ell": 10**8, "method": "recurrence"}, ValueError, "at most 50,000,000"),
        ({"ell": 5, "method": "fast"}, ValueError, "'closed_form', 'recurrence', got 'fast'"),
        ({"ell": 5, "threads": 0}, ValueError, "threads"),
        ({"ell": 5, "threads": 10**6}, ValueError, "threads"),
        ({"ell": 5, "progress": True}, TypeError, "progress"),
    ],
)
def test_bad_options_are_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        nukernel.I_exact(**arguments)


def test_small_orders_agree_with_the_product_tree():
    ells = [*range(400), SHARED_FROM - 1]
    assert [ell for ell in ells if I_exact(ell) != supervised(ell)] == []


@pytest.mark.parametrize("ell", [2048, 2401, 3**8 - 1, 2**15 + 3, 2**18 + 1])
def test_the_recurrence_on_any_number_of_threads(ell):
    assert {I_exact(ell, "recurrence", threads=threads) for threads in (1, 2, 3, 16, 100)} == {I_exact(ell)}
