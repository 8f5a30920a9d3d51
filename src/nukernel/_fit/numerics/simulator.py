"""What the numerics ask of the expensive theory, and what they get from it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from ..._support.arrays import Floats
from .points import Level, Points


@dataclass(frozen=True, eq=False)
class Run:
    level: Level
    point: Floats  # the slow part
    products: Floats
    warnings: list[str] = field(default_factory=list)
    original: Any = None  # the products in the simulator's own form; None once they are corrected
    is_cheap: bool = False  # it had less than the user's accuracy


class Fault(NamedTuple):
    """Why there is no posterior at a point."""

    text: str
    why_fatal: str | None = None  # None if it only excludes the point
    is_deliberate: bool = False  # a theory's own rejection, and no error


class Truth(NamedTuple):
    """The user's own model at one point. It owes nothing to any surrogate."""

    run: Run
    point: Floats  # with the nuisance parameters
    log_value: float  # of the likelihoods
    columns: Floats
    error: Fault | None = None  # that a likelihood raised


class Simulator(Protocol):
    finished: list[Run]  # all that worked, each once
    adopted: int  # how many of those other fits have made
    has_cheap_runs: bool

    def __len__(self) -> int:
        """Returns how many runs this fit has asked for."""

    def run(self, points: Points, cheaply: bool = False) -> list[Run | Fault]:
        """Returns a run, or the cause of its failure, for the slow part of each point."""

    def truth(self, points: Points) -> list[Truth | Fault]:
        """Returns the same from new, full runs at whole points, with the likelihoods there."""
