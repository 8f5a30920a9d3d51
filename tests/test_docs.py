"""The examples in docstrings, in the manual and under examples/ all run."""

import doctest
import importlib
import pkgutil
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import nukernel

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MARKED = r"```.*?```|\$\$.*?\$\$|`[^`]*`|\$[^$]+\$|\]\([^)]*\)"  # code, mathematics and links


def test_docstrings():
    names = [module.name for module in pkgutil.walk_packages(nukernel.__path__, "nukernel.")]
    names.remove("nukernel._camb")  # it turns into CAMB
    results = [doctest.testmod(module) for module in map(importlib.import_module, names)]
    for value_type in (nukernel.ExactValue, nukernel.ExactAlpha):
        (test,) = doctest.DocTestFinder(recurse=False).find(value_type)
        results.append(doctest.DocTestRunner().run(test))
    assert sum(result.attempted for result in results) > 25
    assert sum(result.failed for result in results) == 0


@pytest.mark.parametrize(
    "page", [page for page in PAGES if ">>>" in page.read_text("utf-8")], ids=lambda p: p.name
)
def test_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8").replace("```", "")
    test = doctest.DocTestParser().get_doctest(text, {"nukernel": nukernel}, page.name, str(page), 0)
    assert doctest.DocTestRunner().run(test).failed == 0


def test_the_api_page_covers_every_public_name():
    listed = re.findall(
        r"^\.\. auto\w+:: nukernel\.(\w+)", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M
    )
    assert sorted(listed) == sorted(nukernel.__all__)


@pytest.mark.long
@pytest.mark.usefixtures("camb", "large_scales")
def test_the_decay_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["decay.py"])
    runpy.run_path(str(ROOT / "examples" / "decay.py"), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    x, change, difference = (float(line.split()[-1]) for line in lines)
    assert x == pytest.approx(0.05 / 0.1828, abs=0.01)
    assert 0 < difference < change < 0.2  # about what neutrinos that never stream do
    assert (tmp_path / "decay.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_the_hierarchy_example(tmp_path):
    script = ROOT / "examples" / "hierarchy.py"
    result = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert 0.001 < float(result.stdout.split()[-1]) < 0.1
    assert (tmp_path / "hierarchy.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_no_page_shows_a_symbol_raw(page):
    prose = re.sub(MARKED, "", page.read_text("utf-8"), flags=re.S)
    assert re.findall(r"(?<![a-z]{2})\w[_^]\S+", prose) == []


@pytest.mark.parametrize(
    ("plain", "typeset"),
    [
        (
            "at α_ℓ G_eff², for `l_max`.",
            r"at $\alpha_\ell G_\mathrm{eff}^{2}$, for `l_max`.",
        ),
        ("as I_exact_range gives (ℓ ≤ 10⁹) in ΛCDM", r"as I_exact_range gives $(\ell \le 10^{9})$ in ΛCDM"),
    ],
)
def test_a_docstrings_formulas_are_typeset(plain, typeset):
    assert runpy.run_path(str(ROOT / "docs" / "typeset.py"))["typeset"](plain, "$", "$") == typeset
