"""The JSON format of exact values, which docs/command-line.md specifies."""

from __future__ import annotations

import json
import os
import re
import zlib
from collections.abc import Iterable
from typing import IO, Any

from gmpy2 import mpz

from .._support import memory
from .._support.arguments import IntegerLike, as_integer, describe
from .._support.files import PathLike, atomic_writer
from .values import ExactAlpha, ExactValue

FORMAT = "nukernel-exact"
VERSION = 1

_QUANTITIES: dict[str, type[ExactValue | ExactAlpha]] = {"I": ExactValue, "alpha": ExactAlpha}
_PARTS = ("rational", "pi2")
_BYTES_PER_DIGIT = 6  # the text, its copies and GMP's conversion


def _checksum(fields: Iterable[object]) -> str:
    """Damage would otherwise pass as another number, and checking lowest terms costs more than I_l does."""
    crc = 0
    for field in fields:
        crc = zlib.crc32(f"{field}\n".encode(), crc)
    return f"{crc:08x}"


def write_json(value: ExactValue | ExactAlpha, stream: IO[bytes], ell: int | None, digits: int = 30) -> None:
    bits = sum(whole.bit_length() for pair in value for whole in pair)
    memory.require(memory.MIB + bits // 3 * _BYTES_PER_DIGIT, "writing every digit")
    quantity = "alpha" if isinstance(value, ExactAlpha) else "I"
    texts = [[str(whole) for whole in pair] for pair in value]
    record = {
        "format": FORMAT,
        "version": VERSION,
        "quantity": quantity,
        "ell": ell,
        "decimal": str(value.to_decimal(digits)),
        **{
            part: {"numerator": top, "denominator": bottom}
            for part, (top, bottom) in zip(_PARTS, texts, strict=True)
        },
        "crc32": _checksum([quantity, json.dumps(ell), *texts[0], *texts[1]]),
    }
    for chunk in json.JSONEncoder(indent=2).iterencode(record):
        stream.write(chunk.encode())
    stream.write(b"\n")


def save_json(value: ExactValue | ExactAlpha, path: PathLike, *, ell: IntegerLike | None = None) -> None:
    """Write an exact value atomically, as `nukernel exact --format json` does. `ell` is only a label."""
    if not isinstance(value, ExactValue | ExactAlpha):
        raise TypeError(f"value must be an ExactValue or an ExactAlpha, got {describe(value)}")
    label = None if ell is None else as_integer(ell, "ell")
    with atomic_writer(path) as stream:
        write_json(value, stream, label)


def _field(record: Any, *keys: str) -> Any:
    for key in keys:
        if not isinstance(record, dict) or key not in record:
            raise ValueError(f"it has no field {'.'.join(keys)}")
        record = record[key]
    return record


def _integer_text(record: Any, part: str, key: str) -> str:
    text = _field(record, part, key)
    if not isinstance(text, str) or not re.fullmatch(
        "0|-?[1-9][0-9]*" if key == "numerator" else "[1-9][0-9]*", text
    ):
        raise ValueError(f"{part}.{key} is not a valid integer in a string: {describe(text)}")
    return text


def _from_record(record: Any) -> ExactValue | ExactAlpha:
    if (name := _field(record, "format")) != FORMAT:
        raise ValueError(f"its format is {describe(name)}, not {FORMAT!r}")
    version = _field(record, "version")
    if isinstance(version, bool) or not isinstance(version, int | float):
        hint = "; remove the quotes" if isinstance(version, str) else ""
        raise ValueError(
            f"its version must be a number such as {VERSION}, not {json.dumps(version)[:40]}{hint}"
        )
    if version != VERSION:
        raise ValueError(f"its format version is {describe(version)}, and this nukernel reads {VERSION}")
    quantity = _field(record, "quantity")
    if quantity not in list(_QUANTITIES):
        raise ValueError(f"its quantity is {describe(quantity)}, not 'I' or 'alpha'")
    texts = [_integer_text(record, part, key) for part in _PARTS for key in ("numerator", "denominator")]
    if _field(record, "crc32") != _checksum([quantity, json.dumps(_field(record, "ell")), *texts]):
        raise ValueError("its checksum does not match, so it is damaged or was edited")
    a, b, c, d = map(mpz, texts)
    return _QUANTITIES[quantity]._from_pairs((a, b), (c, d))


def load_json(path: PathLike) -> ExactValue | ExactAlpha:
    """Read a file from save_json or `nukernel exact --format json`. A damaged one raises ValueError."""
    with open(os.fspath(path), "rb") as stream:
        try:
            start = stream.read(4096)
            if b"{" not in start:  # spares reading a large file of another kind
                raise ValueError("it does not start with a JSON object" if start else "it is empty")
            memory.require(
                memory.MIB + os.fstat(stream.fileno()).st_size * _BYTES_PER_DIGIT, f"reading {path}"
            )
            try:
                record = json.loads(start + stream.read())  # detects UTF-16 and byte-order marks
            except (ValueError, RecursionError) as error:
                raise ValueError(f"it is damaged or not JSON ({error})") from None
            return _from_record(record)
        except ValueError as error:
            raise ValueError(f"cannot load {path}: {error}") from None
