"""From the arguments of a public function to one model of the interaction."""

from __future__ import annotations

import math
from typing import TypeAlias

from .._collision.statistics import Statistics
from .._support.arguments import IntegerLike
from .collision_terms import Operator
from .models.base import Interaction
from .models.contact import Contact
from .neutrinos import UNSET, Coefficients, Unset, as_coupling

Strength: TypeAlias = float | Interaction | Unset


def as_interaction(
    given: Strength | None = UNSET,
    G_eff: float | None = None,
    coefficients: Coefficients = "exact",
    operator: Operator = "ansatz",
    statistics: Statistics = "maxwell-boltzmann",
    basis_size: IntegerLike | None = None,
) -> Interaction | None:
    """The one value that a public function's arguments mean. None is ΛCDM."""
    choices = coefficients, operator, statistics, basis_size
    if given is None and G_eff is None:
        Contact.checked(-math.inf, *choices)
        return None
    if not isinstance(given, Interaction):
        return Contact.checked(as_coupling(given, G_eff), *choices)
    name = type(given).__name__
    if G_eff is not None:
        raise TypeError(f"give exactly one of a {name} and G_eff")
    plain = Contact.checked(0, *choices)
    if plain.coefficients is None:
        raise ValueError(f"the full operator belongs to the contact interaction, and a {name} has none")
    if plain != Contact(0):
        raise ValueError(f"a {name} holds its own coefficients; leave out coefficients and statistics")
    return given
