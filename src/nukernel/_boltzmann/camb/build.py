"""Builds CAMB with the collision term in the user's cache folder.

Work happens in a scratch folder, and one rename publishes it, so a build is either whole or absent.
"""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import os
import platform
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from . import patches, source

_STAMP = "nukernel-source.txt"
_SCRATCH = ".building-"
_TEMPLATE = "HighLExtrapTemplate_lenspotentialCls.dat"


def cache_folder() -> Path:
    if chosen := os.environ.get("NUKERNEL_CACHE"):
        return Path(chosen).expanduser().absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "nukernel"


def location() -> Path:
    """The Python package of the build. Its name changes with our Fortran, so no stale build is loaded."""
    ours = repr(patches.PATCHES).encode() + b"".join(path.read_bytes() for path in patches.OWN_SOURCES)
    digest = hashlib.sha256(ours).hexdigest()[:12]
    return cache_folder() / f"camb-{patches.CAMB_VERSION}-{sys.platform}-{platform.machine()}-{digest}"


def _is_built(fingerprint: str | None) -> bool:
    try:
        return fingerprint in ((location() / _STAMP).read_text(), None)
    except FileNotFoundError:
        return False


def _require_tools() -> None:
    if missing := [tool for tool in ("gfortran", "make") if not shutil.which(tool)]:
        raise RuntimeError(
            f"building CAMB needs {' and '.join(missing)}: try 'module load gcc', 'conda install -c "
            "conda-forge gfortran make', 'apt-get install gfortran make', 'dnf install gcc-gfortran make' "
            "or 'brew install gcc'"
        )


@contextlib.contextmanager
def _one_at_a_time(report: Callable[[str], object]) -> Iterator[None]:
    """The kernel drops this lock when its holder dies. Where there are no locks, each process builds."""
    with (cache_folder() / "camb.lock").open("a") as lock:
        with contextlib.suppress(OSError):
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                report("waiting for another process that is building CAMB")
                fcntl.flock(lock, fcntl.LOCK_EX)
            # Only this host's: some cluster file systems keep their locks to one node.
            for abandoned in cache_folder().glob(f"{_SCRATCH}{platform.node()}+*"):
                shutil.rmtree(abandoned, ignore_errors=True)
        yield


def _compile(tree: Path, report: Callable[[str], object]) -> None:
    # CLUSTER_SAFE leaves out -march=native, since a cluster's nodes share the cache but not a processor.
    command = ["make", "python", "COMPILER=gfortran", "CLUSTER_SAFE=1"]
    ignored = ("MAKEFLAGS", "FORUTILSPATH", "CAMB_BUILD_DIR")
    environment = {key: value for key, value in os.environ.items() if key not in ignored}
    lines: list[str] = []
    with subprocess.Popen(
        command,
        cwd=tree / "fortran",
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as make:
        try:
            for line in make.stdout or ():
                lines.append(line)
                words = line.split()
                if "-c" in words[:-1] and words[0] == "gfortran":
                    report(f"compiling {Path(words[words.index('-c') + 1]).name}")
        except BaseException:
            os.killpg(make.pid, signal.SIGKILL)
            raise
    if make.returncode:
        log = cache_folder() / "camb-build.log"
        log.write_text("".join(lines), "utf-8")
        cause = next((line for line in lines if "error" in line.lower().replace("-fmax-errors", "")), "")
        raise RuntimeError(f"CAMB did not compile ({cause.strip()}); the whole output is in {log}")


def _build(given: Path | None, fingerprint: str, report: Callable[[str], object]) -> None:
    # make cannot work under a path with spaces, which a home folder may have.
    with tempfile.TemporaryDirectory(prefix="nukernel-") as folder:
        if given is None:
            report(f"fetching {source.ARCHIVE}")
        tree = source.unpack(given or source.download(Path(folder)), Path(folder))
        patches.apply(tree)
        _compile(tree, report)
        shutil.copyfile(tree / "fortran" / _TEMPLATE, tree / "camb" / _TEMPLATE)
        for licence in tree.glob("LICEN[CS]E*"):
            shutil.copyfile(licence, tree / "camb" / licence.name)
        (tree / "camb" / _STAMP).write_text(fingerprint)
        _publish(tree / "camb", fingerprint)


def _publish(package: Path, fingerprint: str) -> None:
    with tempfile.TemporaryDirectory(prefix=f"{_SCRATCH}{platform.node()}+", dir=cache_folder()) as scratch:
        new = shutil.copytree(package, Path(scratch, "new"))
        if location().exists() and not _is_built(fingerprint):
            location().rename(Path(scratch, "old"))
        try:
            Path(new).rename(location())
        except OSError:
            if not _is_built(fingerprint):  # otherwise a process that the lock did not reach came first
                raise


def install(given: Path | None, report: Callable[[str], object]) -> Path:
    """Build from the given source, or else the pinned one, unless that is done. Returns the location."""
    given = source.resolve(given) if given else None
    fingerprint = source.fingerprint(given) if given else None
    if not _is_built(fingerprint):
        _require_tools()
        cache_folder().mkdir(parents=True, exist_ok=True)
        with _one_at_a_time(report):
            if not _is_built(fingerprint):
                _build(given, fingerprint or source.SHA256, report)
    return location()
