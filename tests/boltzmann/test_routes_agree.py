"""The two routes, which share no solver. It needs either CLASS beside the build of CAMB."""

from functools import cache

import numpy as np
import pytest
from ratios import ratio

from nukernel import PowerLaw
from nukernel._boltzmann import spectra
from nukernel._boltzmann.classy.flavors import installed_flavor
from nukernel._boltzmann.interactions import as_interaction

pytest.importorskip("classy", reason="needs classy or classy-community")
pytestmark = pytest.mark.usefixtures("camb")
classpp_only = pytest.mark.skipif(installed_flavor() != "classpp", reason="needs CLASS++")


@cache
def run(code, coupling, **options):
    universe = spectra.make_universe()
    universe = universe._replace(wavenumbers=universe.wavenumbers[:401])  # up to 1/Mpc
    return spectra.run(code, universe, as_interaction(coupling), **options)


@pytest.mark.parametrize(
    ("law", "free"),
    [
        (PowerLaw(1e4, 2.5), 0),
        *(
            pytest.param(*case, marks=pytest.mark.long)
            for case in ((PowerLaw(1e4, 4), 0), (PowerLaw(1e4, 0), 0), (PowerLaw(200, -2), 1))
        ),
    ],
    ids=str,
)
def test_power_laws(law, free):
    for name, bound in (("tt", 1e-3), ("pk", 5e-3)):
        camb, classy = (
            ratio(run(code, law, N_free_streaming=free), run(code, None), name) for code in ("camb", "class")
        )
        np.testing.assert_allclose(camb, classy, rtol=bound)


@pytest.mark.long
@classpp_only
@pytest.mark.parametrize(("coupling", "free"), [(-3, 0), (-1.5, 0), (0, 0), (-1.5, 1)])
def test_the_ratio_to_lcdm(coupling, free):
    camb, classpp = (
        ratio(run(code, coupling, N_free_streaming=free), run(code, None), "tt") for code in ("camb", "class")
    )
    np.testing.assert_allclose(camb, classpp, rtol=1e-3)


@pytest.mark.long
@classpp_only
def test_both_codes_use_the_same_units():
    for name in ("tt", "ee", "bb", "pp"):
        np.testing.assert_allclose(ratio(run("camb", None), run("class", None), name)[:1000], 1, rtol=0.02)


@pytest.mark.long
@classpp_only
@pytest.mark.parametrize("coupling", [-1.5, 3])
def test_the_matter_power_on_small_scales(coupling):
    camb, classpp = (spectra.spectra(coupling, code=code, l_max=100) for code in ("camb", "class"))
    np.testing.assert_allclose(ratio(classpp, camb, "pk"), 1, rtol=3e-3)
