"""Tells whether the user's own code has changed: its instructions, and the values and files that it reads.

Installed libraries stand by their names. What this cannot see, a repeated run may show (staleness.py).
"""

from __future__ import annotations

import hashlib
import inspect
import numbers
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

import numpy as np
from cobaya import Likelihood, Theory

_OURS = ("nukernel", "cobaya")
_DEEPEST = 12  # references; further in lie other libraries' caches and loggers
_PLAIN = (numbers.Number, str, bytes, os.PathLike, type(None))


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [*map(sysconfig.get_path, ("stdlib", "platstdlib")), *site.getsitepackages()]
    return (*(os.path.join(each, "") for each in (*folders, site.getusersitepackages())), "/proc/", "/sys/")


def _is_library(module: Any) -> bool:
    if module is None or module.__name__ == "__main__":
        return False
    path = getattr(module, "__file__", None)
    return module.__name__.partition(".")[0] in _OURS or path is None or path.startswith(_library_folders())


def _is_from_a_library(value: Any) -> bool:
    """A class or function from a notebook may claim any module, which then does not hold it."""
    module = sys.modules.get(getattr(value, "__module__", None) or "")
    if inspect.isfunction(value):
        return _is_library(module) and value.__code__.co_filename.startswith((*_library_folders(), "<frozen"))
    return _is_library(module) and (hasattr(module, value.__name__) or not value.__flags__ & 1 << 9)


def is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in _OURS


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(each) for each in code.co_consts if isinstance(each, CodeType)))


def _of_function(function: Any, path: tuple[int, ...]) -> Any:
    names, read = sorted(_names(function.__code__)), {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # an empty cell
            read[name] = cell.cell_contents
    read |= {name: function.__globals__[name] for name in names if name in function.__globals__}
    modules = [(name, each) for name, each in read.items() if inspect.ismodule(each)]
    seen = set()
    for prefix, module in modules:  # which grows by the submodules
        if not _is_library(module) and module not in seen:
            seen.add(module)
            used = {f"{prefix}.{name}": vars(module)[name] for name in names if name in vars(module)}
            modules += [(name, each) for name, each in used.items() if inspect.ismodule(each)]
            read |= used
    return _described([function.__code__, function.__defaults__, function.__kwdefaults__, read], path)


def _of_class(kind: type, path: tuple[int, ...]) -> Any:
    members = {
        name: each for name, each in vars(kind).items() if inspect.isfunction(each) or "__" not in name
    }
    return _described([kind.__name__, kind.__bases__, members], path)


def _described(value: Any, path: tuple[int, ...]) -> Any:
    """Nested lists of text, which are the same in every process. `path` holds the objects that led here."""
    if isinstance(value, _PLAIN):
        return repr(value)
    if id(value) in path or len(path) > 2 * _DEEPEST:
        return "..."
    path = (*path, id(value))
    if isinstance(value, np.ndarray) and value.dtype != object:
        return hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, dict):
        return sorted(repr([_described(each, path) for each in item]) for item in list(value.items()))
    if isinstance(value, set | frozenset):
        return sorted(repr(_described(each, path)) for each in value)
    if isinstance(value, list | tuple):
        return [_described(each, path) for each in value]
    if isinstance(value, CodeType):
        return _described([value.co_code, value.co_consts, value.co_names], path)
    if inspect.ismodule(value):
        return value.__name__
    if inspect.isclass(value) or inspect.isfunction(value):
        if _is_from_a_library(value) or (value.__module__ or "").partition(".")[0] in _OURS:
            return [value.__qualname__, _described(getattr(value, "__wrapped__", None), path)]
        return _of_class(value, path) if inspect.isclass(value) else _of_function(value, path)
    if isinstance(value, partial):
        return _described([value.func, value.args, value.keywords], path)
    wrapped = [
        inspect.getattr_static(value, name, None) and getattr(value, name) for name in ("__func__", "fget")
    ]
    return _described([type(value), wrapped, getattr(value, "__dict__", None)], path)


def fingerprint(value: Any) -> str:
    return hashlib.sha256(repr(_described(value, ())).encode()).hexdigest()[:20]


def hash_of_file(path: str) -> str | None:
    with suppress(OSError):
        status = os.stat(path)
        return _hash_of_version(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return None


@cache
def _hash_of_version(path: str, *_: int) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:20]


class FilesRead:
    """The files outside the libraries that a Theory opens while this is `watching`, except for its logs."""

    _active: FilesRead | None = None

    def __init__(self) -> None:
        self._read: dict[str, str | None] = {}
        self._written: set[str] = set()

    @staticmethod
    @cache
    def _install() -> None:
        def hook(event: str, arguments: tuple[Any, ...]) -> None:
            if event == "open" and (active := FilesRead._active):
                FilesRead._active = None  # the hash opens the file too
                try:
                    active._note(arguments[0], arguments[2], sys._getframe(1))
                finally:
                    FilesRead._active = active

        sys.addaudithook(hook)

    def _note(self, name: Any, flags: int, frame: FrameType | None) -> None:
        if not isinstance(name, str | os.PathLike):
            return
        path = os.path.abspath(os.fsdecode(name))
        if path.startswith(_library_folders()) or path.endswith(".pyc"):
            return
        while frame and not isinstance(frame.f_locals.get("self"), Theory):
            frame = frame.f_back
        owner = frame and frame.f_locals["self"]
        if owner is None or isinstance(owner, Likelihood) or is_ours(type(owner)):
            return
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._written.add(path)
        elif os.path.isfile(path):
            self._read.setdefault(path, hash_of_file(path))

    @contextmanager
    def watching(self, wanted: bool) -> Iterator[None]:
        """Python cannot remove the hook, so only a theory of the user's own is `wanted`."""
        if wanted:
            self._install()
            FilesRead._active = self
        try:
            yield
        finally:
            FilesRead._active = None

    def hashes(self) -> dict[str, str | None]:
        return {path: found for path, found in self._read.items() if path not in self._written}
