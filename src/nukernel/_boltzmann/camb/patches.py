"""Where CAMB's sources call our Fortran. An anchor that is missing or repeated stops the build."""

from __future__ import annotations

import re
import shutil
from pathlib import Path
from typing import Literal, NamedTuple

CAMB_VERSION = "2.0.5"
_PARTS = ("reader", "collisions", "rates", "schedule", "states", "damping", "species")
_MODULES = [f"nukernel_{name}" for name in _PARTS]
_HOOKS = ("nukernel_hooks", "nukernel_damping_hooks", "nukernel_species_hooks")
_FILES = (*_MODULES, *_HOOKS, "nukernel_background", "nukernel_sector")
OWN_SOURCES = tuple(Path(__file__).with_name(f"{name}.f90") for name in _FILES)

_EQUATIONS = "fortran/equations.f90"
_INTERFACE = "fortran/camb_python.f90"
_WHILE_ACTIVE = "if (EV%collisions%active) "
_ONE_MORE_SWITCH = "tau_switch_saha, tau_switch_evolve_TM, EV%collisions%tight_until)"
_RESULTS = "fortran/results.f90"
_WITH_BACKGROUND = "if (with_background) "
_SECTOR = "call neutrino_sector%"
FIELDS = (
    "nukernel_data",
    "nukernel_theta",
    "nukernel_standard",
    "nukernel_background",
    "nukernel_collisions",
)
_OUR_TYPES = """\
use nukernel_background, only: excess_energy
use nukernel_damping, only: DampingTerm
use nukernel_reader, only: TableReader
use nukernel_schedule, only: CollisionHistory, ModeCollisions
use nukernel_species, only: SpeciesTable"""
_OUR_METHODS = """\
    def __getstate__(self):
        return {**super().__getstate__(), "nukernel_background": [], "nukernel_collisions": []}

    def __setstate__(self, state):
        from nukernel._boltzmann.camb.states import loadable

        super().__setstate__(loadable(state))

    def _nukernel_prepared(self):
        from nukernel._boltzmann.camb.tables import prepared

        return prepared(self)

    def _nukernel_set_cosmology(self, has_own_helium, has_masses):
        from nukernel._boltzmann.camb.early import record

        record(self, has_own_helium, has_masses)

    def _nukernel_ratios(self, ombh2):
        from nukernel._boltzmann.camb.early import abundance_ratios

        return abundance_ratios(self, ombh2)

    @property
    def Delta_N_eff(self):
        '''What a nukernel.Mediator has added to N_eff by today.'''
        from nukernel._boltzmann.camb.tables import extra_radiation

        return extra_radiation(self)

    @property
    def N_eff_late(self):
        '''N_eff with what a nukernel.Mediator has added. N_eff itself is the value without it.'''
        return self.N_eff + self.Delta_N_eff
"""
_RECORD_THETA = (
    "            self.nukernel_theta = [self.H0, theta, cosmomc_approx, bool(setter_H0), *theta_H0_range]"
)
# z_eq is where the matter equals the radiation of that time.
_ADD_EXCESS = """\
if (has_background(this%CP%nukernel_background)) then
    this%Omega_de = this%Omega_de + this%grhornomass/this%grhocrit
    call heat_neutrinos(this%CP%nukernel_background, this%grhornomass, this%grhormass)
    this%Omega_de = this%Omega_de &
        - (this%grhornomass + this%grhor*excess_energy(this%CP%nukernel_background, 1._dl))/this%grhocrit
    this%grhov = this%grhocrit*this%Omega_de
    this%adotrad = sqrt((this%grhog + this%grhornomass + sum(this%grhormass) &
        + this%grhor*excess_energy(this%CP%nukernel_background, 0._dl))/3)
    do nu_i = 1, 3
        this%z_eq = (this%grhob + this%grhoc)/(this%grhog + this%grhornomass + sum(this%grhormass) &
            + this%grhor*excess_energy(this%CP%nukernel_background, 1/(1 + this%z_eq))) - 1
    end do
end if"""
# One Romberg integral over all of a would step over the decades in which the species changes.
_TIME = """\
block
    real(dl) :: lower, upper
    CAMBdata_DeltaTime = 0
    upper = a2
    do while (has_background(this%CP%nukernel_background) .and. upper > max(4*a1, 1e-9_dl))
        lower = upper/4
        CAMBdata_DeltaTime = CAMBdata_DeltaTime + Integrate_Romberg(this, dtauda_obj, lower, upper, atol)
        upper = lower
    end do
    CAMBdata_DeltaTime = CAMBdata_DeltaTime + Integrate_Romberg(this, dtauda_obj, a1, upper, atol)
end block"""
_REFUSE_INI = """\
    if len(params.nukernel_data):
        raise CAMBValueError(
            "an .ini file cannot hold the neutrinos' interaction; pickle the parameters, "
            "or write nukernel.add_interaction(params.copy(), None)"
        )"""
