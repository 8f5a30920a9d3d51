"""Verification: the paper's claims, the proof's certificate, and independent second forms.

It may import nukernel.paper, _paper, _collision and what lies below them. Others import `report` only.
"""

from .report import Check, Report

__all__ = ["Check", "Report"]  # pickles name them by this path
