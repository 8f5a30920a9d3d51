import os
import random

import gmpy2
import pytest
from gmpy2 import mpz

from nukernel import I_exact, I_exact_range, _core

LIMB = 64
DIGIT = 88


def test_random_operands_agree_with_gmp():
    generator = random.Random(3)
    for _ in range(400):
        scale = int(10 ** generator.uniform(3, 6))
        a, b, c, d = (mpz(generator.getrandbits(generator.randint(scale // 20, scale))) for _ in range(4))
        assert _core.add_fractions((a, b), (c, d)) == (a * d + c * b, b * d)


def test_long_runs_of_equal_bits_agree_with_gmp():
    """Their carries ripple through many digits."""
    generator, state = random.Random(4), gmpy2.random_state(4)
    for _ in range(3000):
        scale = int(10 ** generator.uniform(0.5, 5))
        a, b, c, d = (gmpy2.mpz_rrandomb(state, generator.randint(0, scale)) for _ in range(4))
        assert _core.add_fractions((a, b), (c, d)) == (a * d + c * b, b * d)


def check_all_ones(left_limbs, right_limbs):
    """Every digit at its maximum is the worst case for the Chinese remainder bound."""
    m, n = LIMB * left_limbs, LIMB * right_limbs
    left, right = (mpz(1) << m) - 1, (mpz(1) << n) - 1
    product = (mpz(1) << (m + n)) - left - right - 1
    assert _core.add_fractions((left, left), (right, right)) == (2 * product, product), (m, n)


def test_every_short_length_with_extreme_digits():
    for limbs in range(2, 1500):
        check_all_ones(limbs // 2, limbs - limbs // 2)
        check_all_ones(32, limbs)


@pytest.mark.parametrize(
    ("points", "excess"),
    [(2**11, 0), (2**11, 1), (2**17, 1), (2**22, 0), pytest.param(2**22, 1, marks=pytest.mark.long)],
)
def test_around_a_power_of_two_up_to_the_longest_transform(points, excess):
    limbs = (points - 1) * DIGIT // LIMB + excess
    check_all_ones(limbs // 2, limbs - limbs // 2)


@pytest.mark.parametrize(
    ("setting", "most"),
    [
        ({"NUKERNEL_IFMA": "0"}, "avx512"),
        ({"NUKERNEL_AVX512": "0"}, "vectors"),
        ({"NUKERNEL_PORTABLE": "1"}, "plain"),
    ],
)
def test_an_older_processor_gives_the_same_values(run_python, setting, most):
    values = "hash((n.I_exact(3 * 10**6, threads=3), *n.I_exact_range(9000, 9020)))"
    code = f"""
import nukernel as n
from nukernel._exact.digits import to_digits
pair = n.I_exact(10**5).rational
assert to_digits(pair) == [str(each).encode() for each in pair]
print(n._core.INSTRUCTIONS, {values})
"""
    output = run_python(code, env=os.environ | setting)
    used = min(_core.INSTRUCTIONS, most, key=["plain", "vectors", "avx512", "ifma"].index)
    assert output.split() == [used, str(hash((I_exact(3 * 10**6, threads=3), *I_exact_range(9000, 9020))))]
