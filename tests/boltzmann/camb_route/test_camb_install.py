"""`nukernel install camb`, on a stand-in source that holds only the anchors and builds at once."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from nukernel._boltzmann.camb.patches import CAMB_VERSION, PATCHES
from nukernel._boltzmann.camb.source import ARCHIVE

PACKAGE = f"""\
from unittest.mock import Mock
__version__ = "{CAMB_VERSION}"
config = Mock()
"""
MAKEFILE = """\
SOURCE_DIR ?= .
DRIVER ?= equations
python:
\t@echo gfortran -c equations.f90
\t@test -f $(SOURCE_DIR)/$(DRIVER).f90
\t@echo "$(RECOMBINATION_FILES):$(HYREC_PATH)" > ../camb/options.txt
\t@echo built >> $(COUNTER)
\t@sleep $(PAUSE)
\t@grep -q neutrino_sector equations.f90 && cp nukernel_hooks.f90 ../camb/camblib.so
"""


@pytest.fixture
def source(tmp_path, monkeypatch):
    tree = tmp_path / "my source"
    for folder in ("camb", "fortran", "forutils"):
        (tree / folder).mkdir(parents=True)
    for (file, anchor), times in {(patch.file, patch.anchor): patch.times for patch in PATCHES}.items():
        with (tree / file).open("a") as stream:
            stream.write(f"{anchor}\n" * times)
    (tree / "camb/__init__.py").write_text(PACKAGE)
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


@pytest.mark.long
def test_many_ranks_build_once_and_a_second_call_does_nothing(source, monkeypatch):
    monkeypatch.setenv("PAUSE", "1")
    before = (source / "fortran/equations.f90").read_text()
    results = [finish(process) for process in [start("--source", source) for _ in range(4)]]
    (library,) = builds(source)
    assert {result[:2] for result in results} == {(0, f"{library.parent}\n")}
    assert sum("compiling equations.f90" in messages for *_, messages in results) == 1
    status, output, messages = finish(start())
    assert (status, output) == (0, f"{library.parent}\n")
    assert messages.startswith(f"in use: CAMB {CAMB_VERSION} from {source}; 'nukernel install camb --reset'")
    assert (source.parent / "builds").read_text() == "built\n"
    assert (source / "fortran/equations.f90").read_text() == before


@pytest.mark.long
@pytest.mark.parametrize("name", ["camb/mine.py", "camb/table.dat", "fortran/Makefile", "fortran/more/x.inc"])
def test_any_change_of_the_source_replaces_the_build(source, name):
    assert finish(start("--source", source))[0] == 0
    (source / name).parent.mkdir(exist_ok=True)
    with (source / name).open("a") as stream:
        stream.write("# changed\n")
    assert finish(start("--source", source))[0] == 0
    assert (source.parent / "builds").read_text() == "built\n" * 2
    assert builds(source)[0].with_name("mine.py").exists() == (name == "camb/mine.py")


def test_reset_goes_back_to_the_pinned_archive(source, monkeypatch):
    assert finish(start("--source", source))[0] == 0
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(source))
    status, _, messages = finish(start("--reset"))
    assert (status, messages.splitlines()[0], len(builds(source))) == (1, f"fetching {ARCHIVE}", 1)


LOAD = """
    import nukernel
    try:
        print(nukernel.load_camb().__version__)
    except ImportError as error:
        print(error)
"""


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "content"),
    [("camblib.so", None), ("camblib.so", ""), ("model.py", "cut"), ("nukernel-build.json", "{")],
)
def test_a_damaged_build_is_named_and_repaired(source, run_python, name, content):
    assert finish(start("--source", source))[0] == 0
    path = builds(source)[0].with_name(name)
    path.unlink() if content is None else path.write_text(content)
    assert "is damaged" in run_python(LOAD)
    assert finish(start(*["--source", source] * name.endswith("json")))[0] == 0
    assert run_python(LOAD) == f"{CAMB_VERSION}\n"


@pytest.mark.long
@pytest.mark.parametrize("failure", ["OSError", "SystemExit"])
def test_a_build_for_another_system_is_named_and_made_again(source, run_python, monkeypatch, failure):
    """The stand-in library loads only under the C library that it was built with."""
    with (source / "fortran/Makefile").open("a") as stream:
        stream.write("\t@printf $(LIBC) > ../camb/libc.txt\n")
    with (source / "camb/__init__.py").open("a") as stream:
        stream.write("import os\nif open(__path__[0] + '/libc.txt').read() != os.environ['LIBC']:\n")
        stream.write(f"    raise {failure}('GLIBC_2.38 not found')\n")
    monkeypatch.setenv("LIBC", "new")
    assert finish(start("--source", source))[0] == 0
    monkeypatch.setenv("LIBC", "old")
    assert "another system (GLIBC_2.38 not found); run 'nukernel install camb'" in run_python(LOAD)
    assert finish(start())[0] == 0
    assert run_python(LOAD) == f"{CAMB_VERSION}\n"
    shutil.rmtree(source)
    monkeypatch.setenv("LIBC", "older")
    assert "is gone; 'nukernel install camb --reset'" in finish(start())[2]


@pytest.mark.long
def test_only_the_recombination_options_reach_make(source, monkeypatch):
    monkeypatch.setenv("SOURCE_DIR", "/elsewhere")
    monkeypatch.setenv("DRIVER", "nvidia")
    monkeypatch.chdir(source.parent)
    (source.parent / "hyrec").mkdir()
    assert "needs its source" in failure(
        source, "--source", source, "--option", "RECOMBINATION_FILES=cosmorec"
    )
    assert "is not a folder" in failure(source, "--source", source, "--option", "HYREC_PATH=nothing")
    assert "not FFLAGS" in failure(source, "--source", source, "--option", "FFLAGS=-O0")
    for arguments, expected in (
        (["--source", source], ":"),
        (["--option", "HYREC_PATH=hyrec"], f"recfast hyrec:{source.parent}/hyrec/"),
        ([], f"recfast hyrec:{source.parent}/hyrec/"),
        (["--reset", "--source", source], ":"),
    ):
        assert finish(start(*arguments))[0] == 0
        assert builds(source)[0].with_name("options.txt").read_text().strip() == expected


def test_cambs_own_dependencies_are_checked_first(source, run_python):
    script = f"""
        import sys, nukernel._cli
        sys.modules["sympy"], sys.stderr = None, sys.stdout
        sys.argv[1:] = "install", "camb", "--source", "{source}"
        nukernel._cli.main()
    """
    assert "CAMB needs sympy" in run_python(script)
    assert builds(source) == []


@pytest.mark.long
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


def test_a_camb_that_has_mended_its_own_fault_builds(source):
    path = source / "fortran/equations.f90"
    assert "EV%lmaxnut + 1" in path.read_text()
    path.write_text(path.read_text().replace("EV%lmaxnut + 1", "EV%lmaxnut - 1"))
    assert finish(start("--source", source))[0] == 0


@pytest.mark.long
def test_a_wrong_source_is_named(source):
    assert "does not exist" in failure(source, "--source", source / "nothing")
    assert "holds neither" in failure(source, "--source", source / "camb")
    (source / "camb" / ARCHIVE).write_text("something else")
    assert "SHA-256" in failure(source, "--source", source / "camb")
    (source / "fortran/Makefile").write_text("python:\n\t@echo 'Error: no such module'; false\n")
    assert "did not compile (Error: no such module)" in failure(source, "--source", source)
    (source / "camb/__init__.py").write_text('__version__ = "1.6.0"')
    assert f"not the source of CAMB {CAMB_VERSION}" in failure(source, "--source", source)


@pytest.mark.long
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
