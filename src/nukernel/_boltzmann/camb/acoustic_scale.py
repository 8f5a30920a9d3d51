"""Keeps an acoustic scale that the user has given, when an interaction changes the background."""

from __future__ import annotations

from typing import Any

from ..neutrinos import NoSolutionError
from .loading import load_camb

_OWN_SETTER = (
    "H0 came from theta through your own setter_H0, and the mediator changes the background; call "
    "set_H0_for_theta again, or theta is off"
)


def solve_again(params: Any) -> list[str]:
    """Finds H0 anew, if it came from θ and has not been set since. Returns what to warn of.

    Our build of CAMB records the search in `nukernel_theta`.
    """
    if not len(params.nukernel_theta):
        return []
    found, theta, is_approximate, has_own_setter, *allowed = params.nukernel_theta
    if found != params.H0:
        return []
    if has_own_setter:
        return [_OWN_SETTER]
    try:
        params.set_H0_for_theta(theta, bool(is_approximate), allowed, est_H0=found)
    except load_camb().baseconfig.CAMBParamRangeError:
        params.H0 = found
        raise NoSolutionError(
            f"with this interaction, no H0 from {allowed[0]:g} to {allowed[1]:g} gives theta = {theta:g}"
        ) from None
    return []
