"""What bootstrap.sh says before it installs anything. CI runs it in full, also without root."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "bootstrap.sh"


@pytest.fixture
def as_user(tmp_path):
    """Runs it for a user who is not root, on a PATH with few tools. A sudo there only leaves a mark."""
    tools = tmp_path / "bin"
    tools.mkdir()
    for name in ("cat", "cksum", "dirname", "find", "grep", "head", "sort"):
        (tools / name).symlink_to(shutil.which(name))

    def run(*arguments, sudo=True, **variables):
        for name, body in {
            "id": "echo 1000",
            "apt-get": "",
            **({"sudo": f": >{tmp_path}/mark"} if sudo else {}),
        }.items():
            (tools / name).write_text(f"#!/bin/sh\n{body}\n")
            (tools / name).chmod(0o755)
        environment = {
            "PATH": os.fspath(tools),
            "NUKERNEL_VENV": os.fspath(tmp_path / "venv"),
            "PYTHON": sys.executable,
        }
        result = subprocess.run(
            [SCRIPT, *arguments],
            env=environment | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert [path.name for path in tmp_path.iterdir()] == ["bin"]
        return result

    return run


def test_help_lists_every_task_and_installs_nothing(as_user):
    result = as_user("--help")
    assert result.returncode == 0
    assert [
        word
        for word in ("test", "fit", "docs", "bench", "run", "spectrum", "GMP_ROOT")
        if word not in result.stdout
    ] == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"PYTHON": "pyhton3"}, "PYTHON=pyhton3 is not a program"),
        ({"PYTHON": "cat"}, "not Python 3.10"),
        ({"CC": "nothing -O2"}, "CC=nothing -O2 is not a working"),
        ({"CC": "true -O2", "GMP_ROOT": "/nowhere"}, "GMP_ROOT=/nowhere has no include/gmp.h"),
        ({"sudo": False}, "could not install build-essential. Without root"),
    ],
)
def test_a_wrong_setting_is_named_and_sudo_is_left_alone(as_user, settings, message):
    result = as_user(**settings)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, message in line) == (1, True), line
