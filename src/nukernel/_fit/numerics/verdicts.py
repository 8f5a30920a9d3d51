"""What a check can conclude. Only procedure.py acts on a verdict."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

from .density import Density
from .profile.peak import Peak

Found = TypeVar("Found")


@dataclass(frozen=True)
class Passed(Generic[Found]):
    found: Found  # what the check has measured


@dataclass(frozen=True)
class NeedsRuns:
    """The surrogate is not good enough yet."""

    cause: str


@dataclass(frozen=True)
class NeedsRefit:
    """The check's own runs have taught something new, which may be enough."""

    cause: str


@dataclass(frozen=True)
class FoundPeaks:
    """The profile lacks these peaks of that density."""

    cause: str
    peaks: list[Peak]
    density: Density


@dataclass(frozen=True)
class Refused:
    """No further round would give a result."""

    cause: str


@dataclass(frozen=True)
class Stopped:
    """The input must change: it asks to stop at an error in its code, or its posterior leaves the theory."""

    cause: str


Setback: TypeAlias = NeedsRuns | NeedsRefit | FoundPeaks | Refused | Stopped
