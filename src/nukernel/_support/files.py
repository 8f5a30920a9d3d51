"""Atomic output files."""

from __future__ import annotations

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def atomic_writer(path: PathLike) -> Iterator[IO[bytes]]:
    """A stream that replaces the file only once all of it is on disk."""
    given = Path(path)
    if os.fspath(path).endswith((os.sep, f"{os.sep}.")) or given.is_dir():  # Path would drop the slash
        raise IsADirectoryError(
            errno.EISDIR, "names a directory; give a file in that folder", os.fspath(path)
        )
    if given.exists() and not given.is_file():  # a pipe or a device has nothing to protect
        with given.open("wb") as stream:
            yield stream
        return

    target = Path(os.path.realpath(given))  # so that a symbolic link stays one
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(given))
    temporary = target.with_name(f".nukernel-{os.urandom(6).hex()}.tmp")
    try:
        with temporary.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, temporary)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    except OSError as error:
        if error.errno and error.filename in (None, str(temporary)):
            raise OSError(error.errno, error.strerror, str(given)) from None
        raise
    finally:
        if temporary.exists():
            temporary.unlink()
