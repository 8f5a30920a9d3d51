"""A hash of settings, in which a class or a function of the user's stands by its source.

What this cannot see, such as a data file, a repeated run may show (staleness.py).
"""

from __future__ import annotations

import hashlib
import inspect
import numbers
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

_KNOWN_BY_VERSION = ("nukernel", "cobaya", "builtins")
_PLAIN = (numbers.Number, str, bytes, os.PathLike, type(None))


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:20]


def hash_of_file(path: str) -> str | None:
    with suppress(OSError):
        return _hash(Path(path).read_bytes())
    return None


def is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in ("nukernel", "cobaya")


def _source(code: Any) -> str | None:
    """Returns the hash of the file that defines a class or a function, or None if there is no such file."""
    if (code.__module__ or "").partition(".")[0] not in _KNOWN_BY_VERSION:
        with suppress(OSError, TypeError):
            return hash_of_file(inspect.getfile(code))
    return None


def _described(value: Any) -> Any:
    """Returns nested lists of text, which are the same in every process."""
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return _hash(value.tobytes())
    if isinstance(value, Mapping | set | frozenset):
        entries = value.items() if isinstance(value, Mapping) else value
        return sorted(repr(_described(each)) for each in entries)
    if isinstance(value, list | tuple):
        return [_described(each) for each in value]
    if inspect.isfunction(value):
        return [value.__qualname__, _source(value)]
    kind = value if inspect.isclass(value) else type(value)
    return [[each.__qualname__, _source(each)] for each in kind.__mro__]


def fingerprint(value: Any) -> str:
    return _hash(repr(_described(value)).encode())
