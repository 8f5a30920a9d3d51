"""BibTeX for the paper, for nukernel, and for the models of the non-linear matter power."""

from __future__ import annotations

from .._version import __version__


def article(key: str, authors: str, title: str, eprint: str) -> str:
    """The key ends in the year."""
    return (
        f'@article{{{key},\n  author = "{authors}",\n  title = "{{{title}}}",\n  eprint = "{eprint}",\n'
        f'  archivePrefix = "arXiv",\n  year = "{key[-4:]}"\n}}\n'
    )


PAPER = article(
    "Mogensen:2026",
    "Mogensen, Jakob Krukow and Hannestad, Steen and Tram, Thomas",
    "Self-interacting neutrinos in cosmological perturbation theory - integrating the collision kernel",
    "2606.03395",
)
SOFTWARE = f"""\
@misc{{nukernel,
  author = "{{The nukernel developers}}",
  title = "{{nukernel: exact collision integrals and damping coefficients of self-interacting neutrinos}}",
  note = "Version {__version__}"
}}
"""
_HMCODE_2020 = article(
    "Mead:2020",
    'Mead, Alexander and Brieden, Samuel and Tr{\\"o}ster, Tilman and Heymans, Catherine',
    "HMcode-2020: Improved modelling of non-linear cosmological power spectra with baryonic feedback",
    "2009.01858",
)
_HMCODE_2016 = article(
    "Mead:2016",
    "Mead, Alexander and Heymans, Catherine and Lombriser, Lucas and Peacock, John and Steele, Olivia and "
    "Winther, Hans",
    "Accurate halo-model matter power spectra with dark energy, massive neutrinos and modified gravitational "
    "forces",
    "1602.02154",
)
_HMCODE_2015 = article(
    "Mead:2015",
    "Mead, Alexander and Peacock, John and Heymans, Catherine and Joudaki, Shahab and Heavens, Alan",
    "An accurate halo model for fitting non-linear cosmological power spectra and baryonic feedback models",
    "1505.07833",
)
_HALOFIT = article(
    "Smith:2002",
    "Smith, R. E. and others",
    "Stable clustering, the halo model and nonlinear cosmological power spectra",
    "astro-ph/0207664",
)
_REVISED_HALOFIT = article(
    "Takahashi:2012",
    "Takahashi, Ryuichi and Sato, Masanori and Nishimichi, Takahiro and Taruya, Atsushi and Oguri, Masamune",
    "Revising the Halofit Model for the Nonlinear Matter Power Spectrum",
    "1208.2701",
)


def of_non_linear_model(name: str) -> str:
    """For a name such as "HMcode (mead2020)"."""
    if not name.startswith("HMcode"):
        is_revised = name == "halofit" or "takahashi" in name
        return _HALOFIT + _REVISED_HALOFIT if is_revised else _HALOFIT
    if "2020" in name:
        return _HMCODE_2020
    return _HMCODE_2015 if "2015" in name else _HMCODE_2015 + _HMCODE_2016
