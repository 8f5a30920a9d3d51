"""The whole job at large ℓ, against an earlier commit that is built once from this repository's history."""

import os
import subprocess
import sys
import tempfile
import time
import zlib
from contextlib import ExitStack
from pathlib import Path

import pytest
from targets import EARLIER, WHOLE_JOB

HERE = Path(__file__).parent
# Two versions cannot share a process. Each has one that times the statements it is sent.
SERVER = """
import sys, time, nukernel
from nukernel._cli import commands
for line in sys.stdin:
    start = time.perf_counter()
    exec(line)
    print(time.perf_counter() - start, flush=True)
"""
STATEMENTS = {
    "save_json": "nukernel.save_json(value, path, ell=ell)",
    "exact --format json, less its computation": "commands.I_exact = lambda *_, **__: value; "
    "commands.cli(['exact', str(ell), '-o', path], standalone_mode=False)",
    "load_json": "assert nukernel.load_json(path).rational == value.rational",
    "I_exact by the recurrence": "assert nukernel.I_exact(ell, 'recurrence', threads=2) == value",
    "I_exact on two threads": "nukernel.I_exact(ell, threads=2)",
    "I_exact on one thread": "nukernel.I_exact(ell, threads=1)",
}


@pytest.fixture(scope="module")
def environments():
    built = HERE / "results" / EARLIER
    if not built.exists():
        archive = subprocess.run(["git", "archive", EARLIER], cwd=HERE.parent, capture_output=True)
        if archive.returncode:
            pytest.skip(f"needs a git checkout with the commit {EARLIER}")
        built.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=built.parent) as folder:
            subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
            target = Path(folder, "installed")
            subprocess.run(
                [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", target, folder], check=True
            )
            target.rename(built)
    both = os.environ | {"OMP_NUM_THREADS": "2"}
    return {"": both, f", at {EARLIER}": both | {"PYTHONPATH": str(built)}}


@pytest.fixture(scope="module")
def servers(environments):
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        yield {
            version: stack.enter_context(
                subprocess.Popen([sys.executable, "-c", SERVER], env=environment, **pipes)
            )
            for version, environment in environments.items()
        }


@pytest.fixture(scope="module")
def checksums():
    """Both versions must write the same bytes."""
    return {}


def time_of(server, statement):
    print(statement, file=server.stdin, flush=True)
    return float(server.stdout.readline())


@pytest.mark.parametrize("version", ["", f", at {EARLIER}"])
@pytest.mark.parametrize(
    ("label", "ell"), [(label, ell) for label, ell, _ in WHOLE_JOB if label in STATEMENTS]
)
def test_job(measure, servers, checksums, tmp_path, label, ell, version):
    server, path = servers[version], tmp_path / "value.json"
    time_of(
        server, f"ell, path = {ell}, {str(path)!r}; value = nukernel.I_exact(ell); {STATEMENTS['save_json']}"
    )
    measure(label + version, ell, lambda: time_of(server, STATEMENTS[label]), self_timed=True)
    assert checksums.setdefault(ell, zlib.crc32(path.read_bytes())) == zlib.crc32(path.read_bytes())


@pytest.mark.parametrize("version", ["", f", at {EARLIER}"])
def test_table(measure, environments, checksums, version):
    def whole_command():
        command, start = (
            [sys.executable, "-m", "nukernel", "table", "2..1000000", "--format", "csv"],
            time.perf_counter(),
        )
        output = subprocess.check_output(command, env=environments[version])
        seconds = time.perf_counter() - start
        assert checksums.setdefault("table", zlib.crc32(output)) == zlib.crc32(output)
        return seconds

    assert measure("table --format csv" + version, 10**6, whole_command, self_timed=True) > 0
