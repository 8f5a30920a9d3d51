"""Where CAMB's sources call our Fortran. An anchor that is missing or repeated stops the build."""

from __future__ import annotations

import re
import shutil
from pathlib import Path
from typing import Literal, NamedTuple

CAMB_VERSION = "2.0.5"
_MODULES = tuple(f"nukernel_{name}" for name in ("collisions", "rates", "schedule", "model"))
OWN_SOURCES = tuple(Path(__file__).with_name(f"{name}.f90") for name in (*_MODULES, "nukernel_hooks"))

_EQUATIONS = "fortran/equations.f90"
_INTERFACE = "fortran/camb_python.f90"
_WHILE_ACTIVE = "if (EV%collisions%active) "
_ONE_MORE_SWITCH = "tau_switch_saha, tau_switch_evolve_TM, EV%collisions%tight_until)"
_UPGRADE_PICKLES = """\
    def __setstate__(self, state):
        from nukernel._boltzmann.camb.packing import upgrade

        super().__setstate__({**state, "nukernel_data": upgrade(state["nukernel_data"])})
"""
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


PATCHES = (
    Patch("fortran/Makefile_main", "instead", ") equations", f") {' '.join(_MODULES)} equations"),
    # One field carries the whole interaction, so copies, pickles and caches of the parameters do too.
    Patch("fortran/model.f90", "after", ":: CustomSources", "real(dl), allocatable :: nukernel_data(:)"),
    Patch("camb/model.py", "after", '("CustomSources",', '("nukernel_data", AllocatableArrayDouble),'),
    Patch("camb/model.py", "before", "def validate(self):", _UPGRADE_PICKLES),
    Patch("camb/_ini.py", "before", "ini_path = os.fspath(ini_filename)", _REFUSE_INI),
    Patch(_EQUATIONS, "after", "use RungeKuttaDP45Module", "use nukernel_schedule, only: ModeCollisions"),
    Patch(_EQUATIONS, "before", "end type EvolutionVars", "type(ModeCollisions) :: collisions"),
    Patch(_EQUATIONS, "before", "end module GaugeInterface", "include 'nukernel_hooks.f90'"),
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
    Patch(
        _EQUATIONS, "before", "ScalEqsToPropagate =", "call nukernel_add_equations(EV, .false., neq, maxeq)"
    ),
    Patch(
        _EQUATIONS, "before", "TensEqsToPropagate =", "call nukernel_add_equations(EV, .true., neq, maxeq)"
    ),
    Patch(_EQUATIONS, "after", "yout(1:basic_num_eqns)", "call nukernel_copy(EV, EVOut, .false., y, yout)"),
    Patch(_EQUATIONS, "after", "yout(1:2)", "call nukernel_copy(EV, EVOut, .true., y, yout)"),
    Patch(
        _EQUATIONS,
        "before",
        "OutputTransfer) .or.",
        f"{_WHILE_ACTIVE}call nukernel_collide(EV, .false., a, adotoa, cothxor, ay, ayprime)\n"
        "if (.not. EV%no_nu_multpoles) pirdot = ayprime(EV%r_ix + 2)",
    ),
    Patch(
        _EQUATIONS,
        "before",
        "aytprime(ixt_H) =",
        f"{_WHILE_ACTIVE}call nukernel_collide(EV, .true., a, adotoa, cothxor, ayt, aytprime)",
    ),
    Patch(_EQUATIONS, "instead", "call RungeKuttaDP45(", "call nukernel_advance(", times=3),
    # CAMB stores l = 2 ... l_max for each momentum of a tensor mode, but sums their stress as if from l = 0.
    Patch(_EQUATIONS, "instead", "EV%lmaxnut + 1", "EV%lmaxnut - 1"),
)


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
        path.write_text(_patched(path.read_text("utf-8"), patch), "utf-8")
    for source in OWN_SOURCES:
        shutil.copyfile(source, tree / "fortran" / source.name)
    for path in (tree / "camb").rglob("*.py"):
        text = path.read_text("utf-8")
        for pattern, replacement in ABSOLUTE_IMPORTS:
            text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
        path.write_text(text, "utf-8")
