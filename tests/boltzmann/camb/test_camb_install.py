"""`nukernel install camb`, on a stand-in source that holds only the anchors and builds at once."""

import os
import signal
import subprocess
import sys
import time

import pytest

from nukernel._boltzmann.camb.patches import CAMB_VERSION, PATCHES
from nukernel._boltzmann.camb.source import ARCHIVE

MAKEFILE = """\
python:
\t@echo gfortran -c equations.f90
\t@echo built >> $(COUNTER)
\t@sleep $(PAUSE)
\t@grep -q nukernel_collide equations.f90 && cp nukernel_hooks.f90 ../camb/camblib.so
"""


@pytest.fixture
def source(tmp_path, monkeypatch):
    tree = tmp_path / "my source"
    for folder in ("camb", "fortran", "forutils"):
        (tree / folder).mkdir(parents=True)
    for patch in PATCHES:
        with (tree / patch.file).open("a") as stream:
            stream.write(f"{patch.anchor}\n" * patch.times)
    (tree / "camb/__init__.py").write_text(f'__version__ = "{CAMB_VERSION}"\n')
    (tree / "fortran/Makefile").write_text(MAKEFILE)
    (tree / "fortran/HighLExtrapTemplate_lenspotentialCls.dat").touch()
    for name, value in (
        ("NUKERNEL_CACHE", tmp_path / "my cache"),
        ("COUNTER", tmp_path / "builds"),
        ("PAUSE", 0),
    ):
        monkeypatch.setenv(name, str(value))
    return tree


def start(*arguments):
    command = [sys.executable, "-m", "nukernel", "install", "camb", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def finish(process):
    output, messages = process.communicate(timeout=120)
    return process.returncode, output, messages


def builds(source):
    return sorted((source.parent / "my cache").glob("camb-*/camblib.so"))


def failure(source, *arguments):
    status, _, messages = finish(start(*arguments))
    assert (status, builds(source)) == (1, [])
    return messages.splitlines()[-1]


def test_many_ranks_build_once_and_a_second_call_does_nothing(source, monkeypatch):
    monkeypatch.setenv("PAUSE", "1")
    before = (source / "fortran/equations.f90").read_text()
    results = [finish(process) for process in [start("--source", source) for _ in range(4)]]
    (library,) = builds(source)
    assert {result[:2] for result in results} == {(0, f"{library.parent}\n")}
    assert sum("compiling equations.f90" in messages for *_, messages in results) == 1
    assert finish(start()) == (0, f"{library.parent}\n", "")
    assert (source.parent / "builds").read_text() == "built\n"
    assert (source / "fortran/equations.f90").read_text() == before


def test_another_source_replaces_the_build(source):
    assert finish(start("--source", source))[0] == 0
    (source / "camb/mine.py").write_text("changed = True")
    assert finish(start("--source", source))[0] == 0
    assert builds(source)[0].with_name("mine.py").exists()


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_build_leaves_nothing_in_the_way(source, monkeypatch, stop):
    monkeypatch.setenv("PAUSE", "5")
    monkeypatch.setenv("TMPDIR", str(source.parent))
    process = start("--source", source)
    while process.poll() is None and not (source.parent / "builds").exists():
        time.sleep(0.02)
    process.send_signal(stop)
    assert (finish(process)[0] != 0, builds(source)) == (True, [])
    monkeypatch.setenv("PAUSE", "0")
    assert (finish(start("--source", source))[0], len(builds(source))) == (0, 1)


@pytest.mark.parametrize(("copies", "word"), [(0, "missing"), (2, "repeated")])
def test_a_missing_or_repeated_anchor_stops_the_build(source, copies, word):
    path, anchor = source / "fortran/equations.f90", "end module GaugeInterface\n"
    path.write_text(path.read_text().replace(anchor, anchor * copies))
    assert f"'end module GaugeInterface' is {word} in fortran/equations.f90" in failure(
        source, "--source", source
    )


def test_a_wrong_source_is_named(source):
    assert "does not exist" in failure(source, "--source", source / "nothing")
    assert "holds neither" in failure(source, "--source", source / "camb")
    (source / "camb" / ARCHIVE).write_text("something else")
    assert "SHA-256" in failure(source, "--source", source / "camb")
    (source / "fortran/Makefile").write_text("python:\n\t@echo 'Error: no such module'; false\n")
    assert "did not compile (Error: no such module)" in failure(source, "--source", source)
    (source / "camb/__init__.py").write_text('__version__ = "1.6.0"')
    assert f"not the source of CAMB {CAMB_VERSION}" in failure(source, "--source", source)


def test_no_index_and_no_compiler_get_advice(source, monkeypatch, run_python):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(source))
    assert "--source" in failure(source)
    monkeypatch.setenv("PATH", os.fspath(source))
    assert "apt-get install gfortran" in failure(source, "--source", source)
    script = """
        import nukernel
        try:
            nukernel.spectra(-1.5)
        except ImportError as error:
            print(error)
    """
    assert "nukernel install camb" in run_python(script)
