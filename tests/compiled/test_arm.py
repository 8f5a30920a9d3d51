"""The transform, the series and the moments on 64-bit ARM, under emulation, against this processor."""

import os
import random
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gmpy2 import mpz

from nukernel import I_float, alpha, kernel_moment
from nukernel._floats.doubles import series_constants

ROOT = Path(__file__).parents[2]
COMPILERS = {"gcc": ["aarch64-linux-gnu-gcc"], "clang": ["clang", "--target=aarch64-linux-gnu"]}


@pytest.fixture(scope="module", params=COMPILERS)
def on_arm(request, tmp_path_factory):
    compiler = COMPILERS[request.param]
    for tool in (compiler[0], *COMPILERS["gcc"], "qemu-aarch64"):
        if not shutil.which(tool) and not os.environ.get("CI"):
            pytest.skip(f"needs {tool}")
    program = tmp_path_factory.mktemp("arm") / "driver"
    flags = re.findall(r" (-f[a-z=-]+)", (ROOT / "CMakeLists.txt").read_text())
    sources = [Path(__file__).with_name("driver.c"), ROOT / "src/closed_form/transform.c"]
    subprocess.run(
        [*compiler, "-O3", *flags, "-static", "-I", ROOT / "src", *sources, "-lm", "-o", program], check=True
    )

    def run(task, data):
        return subprocess.run(
            ["qemu-aarch64", program, task], input=data, capture_output=True, check=True
        ).stdout

    return run


@pytest.mark.parametrize("limbs", [48, 100, 353, 1407, 3000, 45_000])
@pytest.mark.long
def test_the_transform_is_exact(on_arm, limbs):
    generator = random.Random(limbs)
    for operands in ([generator.getrandbits(64 * limbs) for _ in range(4)], [(1 << 64 * limbs) - 1] * 4):
        data = on_arm("transform", b"".join(operand.to_bytes(8 * limbs, "little") for operand in operands))
        top, bottom = (
            int.from_bytes(half, "little") for half in (data[: len(data) // 2], data[len(data) // 2 :])
        )
        a, b, c, d = map(mpz, operands)
        assert (top == a * d + c * b, bottom == b * d) == (True, True)


def test_the_series_gives_the_same_bits(on_arm):
    coefficients, truncation, scale, limit = series_constants()
    ells = 256 + (np.random.default_rng(0).integers(2**62, size=2**16) >> np.arange(2**16) % 60)
    data = on_arm("series", np.array([*coefficients, truncation, scale, *limit]).tobytes() + ells.tobytes())
    assert np.array_equal(np.frombuffer(data), np.r_[I_float(ells), alpha(ells)])


def test_the_moments_agree(on_arm):
    generator = np.random.default_rng(1)
    ells, momenta = generator.integers(60, size=2000), np.sort(generator.uniform(0.1, 60, (2, 2000)), axis=0)
    precise, quick = np.frombuffer(on_arm("moments", np.vstack([ells, momenta]).T.tobytes())).reshape(-1, 2).T
    expected = kernel_moment(ells, *momenta)
    np.testing.assert_allclose(precise, expected, rtol=1e-12)
    np.testing.assert_allclose(quick, expected, rtol=1e-12, atol=1e-10)
