"""The Lyman-α forest as a Gaussian in the amplitude and the slope of the linear power at one pivot."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from cobaya import Likelihood
from cobaya.log import LoggedError
from scipy.interpolate import CubicSpline

from .._support.arguments import as_choice, as_real, describe
from .._support.arrays import Floats

_REDSHIFT, _PIVOT = 3.0, 0.009  # the pivot is in s/km
_LOG_RATIOS = np.linspace(-np.log(2), np.log(2), 100)  # of k to the pivot
_PARABOLA = np.linalg.pinv(np.vander(_LOG_RATIOS, 3, increasing=True))
_K_MAX = 2.0  # 1/Mpc; twice the pivot is 1.4 in ΛCDM
_PAIR = ("delta_nonu", "delta_nonu")
_SIMILAR_RUNNING = (
    0.05  # it bends ln P by 0.012 at the ends of the range, or twice eBOSS's error of the slope
)

_BIBTEX = """\
@article{Pedersen:2022,
  author = "Pedersen, Christian and Font-Ribera, Andreu and Gnedin, Nickolay Y.",
  title = "{Compressing the cosmological information in one-dimensional correlations of the
    Lyman-$\\alpha$ forest}",
  eprint = "2209.09895",
  archivePrefix = "arXiv",
  year = "2022"
}
@article{Chaves-Montero:2026,
  author = "Chaves-Montero, J. and others",
  title = "{Cosmological analysis of the DESI DR1 Lyman alpha 1D power spectrum}",
  eprint = "2601.21432",
  archivePrefix = "arXiv",
  year = "2026",
  note = "For data: desi-dr1"
}
@article{Chabanier:2019,
  author = "Chabanier, Sol\\`ene and others",
  title = "{The one-dimensional power spectrum from the SDSS DR14 Ly$\\alpha$ forests}",
  eprint = "1812.03554",
  archivePrefix = "arXiv",
  year = "2019",
  note = "For data: eboss"
}
"""


class _Measurement(NamedTuple):
    means: tuple[float, ...]  # of Δ² and n
    errors: tuple[float, ...]
    correlation: float


# As the public code cup1d lists them
_DATA = {
    "desi-dr1": _Measurement((0.379, -2.309), (0.032, 0.019), -0.1738),
    "eboss": _Measurement((0.310, -2.340), (0.020, 0.006), 0.512),
}


def _pair(given: Any, name: str) -> tuple[float, ...]:
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
        raise ValueError(f"{name} must be two numbers, for Delta2_star and n_star, got {describe(given)}")
    return tuple(as_real(each, name) for each in given)


def _measurement(data: object) -> _Measurement:
    if isinstance(data, str):
        return _DATA[as_choice(data.strip().lower().replace("_", "-"), "data", _DATA)]
    if not isinstance(data, Mapping) or set(data) != set(_Measurement._fields):
        raise ValueError(
            f"data must be {' or '.join(_DATA)}, or hold means, errors and correlation, got {describe(data)}"
        )
    found = _Measurement(
        _pair(data["means"], "means"),
        _pair(data["errors"], "errors"),
        as_real(data["correlation"], "correlation"),
    )
    if not np.isfinite([*found.means, *found.errors]).all() or min(found.errors) <= 0:
        raise ValueError(f"means must be finite and errors positive, got {found.means} and {found.errors}")
    if not abs(found.correlation) < 1:
        raise ValueError(f"correlation must lie between -1 and 1, got {found.correlation:g}")
    return found


def _log_power(k: Floats, z: Floats, power: Floats, wanted: Floats) -> Floats:
    """CAMB gives the very redshift, and CLASS a grid of its own."""
    near = slice(max(np.searchsorted(k, wanted[0]) - 6, 0), np.searchsorted(k, wanted[-1]) + 6)
    table, order = np.log(power[:, near]), np.argsort(z)
    matches = np.flatnonzero(np.isclose(z, _REDSHIFT))
    row = (
        table[matches[0]]
        if len(matches)
        else CubicSpline(np.log1p(z[order]), table[order])(np.log1p(_REDSHIFT))
    )
    return np.asarray(CubicSpline(np.log(k[near]), row)(np.log(wanted)))


class Forest(Likelihood):  # type: ignore[misc]
    """The Lyman-α forest, compressed as by Pedersen, Font-Ribera and Gnedin. It needs no download.

    `data` is desi-dr1, eboss, or `{means: [Δ², n], errors: [σ, σ], correlation: ρ}`. It derives
    `Delta2_star`, `n_star` and `alpha_star`: the amplitude, slope and running of the linear power of baryons
    and cold dark matter, at z = 3 and k = 0.009 s/km.
    """

    type = "LyA"
    speed = 3000
    data: Any = "desi-dr1"
    params = {  # noqa: RUF012
        "Delta2_star": {"derived": True, "latex": r"\Delta^2_\star"},
        "n_star": {"derived": True, "latex": r"n_\star"},
        "alpha_star": {"derived": True, "latex": r"\alpha_\star"},
    }

    def initialize(self) -> None:
        try:
            self._measured = _measurement(self.data)
        except (ValueError, TypeError) as error:
            raise LoggedError(self.log, "%s", error) from None

    def get_requirements(self) -> dict[str, Any]:
        power = {"z": [_REDSHIFT], "k_max": _K_MAX, "nonlinear": False, "vars_pairs": [_PAIR]}
        return {"Pk_grid": power, "Hubble": {"z": [_REDSHIFT]}}

    def logp(self, _derived: dict[str, float] | None = None, **_: float) -> float:
        pivot = _PIVOT * self.provider.get_Hubble(_REDSHIFT, units="km/s/Mpc")[0] / (1 + _REDSHIFT)
        k, z, power = self.provider.get_Pk_grid(_PAIR, nonlinear=False)
        if not k[0] < pivot / 2 < 2 * pivot < k[-1]:
            raise ValueError(
                f"the forest needs P(k) up to {2 * pivot:.3g}/Mpc here; raise the theory's largest k"
            )
        height, slope, half_running = _PARABOLA @ _log_power(k, z, power, pivot * np.exp(_LOG_RATIOS))
        amplitude = pivot**3 * np.exp(height) / (2 * np.pi**2)
        if _derived is not None:
            _derived.update(Delta2_star=amplitude, n_star=slope, alpha_star=2 * half_running)
        means, errors, correlation = self._measured
        a, b = (np.array([amplitude, slope]) - means) / errors
        return float(-(a * a - 2 * correlation * a * b + b * b) / (2 * (1 - correlation**2)))

    @staticmethod
    def caveat(running: float, standard: float) -> str | None:
        """The compression was validated only for smooth spectra, near ΛCDM's running."""
        if abs(running - standard) < _SIMILAR_RUNNING:
            return None
        values = f"the running alpha_star is {running:.2f}, and LCDM's {standard:.2f}"
        return f"{values}, so the forest's chi2 is only a guide"

    @classmethod
    def get_bibtex(cls) -> str:
        return _BIBTEX
