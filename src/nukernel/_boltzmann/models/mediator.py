"""A mediator of any mass, with its own population."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..._collision import laboratory, rates
from ..._collision.flavours import KINDS, Kind, Matrix, damping_matrices, in_the_mass_basis
from ..._collision.population import moments, nucleosynthesis
from ..._collision.population.history import History, history
from ..._collision.population.particle import particle
from ..._collision.population.scattering_term import heat_factors
from ..._collision.population.universe import Surroundings, standard_surroundings
from ..._floats.doubles import alpha
from ..._support.arguments import as_choice
from ..._support.arrays import Floats, as_reals
from ..._support.units import magnitude
from .. import collision_terms
from ..neutrinos import BeyondModelError, OutOfRangeError, within
from . import couplings
from .base import ALL_TIMES, COUPLED_MULTIPOLES, MODELS, Background, Damping, Interaction, Kinetics, Populated

_MASSES = 1e-12, 1e12  # eV
_OMEGA_M = 0.14237
_SLOW_BELOW = 0.02  # eV; at this temperature the usual neutrino of 0.06 eV becomes slow
_FREE = 1e-5  # scatterings in a Hubble time


@dataclass(frozen=True, init=False)
class Mediator(Populated, name="mediator"):
    """A mediator with the coupling g and the `mass`, in eV or as a quantity. It runs on CAMB only.

    The model follows the mediator from before the neutrinos decouple: its decays and inverse decays, νν ↔ φφ
    and scattering, each at its own rate. It gives the background, the helium fraction and the perturbations.
    `flavours`, `kind` and `mixing` are those of HeavyMediator. The default is ½ g φ Σ ν̄ν.

    The N_eff that you give is the value without the mediator. A run raises ValueError if the mass is below
    twice a neutrino's, or if a vector is still present when the modes enter the horizon.

    >>> Mediator(1e-12, 10)
    Mediator(g=1e-12, mass=10.0, flavours=3, kind='scalar', mixing=None)
    """

    g: float
    mass: float
    flavours: couplings.Flavours
    kind: str
    mixing: tuple[Any, ...] | None

    _title = "Mediator"
    _parameters = (("log10_g", "g"), ("log10_m_phi", "m_phi"))
    _optional = ("flavours", "kind", "mixing")
    _example: ClassVar = {"g": 0, "m_phi": 1}

    def __init__(
        self,
        g: float,
        mass: float,
        flavours: int | str | ArrayLike = 3,
        kind: Kind = "scalar",
        mixing: ArrayLike | None = None,
    ) -> None:
        vars(self).update(
            g=within(g, "g", 0, 1),
            mass=within(mass, "mass", *_MASSES, "eV"),
            flavours=couplings.as_flavours(flavours, as_choice(kind, "kind", KINDS)),
            kind=kind,
            mixing=couplings.as_mixing(mixing),
        )
        if (largest := self.g * np.abs(self._matrix()).max()) > 1 + 1e-9:
            raise OutOfRangeError(f"g times the largest entry of flavours must be at most 1, got {largest:g}")

    @classmethod
    def _at(cls, values: Mapping[str, Any], options: Mapping[str, Any]) -> Interaction:
        g = values["g"] if "g" in values else 10 ** within(values["log10_g"], "log10_g", -300, 0)
        if "m_phi" in values:
            mass = values["m_phi"]
        else:
            mass = 10 ** within(values["log10_m_phi"], "log10_m_phi", -12, 12)
        return cls(g, mass, **{name: values[name] for name in cls._optional if name in values})

    def history(
        self,
        T: ArrayLike | None = None,
        *,
        N_eff: float = rates.N_EFF,
        omega_m: float = _OMEGA_M,
        T_cmb: float = rates.T_CMB,
    ) -> dict[str, Floats]:
        """The model's background against temperature, for massless neutrinos and with no Boltzmann code.

        `T` holds the temperatures in eV that free neutrinos would have. By default they run from before the
        mediator appears until it and the positrons are gone, or until today. The result has "T", "z",
        "Delta_N_eff", and the neutrinos' "number" over that without the mediator. It also has the mediator's
        "energy_share" of itself and the coupled neutrinos, and their equation of state "w". `omega_m` is Ω h²
        of baryons and dark matter.

        >>> round(float(Mediator(1e-10, 10).history()["Delta_N_eff"][-1]), 3)
        0.118
        """
        species = within(N_eff, "N_eff", 0.05, 20)
        matter, photons = within(omega_m, "omega_m", 0, 1), within(T_cmb, "T_cmb", 2, 3.5, "K")
        solved = _history(self, standard_surroundings(species, matter, photons))
        today = solved.universe.neutrinos_today
        if T is None:
            temperatures = today * np.exp(-np.minimum(solved.ln_a, 0))
        else:
            temperatures = as_reals(magnitude(T, "T", "eV"), "T", today * (1 - 1e-9))
        energy, pressure = solved.coupled_densities()
        share = solved.mediator_energy / (solved.particle.coupled_states * energy)
        columns = np.c_[
            solved.extra_radiation, solved.numbers @ solved.particle.counts / 3, share, pressure / energy
        ]
        found = np.moveaxis(solved.at(columns, np.log(today / temperatures)), -1, 0)
        named = dict(zip(("Delta_N_eff", "number", "energy_share", "w"), found, strict=True))
        return {"T": temperatures, "z": temperatures / today - 1, **named}

    def abundances(self, ombh2: float = 0.02242, *, N_eff: float = rates.N_EFF) -> dict[str, float]:
        """The helium's mass fraction "YHe", its share of the nucleons "Y_p", and the deuterium's D/H, "DH".

        Each is CAMB's own value, times the factor by which the mediator changes PRIMAT's.
        """
        from ..camb.loading import load_camb  # the CAMB route imports the models

        ombh2, N_eff = within(ombh2, "ombh2", 0.005, 0.04), within(N_eff, "N_eff", 0.05, 10)
        bbn, extra = load_camb().bbn, N_eff - rates.N_EFF
        ratios = self._abundance_ratios(standard_surroundings(N_eff, _OMEGA_M, rates.T_CMB), ombh2)
        helium = ratios.Y_p * float(bbn.get_predictor().Y_p(ombh2, extra))
        deuterium = ratios.DH * float(bbn.get_predictor().DH(ombh2, extra))
        return {"YHe": bbn.ypBBN_to_yhe(helium), "Y_p": helium, "DH": deuterium}

    def laboratory_limits(self) -> dict[str, float]:
        """The largest g that each experiment allows at this mass, for these flavours, at 90 % confidence.

        They are for scalars that couple to ν_e or ν_μ. Those from mesons are estimates from the PDG's limits
        on the decay into a lepton and three neutrinos, without the experiments' cuts.

        >>> {name: round(g, 4) for name, g in Mediator(0, 1e7, "mu").laboratory_limits().items()}
        {'K -> mu': 0.0064}
        """
        if self.kind == "vector":
            return {}
        back = couplings.unitary(self.mixing).conj().T
        return laboratory.scalar_limits(in_the_mass_basis(self._matrix(), self.kind, back), self.mass)

    def _matrix(self) -> Matrix:
        return couplings.of_the_mass_states(self.flavours, self.kind, self.mixing)

    def _require_decay(self, surroundings: Surroundings) -> None:
        neutrino = np.array(surroundings.masses)[np.abs(self._matrix()).max(axis=1) > 0].max()
        if self.mass <= 2 * neutrino:
            raise BeyondModelError(
                f"the mediator's mass is below the threshold of its decay: {self.mass:g} eV, with a neutrino "
                f"of {neutrino:.3g} eV. It must be over twice that"
            )

    def _heavy_limit(self, solved: History) -> Damping | None:
        """Returns the scattering of the neutrinos that the mediator has left behind."""
        if moments.shear_rates(solved, np.array([solved.first_felt])).max() < _FREE:
            return None
        a, matrices = (
            np.array(ALL_TIMES),
            damping_matrices(self._matrix(), self.kind, np.array(COUPLED_MULTIPOLES)),
        )
        coupling = (1e6 * self.g / self.mass) ** 2
        opacities = -np.asarray(rates.opacity(coupling, a, T_cmb=1))[:, None] * heat_factors(solved, 0)[0]
        if len(solved.particle.counts) > 1:
            return Damping(a, opacities, matrices, temperature_power=5, couples_states=True)
        # Equal states move as one, which is the paper's interaction.
        opacities *= matrices[2, 0].sum() / alpha(2)
        return Damping(a, opacities, collision_terms.ansatz("exact"), temperature_power=5)

    def _kinetics(self, surroundings: Surroundings) -> Kinetics:
        self._require_decay(surroundings)
        solved = _history(self, surroundings)
        if not moments.is_felt(solved):
            return Kinetics(_background(solved), self._heavy_limit(solved))
        if self.kind == "vector" and not solved.is_cold():
            raise BeyondModelError(
                f"{self} is still present when the modes up to k = {surroundings.largest_k:g}/Mpc enter the "
                "horizon, and the model lacks its polarisations"
            )
        return Kinetics(_background(solved), moments.moments(solved))

    def _abundance_ratios(self, surroundings: Surroundings, ombh2: float) -> nucleosynthesis.Ratios:
        return _abundance_ratios(self, surroundings, ombh2)

    def _size(self) -> float:
        return self.g**2 * self.mass

    def __str__(self) -> str:
        structure = couplings.in_words(self.flavours)
        return f"a {self.kind} of {self.mass:g} eV with g = {self.g:g} for {structure}"


@lru_cache(maxsize=4)
def _history(model: Mediator, surroundings: Surroundings) -> History:
    return history(
        particle(model.g, model.mass, model.kind, model._matrix(), surroundings.masses), surroundings
    )


@lru_cache(maxsize=4)
def _abundance_ratios(model: Mediator, surroundings: Surroundings, ombh2: float) -> nucleosynthesis.Ratios:
    electron = np.abs(couplings.unitary(model.mixing)[0]) ** 2
    return nucleosynthesis.abundance_ratios(_history(model, surroundings), electron, ombh2)


def _background(solved: History) -> Background:
    """It starts where the perturbations do, since a Boltzmann code takes all before that as radiation."""
    mediator, (energy, pressure) = solved.particle, solved.coupled_densities()
    rows = np.flatnonzero(solved.ln_a > solved.first_needed - 2)
    ln_a, energy, pressure = solved.ln_a[rows], energy[rows], pressure[rows]
    if len(rows) < 2:
        ln_a, energy = np.array([-1.0, 0]), np.full(2, solved.coupled_densities()[0][-1])
        pressure = energy / 3
    # What is added after the neutrinos have become slow does not make them faster, and stays radiation.
    slow, shares = (
        math.log(solved.universe.unheated_today / _SLOW_BELOW),
        mediator.branching.sum(axis=1) / mediator.counts,
    )
    heating = solved.at(solved.heating + np.outer(solved.mediator_energy, shares), slow)
    numbers = solved.numbers[-1] + 2 * solved.unit**0.75 * solved.background.mediator_number[-1] * shares
    return Background(
        ln_a,
        energy,
        pressure,
        tuple((mediator.group_of < mediator.coupled).tolist()),
        tuple(heating[mediator.group_of].tolist()),
        tuple(numbers[mediator.group_of].tolist()),
        float(solved.at(solved.extra_radiation, 0)),
    )


Mediator.__module__ = "nukernel"  # the name that pickles store
ThermalMediator = MODELS["thermal_mediator"] = Mediator
