"""Reads the text files that users save, whatever their editor has made of them."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{NO-BREAK SPACE}": " ", "\ufeff": None, "\x1a": None}
)


def _decode(data: bytes) -> str:
    for mark, encoding in (
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF32_BE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    ):
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if b"\0" in data:  # UTF-16 without its mark
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    return data.decode("utf-8-sig", "replace")  # a legacy code page is harmless in a comment


def read_lines(path: Path, kind: str, max_bytes: int = 1 << 22) -> list[str]:
    with path.open("rb") as stream:
        data = stream.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise ValueError(f"{path} is too large to be {kind}")
    return re.split("\r\n|\r|\n", _decode(data).translate(_TYPOGRAPHY))
