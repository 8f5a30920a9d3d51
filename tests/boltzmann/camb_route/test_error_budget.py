"""The shifts that docs/spectra.md quotes."""

import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import nukernel
from nukernel._cli.commands import cli
from nukernel._figures import error_budget


@pytest.mark.long
@pytest.mark.usefixtures("camb", "large_scales")
def test_the_command_prints_the_manuals_shifts(monkeypatch, tmp_path):
    monkeypatch.setattr(error_budget, "COUPLINGS", (-1.5,))
    lines = CliRunner().invoke(cli, ["figures", "error-budget", "-o", str(tmp_path)]).output.splitlines()
    printed = {line.split()[1]: float(line.split()[5]) for line in lines[2:]}
    page = (Path(__file__).parents[3] / "docs" / "spectra.md").read_text("utf-8").replace("−", "-")
    quoted = map(float, re.findall(r"\| ([-+]0\.\d+) \|", page))
    assert list(printed.values()) == pytest.approx(list(quoted), abs=6e-4)
    # Spectra feel mostly α_2 G_eff², so one set's shift differs from another's by half the logarithm of their
    # ratio.
    assert printed["oldengott"] - printed["exact"] == pytest.approx(
        np.log10(nukernel.alpha(2) / 0.40) / 2, rel=0.1
    )