# In the build, `camb` would be the stock package or none.
ABSOLUTE_IMPORTS = (
    (r"^([ \t]*)from camb\b", r"\1from nukernel._camb"),
    (r"^([ \t]*)import camb((?:\.\w+)*) as\b", r"\1import nukernel._camb\2 as"),
    (r"^([ \t]*)import camb((?:\.\w+)*)\b", r"\1import nukernel._camb\2, nukernel._camb as camb"),
)


class Patch(NamedTuple):
    file: str
    place: Literal["before", "after", "instead"]  # of the anchor's line, or instead of the anchor itself
    anchor: str
    text: str
    times: int = 1


_FOR_COLLISIONS = (
    Patch("fortran/Makefile_main", "instead", ") equations", f") {' '.join(_MODULES)} equations"),
    # The parameters' own fields carry the interaction, so copies, pickles and caches of them do too.
    Patch(
        "fortran/model.f90",
        "after",
        ":: CustomSources",
        "\n".join(f"real(dl), allocatable :: {name}(:)" for name in FIELDS),
    ),
    Patch(
        "camb/model.py",
        "after",
        '("CustomSources",',
        "\n".join(f'("{name}", AllocatableArrayDouble),' for name in FIELDS),
    ),
    Patch("camb/model.py", "before", "def validate(self):", _OUR_METHODS),
    Patch("camb/_ini.py", "before", "ini_path = os.fspath(ini_filename)", _REFUSE_INI),
    Patch("camb/results.py", "instead", "byref(params)", "byref(params._nukernel_prepared())", times=3),
    *(
        Patch(f"camb/{name}.py", "instead", "byref(params)", "byref(params._nukernel_prepared())")
        for name in ("camb", "reionization", "bispectrum")
    ),
    Patch(_EQUATIONS, "after", "use RungeKuttaDP45Module", _OUR_TYPES),
    Patch(_EQUATIONS, "before", "end type EvolutionVars", "type(ModeCollisions) :: collisions"),
    Patch(_EQUATIONS, "after", "end type EvolutionVars", "include 'nukernel_sector.f90'"),
    *(Patch(_EQUATIONS, "before", "end module GaugeInterface", f"include '{name}.f90'") for name in _HOOKS),
    Patch(_EQUATIONS, "before", "end subroutine GaugeInterface_Init", "call nukernel_prepare()"),
    Patch(_INTERFACE, "after", "%Init(this, taustart)", "call nukernel_time_evolution(starting=.true.)"),
    Patch(_INTERFACE, "before", "CustomSources = Old", "call nukernel_time_evolution(starting=.false.)"),
    Patch(_EQUATIONS, "before", "neutrino_approx = .false.", "call nukernel_start_mode(EV)"),
    Patch(
        _EQUATIONS,
        "before",
        "next_switch = min(",
        "call nukernel_delay(EV, tau_switch_ktau, tau_switch_no_nu_multpoles, tau_switch_nu_massive)",
    ),
    Patch(_EQUATIONS, "before", "noSwitch = State%tau0 + 1", "call nukernel_resize(EV, tau, y, rk_settings)"),
    Patch(_EQUATIONS, "instead", "tau_switch_saha, tau_switch_evolve_TM)", _ONE_MORE_SWITCH),
    Patch(_EQUATIONS, "before", "ScalEqsToPropagate =", f"{_SECTOR}add_equations(EV, .false., neq, maxeq)"),
    Patch(_EQUATIONS, "before", "TensEqsToPropagate =", f"{_SECTOR}add_equations(EV, .true., neq, maxeq)"),
    Patch(_EQUATIONS, "after", "yout(1:basic_num_eqns)", f"{_SECTOR}copy(EV, EVOut, .false., y, yout)"),
    Patch(_EQUATIONS, "after", "yout(1:2)", f"{_SECTOR}copy(EV, EVOut, .true., y, yout)"),
    Patch(
        _EQUATIONS,
        "before",
        "OutputTransfer) .or.",
        f"{_WHILE_ACTIVE}{_SECTOR}collide(EV, .false., a, adotoa, cothxor, ay, ayprime)\n"
        "if (.not. EV%no_nu_multpoles) qrdot = ayprime(EV%r_ix + 1)\n"
        "if (.not. EV%no_nu_multpoles) pirdot = ayprime(EV%r_ix + 2)",
    ),
    Patch(
        _EQUATIONS,
        "before",
        "aytprime(ixt_H) =",
        f"{_WHILE_ACTIVE}{_SECTOR}collide(EV, .true., a, adotoa, cothxor, ayt, aytprime)",
    ),
    Patch(_EQUATIONS, "instead", "call RungeKuttaDP45(", f"{_SECTOR}advance(", times=3),
)
_FOR_A_BACKGROUND = (
    Patch("fortran/Makefile_main", "instead", " model results ", " model nukernel_background results "),
    Patch("camb/model.py", "before", "if not cosmomc_approx and abs(", _RECORD_THETA),
    Patch("camb/model.py", "before", "if H0 < 1:", "            self.nukernel_theta = []"),
    Patch(
        "camb/_ini.py",
        "after",
        "expected = params.copy()",
        "    expected.nukernel_theta = expected.nukernel_standard = []",
    ),
    # The early universe
    Patch("camb/model.py", "before", "        if YHe is None:", "        has_own_helium = YHe is not None"),
    Patch(
        "camb/model.py",
        "before",
        "if cosmomc_theta or thetastar:",
        "        self._nukernel_set_cosmology(has_own_helium, mnu is not None)",
    ),
    *(
        Patch("camb/model.py", "instead", call, f"{call} * self._nukernel_ratios(ombh2).{name}")
        for name in ("Y_p", "DH")
        for call in [f"self.bbn_predictor.{name}(ombh2, delta_neff)"]
    ),
    # The background
    Patch(
        _RESULTS,
        "after",
        "use constants, only: const_pi, const_twopi",
        "use nukernel_background, only: has_background, excess_energy, heat_neutrinos, add_to_neutrinos",
    ),
    Patch(_RESULTS, "before", "if (this%CP%omnuh2 /= 0) then", _ADD_EXCESS),
    Patch(
        _RESULTS,
        "after",
        "grhoa2 = this%grhok*a**2 +",
        "if (allocated(this%CP%nukernel_background)) &\n"
        "grhoa2 = grhoa2 + this%grhor*excess_energy(this%CP%nukernel_background, a)",
    ),
    Patch(
        _RESULTS,
        "before",
        "densities(1, i) =",
        "if (has_background(this%CP%nukernel_background)) "
        "call add_to_neutrinos(this%CP%nukernel_background, a, &\n"
        "this%grhor, this%grhornomass/this%grhor, densities(6, i), densities(7, i))",
    ),
    Patch(
        _RESULTS, "instead", "CAMBdata_DeltaTime = Integrate_Romberg(this, dtauda_obj, a1, a2, atol)", _TIME
    ),
    # The start of a mode
    Patch(
        "fortran/cmbmain.f90",
        "instead",
        "GetTauStart = taustart",
        "GetTauStart = nukernel_latest_start(taustart)",
    ),
    Patch(
        _EQUATIONS,
        "after",
        "grhonu = rhomass + State%grhornomass",
        "grhonu = grhonu + State%grhor*excess_energy(CP%nukernel_background, 0._dl)\n"
        f"{_SECTOR}start(EV, .false.)",
    ),
    Patch(_EQUATIONS, "after", "tens0 = 1", f"{_SECTOR}start(EV, .true.)"),
    # Scalar modes
    Patch(
        _EQUATIONS,
        "after",
        "gpres_noDE = gpres_nu +",
        f"{_WITH_BACKGROUND}call nukernel_add_background(a, grho, gpres_noDE)",
    ),
    Patch(
        _EQUATIONS,
        "after",
        "dgq = dgq + grhog_t*qg",
        f"{_WITH_BACKGROUND}then\n{_SECTOR}add_stress(EV, tau, a, [clxr, qr, pir])\n"
        "dgrho = dgrho + EV%collisions%excess(1)\ndgq = dgq + EV%collisions%excess(2)\nend if",
    ),
    Patch(
        _EQUATIONS,
        "after",
        "clxcdot = -k*z",
        f"{_WITH_BACKGROUND}EV%collisions%gravity = k*[-4._dl/3*z, 8._dl/15*sigma]",
    ),
    Patch(_EQUATIONS, "after", "dgs = grhog_t*pig", "dgs = dgs + EV%collisions%excess(3)"),
    Patch(
        _EQUATIONS,
        "before",
        "diff_rhopi = pidot_sum",
        f"{_WITH_BACKGROUND}then\ndgpi = dgpi + EV%collisions%excess(3)\n"
        "pidot_sum = pidot_sum + EV%collisions%own_slopes(3) + EV%collisions%weight_of_free*pirdot\n"
        "call nukernel_show_excess(EV, a, adotoa, grhor_t, clxr, qr, pir, qrdot, pirdot, &\n"
        "grhonu_t, clxnu, dgrho_matter)\nend if",
    ),
    Patch(_INTERFACE, "instead", "= y(EV%r_ix + 1)", "= y(EV%r_ix + 1) + EV%collisions%shown_flux"),
    # Tensor modes
    Patch(
        _EQUATIONS,
        "after",
        "rhopi = rhopi + grhor_t*pir",
        f"{_WITH_BACKGROUND}then\n{_SECTOR}add_stress(EV, tau, a, [0._dl, 0._dl, pir])\n"
        "rhopi = rhopi + EV%collisions%excess(3)\nEV%collisions%gravity = [0._dl, 8._dl/15*k*shear]\nend if",
    ),
)
# CAMB stores l = 2 ... l_max for each momentum of a tensor mode, but sums their stress as if from l = 0.
_MENDS = (Patch(_EQUATIONS, "instead", "EV%lmaxnut + 1", "EV%lmaxnut - 1"),)
PATCHES = (*_FOR_COLLISIONS, *_FOR_A_BACKGROUND, *_MENDS)


