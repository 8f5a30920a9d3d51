"""Builds CAMB with the collision term in the user's cache folder.

Work happens in a scratch folder, and one rename publishes it, so a build is either whole or absent.
"""

from __future__ import annotations

import contextlib
import importlib.util
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..._support.optional import require_module
from . import make, patches, source, stamp
from .make import Report
from .stamp import Recipe, cache_folder, location

_SCRATCH = ".building-"
_TEMPLATE = "HighLExtrapTemplate_lenspotentialCls.dat"
_CAMB_NEEDS = ("sympy", "packaging")  # beside NumPy and SciPy
_WAY_BACK = "'nukernel install camb --reset' returns to the standard build"


def _require_packages() -> None:
    if missing := [name for name in _CAMB_NEEDS if importlib.util.find_spec(name) is None]:
        raise ImportError(
            f"CAMB needs {' and '.join(missing)}, as in nukernel's extra [camb]: pip install "
            f"{' '.join(missing)}"
        )


def _failure_to_load() -> str | None:
    """Another process tries it, since a library cannot be unloaded."""
    command = [sys.executable, "-c", "import nukernel._camb"]
    result = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
    )
    if not result.returncode:
        return None
    return (result.stderr.strip().splitlines() or [f"exit status {result.returncode}"])[-1]


def is_usable() -> bool:
    return location().is_dir() and not _failure_to_load()


def _is_built(recipe: Recipe) -> bool:
    found = stamp.recipe()
    return found is not None and found.same_build(recipe) and is_usable()


@contextlib.contextmanager
def _one_at_a_time(report: Report) -> Iterator[None]:
    filelock = require_module("filelock")
    lock = filelock.FileLock(cache_folder() / "camb.lock")
    try:
        held = lock.acquire(timeout=0)
    except filelock.Timeout:
        report("waiting for another process that is building CAMB")
        held = lock.acquire()
    with held:
        # Only this host's: some cluster file systems keep their locks to one node.
        for abandoned in cache_folder().glob(f"{_SCRATCH}{platform.node()}+*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        yield


def _build(given: Path | None, recipe: Recipe, report: Report) -> None:
    # make cannot work under a path with spaces, which a home folder may have.
    with tempfile.TemporaryDirectory(prefix="nukernel-") as folder:
        if given is None:
            report(f"fetching {source.ARCHIVE}")
        tree = source.unpack(given or source.download(Path(folder)), Path(folder))
        patches.apply(tree)
        make.compile_library(tree, recipe.options, report)
        shutil.copyfile(tree / "fortran" / _TEMPLATE, tree / "camb" / _TEMPLATE)
        for licence in tree.glob("LICEN[CS]E*"):
            shutil.copyfile(licence, tree / "camb" / licence.name)
        stamp.write(tree / "camb", recipe)
        _publish(tree / "camb", recipe)
    if failure := _failure_to_load():
        raise RuntimeError(f"CAMB compiled, but does not load: {failure}")


def _publish(package: Path, recipe: Recipe) -> None:
    with tempfile.TemporaryDirectory(prefix=f"{_SCRATCH}{platform.node()}+", dir=cache_folder()) as scratch:
        new = shutil.copytree(package, Path(scratch, "new"))
        if location().exists() and not _is_built(recipe):
            location().rename(Path(scratch, "old"))
        try:
            Path(new).rename(location())
        except OSError:
            if not _is_built(recipe):  # otherwise a process that the lock did not reach came first
                raise


def _recipe(given: Path | None, options: dict[str, str]) -> Recipe:
    folder = str(given.absolute()) if given and given.is_dir() else None
    return Recipe(folder, source.fingerprint(given) if given else source.SHA256, options)


def install(
    given: Path | None, report: Report, options: Mapping[str, str] | None = None, *, reset: bool = False
) -> Path:
    """Build from the given source and options, unless that is done. Returns the location.

    What is not given stays as it is in the present build, unless `reset` is set.
    """
    given = source.resolve(given) if given else None
    _require_packages()
    kept = (None if reset else stamp.recipe()) or _recipe(None, {})
    chosen = make.checked_options(options or {}, from_environment=not reset) or kept.options
    recipe = _recipe(given, chosen) if given else kept._replace(options=chosen)
    if not _is_built(recipe):
        if given is None and recipe.folder:
            if not Path(recipe.folder).is_dir():
                raise RuntimeError(
                    f"the build of CAMB needs its source {recipe.folder} again, which is gone; {_WAY_BACK}"
                )
            given = source.resolve(Path(recipe.folder))
            recipe = _recipe(given, chosen)
        make.require_tools()
        cache_folder().mkdir(parents=True, exist_ok=True)
        with _one_at_a_time(report):
            if not _is_built(recipe):
                _build(given, recipe, report)
    report(f"in use: {recipe}" + f"; {_WAY_BACK}" * bool(recipe.label()))
    return location()
