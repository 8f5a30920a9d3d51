"""Hands the private build of CAMB out, under its own name or as `camb`."""

from __future__ import annotations

import importlib
import importlib.abc
import importlib.util
import os
import sys
from functools import cache
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from .configuration import configuration_of

_OWN_NAME = "nukernel._camb"


class _Alias(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Makes camb.x the very module nukernel._camb.x. A second copy would have classes of its own."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name.partition(".")[0] != "camb" or not importlib.util.find_spec(self._own(name)):
            return None
        return ModuleSpec(name, self)

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._own(module.__name__))

    @staticmethod
    def _own(name: str) -> str:
        return _OWN_NAME + name.removeprefix("camb")


_ALIAS = _Alias()


@cache
def default_configuration() -> dict[str, Any]:
    """Returns CAMB's global settings as they were when the build was loaded."""
    return configuration_of(importlib.import_module(_OWN_NAME))


@cache
def _build() -> Any:
    camb = importlib.import_module(_OWN_NAME)
    default_configuration()
    # GNU OpenMP's threads do not survive a fork, and a child that asked for them would wait for ever.
    os.register_at_fork(after_in_child=lambda: set_threads(1))
    return camb


def set_threads(count: int) -> None:
    _build().baseconfig.camblib.omp_set_num_threads(count)


def load_camb(*, as_camb: bool = False) -> Any:
    """CAMB with the collision term, as a module to use in place of `import camb`.

    Run `nukernel install camb` once first. Your own camb is left alone, and can be used beside it.

    With `as_camb`, every later import of `camb` or a submodule of it gives this build, in this process. That
    is for code that imports `camb` itself. It raises ImportError if the stock package is already imported.
    """
    camb = _build()
    if as_camb:
        if (stock := sys.modules.get("camb")) not in (None, camb):
            raise ImportError(
                f"the stock camb is already imported, from {getattr(stock, '__file__', 'elsewhere')}; "
                "call load_camb(as_camb=True) before anything that imports camb"
            )
        if _ALIAS not in sys.meta_path:
            sys.meta_path.insert(0, _ALIAS)
        sys.modules["camb"] = camb
    return camb
