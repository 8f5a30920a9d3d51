"""Reads the text files that users save, whatever their editor has made of them."""

from __future__ import annotations

import re
from pathlib import Path

import chardet

_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{NO-BREAK SPACE}": " ", "\ufeff": None, "\x1a": None}
)


def read_lines(path: Path, kind: str, max_bytes: int = 1 << 22) -> list[str]:
    with path.open("rb") as stream:
        data = stream.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise ValueError(f"{path} is too large to be {kind}")
    text = data.decode(chardet.detect(data, max_bytes=max_bytes)["encoding"] or "utf-8", "replace")
    return re.split("\r\n|\r|\n", text.translate(_TYPOGRAPHY))