def _patched(source: str, patch: Patch) -> str:
    if (count := source.count(patch.anchor)) != patch.times:
        raise RuntimeError(
            f"cannot add the collision term: the anchor {patch.anchor!r} is "
            f"{'repeated' if count > patch.times else 'missing'} in {patch.file} (found {count}, "
            f"expected {patch.times}), so this is not the source of CAMB {CAMB_VERSION}"
        )
    if patch.place == "instead":
        return source.replace(patch.anchor, patch.text)
    found = source.index(patch.anchor)
    line = source.rfind("\n", 0, found) + 1
    at = line if patch.place == "before" else source.index("\n", found) + 1
    return f"{source[:at]}{patch.text}\n{source[at:]}"


def apply(tree: Path) -> None:
    for patch in PATCHES:
        path = tree / patch.file
        text = path.read_text("utf-8")
        if patch in _MENDS and patch.anchor not in text:
            continue  # this CAMB has mended the fault itself
        path.write_text(_patched(text, patch), "utf-8")
    for source in OWN_SOURCES:
        shutil.copyfile(source, tree / "fortran" / source.name)
    for path in (tree / "camb").rglob("*.py"):
        text = path.read_text("utf-8")
        for pattern, replacement in ABSOLUTE_IMPORTS:
            text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
        path.write_text(text, "utf-8")
