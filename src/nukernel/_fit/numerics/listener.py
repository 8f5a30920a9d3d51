"""What the procedure tells about its progress."""

from __future__ import annotations

from typing import Protocol


class Listener(Protocol):
    expected_runs: int
    expected_modes: int

    def step(self, text: str) -> None: ...

    def forecast(self) -> None:
        """A round begins, and the expected runs and modes are up to date."""

    def found_curved(self, live_points: int, directions: int) -> None:
        """nautilus is about to explore a posterior that is far from Gaussian."""
