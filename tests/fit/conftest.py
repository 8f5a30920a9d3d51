import os
from pathlib import Path

import pytest


@pytest.fixture(scope="package", autouse=True)
def _toy_theory_for_workers():
    for name in ("cobaya", "sklearn", "loky"):
        pytest.importorskip(name)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), os.pathsep)
        yield
