"""The two routes, which share no solver. It needs CLASS++ beside the build of CAMB."""

from functools import cache

import numpy as np
import pytest
from ratios import ratio

from nukernel._boltzmann import spectra
from nukernel._boltzmann.classy.flavors import installed_flavor

pytest.importorskip("classy", reason="needs classy-community")
pytestmark = [
    pytest.mark.usefixtures("camb"),
    pytest.mark.skipif(installed_flavor() != "classpp", reason="needs CLASS++"),
]


@cache
def run(code, coupling, **options):
    return spectra.run(code, spectra.make_universe(with_matter=False), coupling, **options)


@pytest.mark.parametrize(("coupling", "free"), [(-3, 0), (-1.5, 0), (0, 0), (-1.5, 1)])
def test_the_ratio_to_lcdm(coupling, free):
    camb, classpp = (
        ratio(run(code, coupling, N_free_streaming=free), run(code, None), "tt") for code in ("camb", "class")
    )
    np.testing.assert_allclose(camb, classpp, rtol=1e-3)


def test_both_codes_use_the_same_units():
    for name in ("tt", "ee", "bb", "pp"):
        np.testing.assert_allclose(ratio(run("camb", None), run("class", None), name)[:1000], 1, rtol=0.02)


@pytest.mark.parametrize("coupling", [-1.5, 3])
def test_the_matter_power_on_small_scales(coupling):
    camb, classpp = (spectra.spectra(coupling, code=code, l_max=100) for code in ("camb", "class"))
    np.testing.assert_allclose(ratio(classpp, camb, "pk"), 1, rtol=3e-3)
