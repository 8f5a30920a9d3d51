"""Runs on disk. A file appears whole or not at all, so several fits may share a store at the same time.

STORE/SETTINGS_TAG/POINT.npz holds `version`, `messages`, and an array for each product. Format 2 adds
`about`, the JSON of an `About`, and format 3 its `is_cheap`. SETTINGS joins one hash for each part of the
settings with dots. Earlier folders are named SETTINGS-TAG, or SETTINGS in format 1, by another hash of the
settings. A repeated run alone tells whether those still serve.
"""

from __future__ import annotations

import itertools
import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._emulator.products import Products
from ..._support.files import atomic_writer

_VERSION = 3
_DIGITS = 12  # of each hash
_PREFIX = "product:"


class About(NamedTuple):
    parameters: dict[str, Any]  # all inputs, by name: numbers, lists or texts
    interacting: bool
    author: str  # the fit that made it
    files: dict[str, str | None]  # the hashes of files that must be unchanged; only earlier folders list any
    is_cheap: bool = False  # it had less than the user's accuracy


class Outcome(NamedTuple):
    products: Products  # empty in an earlier folder if the run failed
    messages: list[str]  # its warnings
    about: About | None = None


def save(path: Path, outcome: Outcome) -> None:
    assert outcome.about
    arrays = {_PREFIX + name: array for name, array in outcome.products.items()}
    about, messages = json.dumps(outcome.about._asdict()), np.array(outcome.messages, str)
    path.parent.mkdir(exist_ok=True)
    with atomic_writer(path) as stream:
        np.savez(stream, allow_pickle=False, version=_VERSION, messages=messages, about=about, **arrays)


def load(path: Path) -> Outcome | None:
    """None if it is missing or damaged."""
    damage = (FileNotFoundError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)
    with suppress(*damage), path.open("rb") as stream, np.load(stream) as stored:
        if stored["version"] in range(1, _VERSION + 1):
            names = sorted(name for name in stored.files if name.startswith(_PREFIX))
            about = About(**json.loads(str(stored["about"]))) if stored["version"] > 1 else None
            products = {name.removeprefix(_PREFIX): stored[name] for name in names}
            return Outcome(products, stored["messages"].tolist(), about)
    return None


class Store:
    """The folders for one theory's settings. Each holds runs that are known to agree with each other."""

    def __init__(self, root: Path, settings: Mapping[str, str]) -> None:
        self._root, self._parts = root, {name: each[:_DIGITS] for name, each in settings.items()}
        self._settings = ".".join(self._parts.values())

    def others(self) -> dict[Path, list[str]]:
        """Returns the folders of other settings, with the names of the parts that differ."""
        found = {}
        for folder in sorted(self._root.glob("*_*")):
            hashes = folder.name.partition("_")[0].split(".")
            if not self.has_these_settings(folder):
                pairs = itertools.zip_longest(self._parts.items(), hashes[: len(self._parts)])
                found[folder] = [name for (name, own), other in pairs if own != other]
        return found

    def folders(self) -> list[Path]:
        return [*sorted(self._root.glob(f"{self._settings}_*")), *sorted(self._root.glob("*-*"))]

    def new_folder(self) -> Path:
        return self._root / f"{self._settings}_{os.urandom(4).hex()}"

    def has_these_settings(self, folder: Path) -> bool:
        return folder.name.startswith(f"{self._settings}_")

    def of_format_1(self, key: str) -> list[Path]:
        return [path for path in sorted(self._root.glob(f"*/{key}.npz")) if path.parent.name.isalnum()]
