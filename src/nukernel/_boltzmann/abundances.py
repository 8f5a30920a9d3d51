"""The measured helium and deuterium, as a likelihood."""

from __future__ import annotations

import math
from typing import Any

from cobaya import Likelihood
from cobaya.log import LoggedError

from .._support.arguments import describe
from .neutrinos import within

_BIBTEX = """\
@article{ParticleDataGroup:2024,
  author = "Navas, S. and others",
  collaboration = "Particle Data Group",
  title = "{Review of particle physics}",
  journal = "Phys. Rev. D",
  volume = "110",
  pages = "030001",
  year = "2024"
}
@article{Pitrou:2018,
  author = "Pitrou, Cyril and Coc, Alain and Uzan, Jean-Philippe and Vangioni, Elisabeth",
  title = "{Precision big bang nucleosynthesis with improved Helium-4 predictions}",
  eprint = "1801.08023",
  archivePrefix = "arXiv",
  journal = "Phys. Rept.",
  volume = "754",
  pages = "1--66",
  year = "2018"
}
"""


def _measurement(given: Any, name: str, most: float) -> tuple[float, float]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise ValueError(f"{name} must be a mean and its error, or false, got {describe(given)}")
    mean, error = (within(each, f"each entry of {name}", most * 1e-6, most) for each in given)
    return mean, error


class Abundances(Likelihood):  # type: ignore[misc]
    """Gaussians in CAMB's `Y_p` and `DH`. It needs no download.

    `helium` and `deuterium` are each a mean and its error, by default the Particle Data Group's of 2024, or
    false. `rates_error` is the relative error of the predicted D/H, which the nuclear rates cause. Its
    default is the difference between the two sets of rates in PRIMAT.
    """

    type = "BBN"
    speed = 10_000
    helium: Any = (0.245, 0.003)
    deuterium: Any = (2.547e-5, 0.029e-5)
    rates_error: Any = 0.026

    def initialize(self) -> None:
        self._measured = {}
        try:
            if self.helium is not False:
                self._measured["Y_p"] = _measurement(self.helium, "helium", 1)
            if self.deuterium is not False:
                mean, error = _measurement(self.deuterium, "deuterium", 1e-3)
                self._measured["DH"] = (
                    mean,
                    math.hypot(error, mean * within(self.rates_error, "rates_error", 0, 1)),
                )
        except (ValueError, TypeError) as error:
            raise LoggedError(self.log, "%s", error) from None

    def get_requirements(self) -> dict[str, Any]:
        return dict.fromkeys(self._measured)

    def logp(self, **_: Any) -> float:
        misses = [
            (self.provider.get_param(name) - mean) / error for name, (mean, error) in self._measured.items()
        ]
        return float(-sum(miss**2 for miss in misses) / 2)

    @classmethod
    def get_bibtex(cls) -> str:
        return _BIBTEX
