"""Where the build of CAMB lives, and its record: what it was made from, and whether it is whole."""

from __future__ import annotations

import hashlib
import json
import os
import platform
import sys
import zlib
from pathlib import Path
from typing import NamedTuple

from . import patches

_NAME, _VERSION = "nukernel-build.json", 1
LIBRARY = "camblib.so"


def cache_folder() -> Path:
    if chosen := os.environ.get("NUKERNEL_CACHE"):
        return Path(chosen).expanduser().absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "nukernel"


def location() -> Path:
    """The Python package of the build. Its name changes with our Fortran, so no stale build is loaded."""
    ours = repr((patches.PATCHES, patches.ABSOLUTE_IMPORTS)).encode()
    digest = hashlib.sha256(ours + b"".join(path.read_bytes() for path in patches.OWN_SOURCES)).hexdigest()
    return cache_folder() / f"camb-{patches.CAMB_VERSION}-{sys.platform}-{platform.machine()}-{digest[:12]}"


class Recipe(NamedTuple):
    folder: str | None  # the user's source, or None for the pinned archive
    fingerprint: str
    options: dict[str, str]

    def same_build(self, other: Recipe) -> bool:
        return self[1:] == other[1:]

    def label(self) -> str:
        """Empty for the standard build."""
        if self.folder is None and not self.options:
            return ""
        return hashlib.sha256(json.dumps(self[1:], sort_keys=True).encode()).hexdigest()[:8]

    def __str__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.options.items())
        return f"CAMB {patches.CAMB_VERSION} from {self.folder or 'the pinned archive'}{options}"


def _checksum(path: Path) -> int | None:
    try:
        return zlib.crc32(path.read_bytes())
    except OSError:
        return None


def write(package: Path, recipe: Recipe) -> None:
    files = {path.name: _checksum(path) for path in sorted(package.iterdir()) if path.is_file()}
    (package / _NAME).write_text(
        json.dumps({"version": _VERSION, "recipe": recipe._asdict(), "files": files})
    )


def _read() -> tuple[Recipe | None, dict[str, int]]:
    try:
        record = json.loads((location() / _NAME).read_bytes())
        return Recipe(**record["recipe"]), dict(record["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return None, {}


def recipe() -> Recipe | None:
    return _read()[0]


def damage() -> str | None:
    """Loading a library that was cut short would kill the process, so its bytes are checked first."""
    folder, files = location(), _read()[1]
    if LIBRARY not in files:
        return "its record is missing"
    return next(
        (
            f"{name} is missing or has changed"
            for name, crc in files.items()
            if _checksum(folder / name) != crc
        ),
        None,
    )
