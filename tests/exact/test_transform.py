import os
import random

import pytest
from gmpy2 import mpz

from nukernel import I_exact, _core

LIMB = 64
DIGIT = 88


def test_random_operands_agree_with_gmp():
    generator = random.Random(3)
    for _ in range(400):
        scale = int(10 ** generator.uniform(3, 6))
        a, b, c, d = (mpz(generator.getrandbits(generator.randint(scale // 20, scale))) for _ in range(4))
        assert _core.add_fractions((a, b), (c, d)) == (a * d + c * b, b * d)


def check_all_ones(left_limbs, right_limbs):
    """Every digit at its maximum is the worst case for the Chinese remainder bound."""
    m, n = LIMB * left_limbs, LIMB * right_limbs
    left, right = (mpz(1) << m) - 1, (mpz(1) << n) - 1
    product = (mpz(1) << (m + n)) - left - right - 1
    assert _core.add_fractions((left, left), (right, right)) == (2 * product, product), (m, n)


def test_every_short_length_with_extreme_digits():
    for limbs in range(20, 1500):
        check_all_ones(limbs // 2, limbs - limbs // 2)
        check_all_ones(32, limbs)


@pytest.mark.parametrize(
    ("points", "excess"),
    [(2**11, 0), (2**11, 1), (2**17, 1), (2**22, 0), pytest.param(2**22, 1, marks=pytest.mark.long)],
)
def test_around_a_power_of_two_up_to_the_longest_transform(points, excess):
    limbs = (points - 1) * DIGIT // LIMB + excess
    check_all_ones(limbs // 2, limbs - limbs // 2)


def test_avx2_gives_what_avx512_does(run_python):
    script = "import nukernel as n; print(n._core.VECTOR_POINTS, hash(n.I_exact(3 * 10**6, threads=3)))"
    output = run_python(script, env={**os.environ, "NUKERNEL_AVX512": "0"})
    assert output.split() == [str(min(_core.VECTOR_POINTS, 1)), str(hash(I_exact(3 * 10**6)))]


def test_the_portable_path_gives_the_same_value(run_python):
    script = "import nukernel as n; print(n._core.VECTORISED, hash(n.I_exact(3 * 10**6, threads=3)))"
    output = run_python(script, env={**os.environ, "NUKERNEL_PORTABLE": "1"})
    assert output.split() == ["False", str(hash(I_exact(3 * 10**6)))]
