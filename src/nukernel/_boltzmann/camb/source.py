"""Gets CAMB's source: the pinned archive from pip's index, or a file or folder that the user names."""

from __future__ import annotations

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path

from .patches import CAMB_VERSION

ARCHIVE = f"camb-{CAMB_VERSION}.tar.gz"
SHA256 = "9faae0e22d35f7b9e8cd93364ea238681a86e643bc68deb720a3745680e515a5"

_PARTS = ("camb", "fortran", "forutils")
_PRODUCTS = shutil.ignore_patterns("Release*", "Debug*", "__pycache__", "*.so", "*.d", "compiler.ver", ".git")
_OFFLINE = (
    f"with no network, run 'pip download --no-deps --no-binary camb camb=={CAMB_VERSION}' elsewhere, "
    f"and pass {ARCHIVE} to 'nukernel install camb --source'"
)


def resolve(given: Path) -> Path:
    """The archive or the source tree that the user means. A download folder stands for its archive."""
    if not given.exists():
        raise ValueError(f"{given} does not exist")
    if given.is_file():
        return given
    if all((given / part).is_dir() for part in _PARTS):
        return given
    if (given / ARCHIVE).is_file():
        return given / ARCHIVE
    raise ValueError(f"{given} holds neither {ARCHIVE} nor CAMB's folders {', '.join(_PARTS)}")


def _files(tree: Path) -> Iterator[Path]:
    """All that a build takes from a source tree, relative to it."""
    for part in _PARTS:
        for folder, folders, files in os.walk(tree / part, followlinks=True):
            folders[:] = sorted(set(folders) - _PRODUCTS(folder, folders))
            for name in sorted(set(files) - _PRODUCTS(folder, files)):
                yield Path(folder, name).relative_to(tree)


def fingerprint(source: Path) -> str:
    """What tells two sources apart. An archive must be the pinned one."""
    if source.is_dir():
        digests = [
            (str(name), hashlib.sha256((source / name).read_bytes()).digest()) for name in _files(source)
        ]
        return hashlib.sha256(repr(digests).encode()).hexdigest()
    with source.open("rb") as stream:
        digest = hashlib.sha256(stream.read(1 << 24)).hexdigest()  # the archive is under 1 MB
    if digest != SHA256:
        raise ValueError(f"{source} is not {ARCHIVE}: its SHA-256 hash differs from the pinned {SHA256}")
    return digest


def download(folder: Path) -> Path:
    if importlib.util.find_spec("pip") is None:
        raise RuntimeError(f"fetching CAMB needs pip in this environment (python -m ensurepip); {_OFFLINE}")
    # With the hash in a requirements file, pip checks it before it runs any of the archive's code.
    requirement = folder / "requirement.txt"
    requirement.write_text(f"camb=={CAMB_VERSION} --hash=sha256:{SHA256}\n")
    options = ["--no-deps", "--no-binary", "camb", "--no-input", "--retries", "2", "--timeout", "20"]
    result = subprocess.run(
        [sys.executable, "-m", "pip", "download", *options, "-r", requirement, "-d", folder],
        capture_output=True,
        text=True,
        errors="replace",
    )
    if result.returncode:
        errors = [line for line in result.stderr.splitlines() if line.lower().startswith("error")]
        raise RuntimeError(f"pip could not fetch {ARCHIVE} ({' '.join(errors[-1:])}); {_OFFLINE}")
    fingerprint(folder / ARCHIVE)
    return folder / ARCHIVE


def unpack(source: Path, folder: Path) -> Path:
    """A private copy of a checked source, under `folder`."""
    tree = folder / f"camb-{CAMB_VERSION}"
    if source.is_dir():
        if f'__version__ = "{CAMB_VERSION}"' not in (source / "camb" / "__init__.py").read_text("utf-8"):
            raise ValueError(f"{source} is not the source of CAMB {CAMB_VERSION}")
        for part in _PARTS:
            (tree / part).mkdir(parents=True)
        for name in _files(source):
            (tree / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / name, tree / name)  # not its mode: a shared copy may be read-only
    else:
        with tarfile.open(source) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(folder)
    return tree
