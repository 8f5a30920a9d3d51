"""What was released keeps working: a removal fails here, and an addition passes."""

import json
import pickle
from pathlib import Path

import pytest
import surface

import nukernel

DATA = Path(__file__).parent / "data"
RELEASES = pytest.mark.parametrize("path", sorted(DATA.glob("surface-*.json")), ids=lambda path: path.stem)


def accepts_every_old_call(old, new):
    positional = [parameter for parameter in old if parameter[1] not in ("KEYWORD_ONLY", "VAR_KEYWORD")]
    by_name = {name: default for name, _, default in new}
    old_names = {name for name, _, _ in old}
    return (
        [parameter[:2] for parameter in new[: len(positional)]] == [parameter[:2] for parameter in positional]
        and all(name in by_name and default in (None, by_name[name]) for name, _, default in old)
        and all(name in old_names or default or kind.startswith("VAR") for name, kind, default in new)
    )


def test_the_comparison_tells_a_break_from_an_addition():
    first, option = ["x", "POSITIONAL_OR_KEYWORD", None], ["n", "KEYWORD_ONLY", "1"]
    assert accepts_every_old_call([first], [first, option])
    assert not accepts_every_old_call([first, option], [first])
    assert not accepts_every_old_call([first, option], [first, [*option[:2], "2"]])
    assert not accepts_every_old_call([first], [first, [*option[:2], None]])
    assert not accepts_every_old_call([first], [["y", "POSITIONAL_OR_KEYWORD", "0"], first])


@RELEASES
def test_names_and_parameters(path):
    released, now = json.loads(path.read_text())["python"], surface.python_names()
    assert set(released) <= set(now)
    assert [name for name, old in released.items() if not accepts_every_old_call(old, now[name])] == []


@RELEASES
def test_commands_flags_and_choices(path):
    now = surface.command_flags()
    for command, flags in json.loads(path.read_text())["commands"].items():
        for flag, choices in flags.items():
            assert set(choices) <= set(now[command][flag]), (command, flag)


def test_a_pickled_report_still_loads():
    report = pickle.loads((DATA / "report-0.1.pickle").read_bytes())
    assert type(report) is nukernel.Report
    assert report.checks == (nukernel.Check("proof", "passed", "it holds", 0.5),)


def test_the_paper_module_shows_its_public_names_only():
    assert dir(nukernel.paper) == sorted(nukernel.paper.__all__)
    assert {name for name in vars(nukernel.paper) if name[0] != "_"} == set(nukernel.paper.__all__)
