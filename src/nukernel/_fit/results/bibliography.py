"""What a paper that quotes a fit should cite, as BibTeX."""

from __future__ import annotations

import re

from cobaya.bib import cobaya_bib

from ..._boltzmann.citations import article
from ..setting.problem import Problem

_METHODS = (
    article(
        "Lange:2023",
        "Lange, Johannes U.",
        "NAUTILUS: boosting Bayesian importance nested sampling with deep learning",
        "2306.16923",
    ),
    article(
        "Lewis:2019",
        "Lewis, Antony",
        "GetDist: a Python package for analysing Monte Carlo samples",
        "1910.13970",
    ),
)


def bibliography(problem: Problem) -> str:
    """Each entry stands once, though several components may give it."""
    texts = [each.get_bibtex() or "" for each in problem.setup.model.components]
    texts += [problem.setup.controls.non_linear_bibtex(), cobaya_bib, *_METHODS]
    entries = [entry.strip() for text in texts for entry in re.split(r"(?m)^(?=\s*@\w+\s*\{)", text)]
    by_key = {entry.partition(",")[0].lower(): entry for entry in entries if entry.startswith("@")}
    return "\n\n".join(by_key.values()) + "\n"
