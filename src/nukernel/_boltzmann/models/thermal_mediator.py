"""A light scalar mediator with its own population."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._collision import rates, thermalisation
from ..._collision.population import background, neglected
from ..._collision.population.grid import Grid
from ..._collision.population.moments import moments
from ..._support.arguments import IntegerLike
from ..._support.arrays import Floats, as_reals
from ..._support.units import magnitude
from ..neutrinos import BeyondModelError, within
from .base import LN_A, Background, Kinetics, Populated, Surroundings
from .scalar import Scalar

_LIGHTEST, _HEAVIEST = 1e-4, 1e6  # eV
_WEAKEST = 1e-30  # a smaller coupling changes no digit
_MOST_SCATTERINGS = 0.01  # for each neutrino, ever
_MOST_EARLY_RADIATION = 0.005  # in N_eff; it moves the spectra by about 5·10⁻⁴
_HELIUM_FORMS = 5e4  # eV; the neutrinos' temperature then
_INACTIVE = 2e-5  # see _activity


class _Solved(NamedTuple):
    grid: Grid
    history: background.Background
    today: float  # the temperature that free neutrinos would have, in eV
    N_eff: float  # of those that couple


def _activity(history: background.Background) -> Floats:
    """How far the perturbations are from free streaming.

    A fast mediator changes the pressure only at order x², and its decays turn the momenta at order x⁵.
    """
    slowness = np.minimum(np.exp(history.ln_x), 1)
    return np.asarray(history.mediator_energy * slowness**2 * (1 + history.decay_rate * slowness**3))


@dataclass(frozen=True, init=False)
class ThermalMediator(Scalar, Populated, name="thermal_mediator"):
    """A scalar with the coupling ½ g φ Σ ν̄ν, which inverse decays produce and which then decays again.

    The `mass` is in eV, or a quantity. The model follows the momenta of the scalar and of the neutrinos, in
    the background and in the perturbations. Of the three `flavours`, those that do not couple stream freely.
    N_eff is the value before the scalar appears. The model runs on CAMB only.

    A run raises ValueError if the scalar would appear before the neutrinos decouple, if scattering would
    matter, or if its mass is below four times a neutrino's.

    >>> ThermalMediator(1e-12, 10)
    ThermalMediator(g=1e-12, mass=10.0, flavours=3)
    """

    _title = "ThermalMediator"

    def __init__(self, g: float, mass: float, flavours: IntegerLike = 3) -> None:
        super().__init__(g, mass, flavours)

    def history(
        self,
        T: ArrayLike | None = None,
        *,
        N_eff: float = rates.N_EFF,
        omega_m: float = 0.14237,
        T_cmb: float = rates.T_CMB,
    ) -> dict[str, Floats]:
        """The model's background against temperature, computed with no Boltzmann code.

        `T` holds the temperatures in eV that free neutrinos would have. By default they run from before the
        scalar appears until it has decayed, or until today. The result has "T", "z" and "Delta_N_eff". It
        also has the scalar's "energy_share" of the coupled neutrinos and scalars, and their equation of
        state "w". `omega_m` is Ω h² of baryons and dark matter.

        >>> round(float(ThermalMediator(1e-10, 10).history()["Delta_N_eff"][-1]), 3)
        0.118
        """
        species = within(N_eff, "N_eff", 0.05, 20)
        matter, photons = within(omega_m, "omega_m", 0, 1), within(T_cmb, "T_cmb", 2, 3.5, "K")
        hubble = rates.expansion_rate(np.exp(LN_A), species, matter, photons)
        solved = self._solve(Surroundings(tuple(1e6 * hubble), photons, species))
        history, today = solved.history, solved.today
        if T is None:
            temperatures = np.maximum(self.mass * np.exp(-history.ln_x), today)
        else:
            temperatures = as_reals(magnitude(T, "T", "eV"), "T", today * (1 - 1e-9))
        columns = np.c_[history.energy - 1, history.mediator_energy, history.energy - 3 * history.pressure]
        excess, own, trace = background.interpolated(history, columns, np.log(self.mass / temperatures))
        return {
            "T": temperatures,
            "z": temperatures / today - 1,
            "Delta_N_eff": solved.N_eff * excess,
            "energy_share": own / (1 + excess),
            "w": (1 - trace / (1 + excess)) / 3,
        }

    def _require_little_scattering(self, x: Floats, ln_a: Floats, hubble: Floats) -> None:
        temperatures = self.mass / x
        each_e_fold = (
            temperatures / hubble * np.gradient(ln_a) * (temperatures < 1e6 * thermalisation.DECOUPLING)
        )
        scatterings = neglected.scattering_rate(x, self.g, self.flavours) @ each_e_fold
        pairs = neglected.pair_rate(x, self.g) @ each_e_fold
        if (total := scatterings + pairs) > _MOST_SCATTERINGS:
            strongest = self.g * (_MOST_SCATTERINGS / total) ** 0.25
            raise BeyondModelError(
                f"scattering off the resonance and nu nu -> phi phi matter for {self}, and ThermalMediator "
                f"has only decays; at this mass it holds up to g = {strongest:.2g}. Mediator has the "
                "scattering, on a fixed background"
            )

    def _solve(self, surroundings: Surroundings) -> _Solved:
        if not _LIGHTEST <= self.mass <= _HEAVIEST:
            raise BeyondModelError(
                f"ThermalMediator takes a mass from {_LIGHTEST:g} to {_HEAVIEST:g} eV, got {self.mass:g}; "
                "Mediator takes any"
            )
        if self.mass < thermalisation.LEAST_MASS_RATIO * surroundings.heaviest_neutrino:
            raise BeyondModelError(self._too_near_the_threshold(surroundings.heaviest_neutrino))
        ln_a, hubble = np.array(LN_A), np.array(surroundings.hubble)
        today = float(1e6 * rates.neutrino_temperature(surroundings.T_cmb) * (surroundings.N_eff / 3) ** 0.25)
        x = self.mass * np.exp(ln_a) / today
        self._require_little_scattering(x, ln_a, hubble)

        width = self.flavours * max(self.g, _WEAKEST) ** 2 * self.mass / (16 * math.pi)
        own_hubble = 1e6 * np.asarray(rates.hubble_rate(1e-6 * self.mass / x, g_star=7 / 4 * self.flavours))
        problem = background.Problem(
            self.flavours, np.log(x), np.log(width / hubble), (own_hubble / hubble) ** 2
        )
        grid = Grid(math.exp(np.interp(0, problem.ln_x, problem.ln_decay_rate)), surroundings.boost)
        history = background.solve(problem, grid)

        coupled = surroundings.N_eff * self.flavours / 3
        decoupling = math.log(1e-6 * self.mass / thermalisation.DECOUPLING)
        early = np.interp(decoupling, history.ln_x, np.maximum.accumulate(history.mediator_energy), left=0)
        if coupled * early > _MOST_EARLY_RADIATION:
            raise BeyondModelError(
                f"{self} would start to thermalise before the neutrinos decouple, and so would take "
                "energy from the electrons. ThermalMediator does not model that. Use Mediator, which "
                "keeps the background fixed and says what to add to N_eff"
            )
        return _Solved(grid, history, today, coupled)

    def _kinetics(self, surroundings: Surroundings) -> Kinetics:
        grid, history, today, coupled = self._solve(surroundings)
        ln_a = history.ln_x + math.log(today / self.mass)
        # Every other step of the background is enough for cubic interpolation.
        active = np.flatnonzero(_activity(history) > _INACTIVE / surroundings.boost**2)
        rows = np.arange(active[0], active[-1] + 1, 2) if len(active) > 20 else np.arange(0)
        found = moments(grid, history.at_rows(rows), self.flavours, ln_a[rows]) if len(rows) else None

        cautions = []
        at_helium = coupled * np.interp(math.log(self.mass / _HELIUM_FORMS), history.ln_x, history.energy - 1)
        if at_helium > _MOST_EARLY_RADIATION:
            cautions.append(
                f"the mediator adds {at_helium:.2g} to N_eff before nucleosynthesis ends, which a helium "
                "fraction from the early N_eff lacks"
            )
        return Kinetics(Background(coupled, ln_a, history.energy, history.pressure), found, tuple(cautions))

    def _size(self) -> float:
        return self.g**2 * self.mass


ThermalMediator.__module__ = "nukernel"  # the name that pickles store
