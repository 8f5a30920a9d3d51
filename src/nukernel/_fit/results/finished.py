"""A fit that has passed its checks."""

from __future__ import annotations

from typing import NamedTuple

from ..numerics.examination import Findings
from ..setting.problem import Problem
from ..theory.calls import Calls
from ..theory.simulator import CobayaSimulator


class Finished(NamedTuple):
    problem: Problem
    runs: CobayaSimulator
    calls: Calls
    findings: Findings
    why_no_lcdm: str | None
