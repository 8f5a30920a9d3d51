import os
import subprocess
import sys
import textwrap

import pytest

import nukernel


@pytest.fixture
def run_python():
    """Run a script in a new interpreter, so that a crash or a hang fails one test only."""

    def run(script, timeout=120, **options):
        command = [sys.executable, "-c", textwrap.dedent(script)]
        result = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
        assert result.returncode == 0, result.stderr
        return result.stdout

    return run


@pytest.fixture(scope="session")
def camb():
    """The build with the collision term. `./bootstrap.sh test` makes it."""
    try:
        return nukernel.load_camb()
    except ImportError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))
