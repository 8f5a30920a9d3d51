"""A mediator that is much heavier than the temperature, with any matrix of couplings."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..._collision.flavours import KINDS, Kind, damping_matrices
from ..._collision.rates import opacity
from ..._floats.doubles import alpha
from ..._support.arguments import as_choice
from ..._support.arrays import Floats, as_orders
from ..neutrinos import within
from . import couplings
from .base import ALL_TIMES, COUPLED_MULTIPOLES, Damping, Interaction, Stored

_LARGEST_G = 1e30


@dataclass(frozen=True, init=False)
class HeavyMediator(Stored, name="heavy_mediator"):
    """Scattering through a heavy mediator of mass m, with G = g²/m² in MeV⁻². It runs on CAMB only.

    The couplings are g times a matrix, which `flavours` gives in one of these ways:

    - "e", "mu", "tau" or "Lmu-Ltau", or a 3 × 3 matrix, in the flavour basis. The matrix is symmetric for a
      scalar, and Hermitian for a vector.
    - A count: so many mass states couple equally, from ν₃ down, and the others stream freely.
    - Three numbers: the couplings of ν₁, ν₂ and ν₃. For a majoron, give the masses over the largest.

    `kind` is "scalar", "complex-scalar" or "vector". `mixing` is the unitary matrix U between the flavours
    and the mass states, by default the measured one.

    >>> HeavyMediator(0.1, "tau")
    HeavyMediator(G=0.1, flavours='tau', kind='scalar', mixing=None)
    """

    G: float
    flavours: couplings.Flavours
    kind: str
    mixing: tuple[Any, ...] | None

    _title = "HeavyMediator"
    _parameters = (("log10_G", "G"),)
    _optional = ("flavours", "kind", "mixing")
    _example: ClassVar = {"G": 1e-5}

    def __init__(
        self,
        G: float,
        flavours: int | str | ArrayLike = 3,
        kind: Kind = "scalar",
        mixing: ArrayLike | None = None,
    ) -> None:
        vars(self).update(
            G=within(G, "G", 0, _LARGEST_G, "MeV**-2"),
            flavours=couplings.as_flavours(flavours, as_choice(kind, "kind", KINDS)),
            kind=kind,
            mixing=couplings.as_mixing(mixing),
        )

    @classmethod
    def _at(cls, values: Mapping[str, Any], options: Mapping[str, Any]) -> Interaction:
        G = values["G"] if "G" in values else 10 ** within(values["log10_G"], "log10_G", -300, 30)
        return cls(G, **{name: values[name] for name in cls._optional if name in values})

    def alpha(self, ell: ArrayLike) -> Floats:
        """The 3 × 3 matrix α_ℓ between the mass states, or one for each entry of an array of ℓ.

        Collisions add -G² T⁵ Σ α_ℓ[a, b] F_ℓ[b] to the time derivative of the multipole F_ℓ[a].

        >>> np.linalg.eigvalsh(HeavyMediator(0.1, "tau").alpha(2)).round(5)
        array([0.01274, 0.01644, 0.03037])
        """
        matrix = couplings.of_the_mass_states(self.flavours, self.kind, self.mixing)
        return damping_matrices(matrix, self.kind, as_orders(ell))

    @property
    def G_eff(self) -> float:
        """The coupling of the paper's contact interaction that has the same mean damping of the quadrupole.

        >>> round(HeavyMediator(1, 3, "vector").G_eff, 6)
        2.0
        """
        return self.G * math.sqrt(self.alpha(2).sum() / 3 / alpha(2))

    def _damping(self) -> Damping:
        a = np.array(ALL_TIMES)
        rates = -np.asarray(opacity(self.G, a, T_cmb=1))
        return Damping(
            a, rates[:, None], self.alpha(COUPLED_MULTIPOLES), temperature_power=5, couples_states=True
        )

    def _contact_coupling(self) -> float:
        return self.G * math.sqrt(np.linalg.eigvalsh(self.alpha(2)).max() / alpha(2))

    def __str__(self) -> str:
        return f"a heavy {self.kind} with G = {self.G:.6g} MeV^-2 for {couplings.in_words(self.flavours)}"


HeavyMediator.__module__ = "nukernel"  # the name that pickles store
