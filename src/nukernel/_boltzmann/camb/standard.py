"""CAMBparams.nukernel_standard, which keeps the parameters that a mediator changes as they were without it.

set_cosmology takes YHe from nucleosynthesis, and omnuh2 from the masses, unless the user gives those. The
array has the fields of `Record`. A parameter that no longer has the value at which we left it is the user's
own.
"""

from __future__ import annotations

from typing import Any, NamedTuple

OWN = -1.0  # no parameter has this value


class Record(NamedTuple):
    YHe_left: float
    omnuh2_left: float
    YHe: float
    omnuh2: float
    fractions: list[float]  # of omnuh2 in each massive species


def write(params: Any, record: Record) -> None:
    params.nukernel_standard = [*record[:-1], *record.fractions]


def as_it_stands(params: Any, has_own_helium: bool, has_own_density: bool) -> Record:
    YHe, omnuh2 = params.YHe, params.omnuh2
    fractions = list(params.nu_mass_fractions[: params.nu_mass_eigenstates])
    return Record(OWN if has_own_helium else YHe, OWN if has_own_density else omnuh2, YHe, omnuh2, fractions)


def restore(params: Any) -> Record:
    """Undoes what a mediator has changed, and returns the record for the parameters as they then are."""
    if not len(params.nukernel_standard):
        return as_it_stands(params, True, True)
    YHe_left, omnuh2_left, YHe, omnuh2, *fractions = map(float, params.nukernel_standard)
    has_own_helium, has_own_density = params.YHe != YHe_left, params.omnuh2 != omnuh2_left
    if not has_own_helium:
        params.YHe = YHe
    if not has_own_density and omnuh2 != omnuh2_left:
        params.omnuh2, params.nu_mass_fractions = omnuh2, fractions
    return as_it_stands(params, has_own_helium, has_own_density)
