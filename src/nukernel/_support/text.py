"""Reads the text files that users save, whatever their editor has made of them."""

from __future__ import annotations

import re
from pathlib import Path

import chardet

# Our files are almost all ASCII, which is too little to tell the old code pages apart.
_ENCODINGS = (
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "utf-32-le",
    "utf-32-be",
    "cp1252",
)
_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{NO-BREAK SPACE}": " ", "\ufeff": None, "\x1a": None}
)


def read_lines(path: Path, kind: str, max_bytes: int = 1 << 22) -> list[str]:
    with path.open("rb") as stream:
        data = stream.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise ValueError(f"{path} is too large to be {kind}")
    detected = chardet.detect(data, max_bytes=max_bytes, include_encodings=_ENCODINGS)
    text = data.decode(detected["encoding"] or "utf-8", "replace")
    return re.split("\r\n|\r|\n", text.translate(_TYPOGRAPHY))
