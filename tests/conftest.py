import subprocess
import sys
import textwrap

import pytest


@pytest.fixture
def run_python():
    """Run a script in a new interpreter, so that a crash or a hang fails one test only."""

    def run(script, timeout=120, **options):
        command = [sys.executable, "-c", textwrap.dedent(script)]
        result = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
        assert result.returncode == 0, result.stderr
        return result.stdout

    return run
