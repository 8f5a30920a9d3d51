"""The JSON format of exact values, which docs/command-line.md specifies."""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import IO, Any

from .._support import memory
from .._support.arguments import IntegerLike, as_integer, describe
from .._support.files import PathLike, atomic_writer
from .digits import from_digits, to_digits
from .values import ExactAlpha, ExactValue

FORMAT = "nukernel-exact"
VERSION = 1

_QUANTITIES: dict[str, type[ExactValue | ExactAlpha]] = {"I": ExactValue, "alpha": ExactAlpha}
_PARTS = ("rational", "pi2")
BYTES_PER_DIGIT = 4  # the file, and the copies that parsing it makes
_PLACE = "@"  # of an integer in the JSON text
_MOST_MARKS = 10_000  # commas and brackets in a record, which needs about a dozen


def require_few_entries(text: str | bytes) -> None:
    """A parsed entry takes up to 30 times the memory of its text, which the check of the memory omits."""
    marks: Any = ",[{" if isinstance(text, str) else b",[{"
    if sum(map(text.count, marks)) > _MOST_MARKS:
        raise ValueError("it has far too many entries to be one exact value")


def _checksum(quantity: str, ell: object, texts: Iterable[bytes]) -> str:
    """Damage would otherwise pass as another number, and checking lowest terms costs more than I_l does."""
    crc = 0
    for field in (quantity.encode(), json.dumps(ell).encode(), *texts):
        crc = zlib.crc32(b"\n", zlib.crc32(field, crc))
    return f"{crc:08x}"


def write_record(
    stream: IO[bytes],
    value: ExactValue | ExactAlpha,
    ell: int | None,
    texts: Sequence[bytes],
    extras: Mapping[str, str],
    indent: int | None,
) -> None:
    """With the digits of its four integers."""
    quantity = "alpha" if isinstance(value, ExactAlpha) else "I"
    record = {
        "format": FORMAT,
        "version": VERSION,
        "quantity": quantity,
        "ell": ell,
        **extras,
        **{part: {"numerator": _PLACE, "denominator": _PLACE} for part in _PARTS},
        "crc32": _checksum(quantity, ell, texts),
    }
    for frame, text in zip(json.dumps(record, indent=indent).split(_PLACE), [*texts, b"\n"], strict=True):
        stream.write(frame.encode())
        stream.write(text)


def write_json(
    value: ExactValue | ExactAlpha,
    stream: IO[bytes],
    ell: int | None,
    digits: int = 30,
    threads: int | None = None,
) -> None:
    texts = to_digits([whole for pair in value for whole in pair], threads)
    write_record(stream, value, ell, texts, {"decimal": str(value.to_decimal(digits))}, indent=2)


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


def _integer_text(record: Any, part: str, key: str) -> bytes:
    given = _field(record, part, key)
    text = given.encode() if isinstance(given, str) and given.isascii() else b""
    magnitude = text.removeprefix(b"-") if key == "numerator" else text
    if not magnitude.isdigit() or (magnitude.startswith(b"0") and (key, text) != ("numerator", b"0")):
        raise ValueError(f"{part}.{key} is not a valid integer in a string: {describe(given)}")
    record[part][key] = None  # frees the second copy
    return text


def from_record(record: Any) -> ExactValue | ExactAlpha:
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
    if _field(record, "crc32") != _checksum(quantity, _field(record, "ell"), texts):
        raise ValueError("its checksum does not match, so it is damaged or was edited")
    a, b, c, d = from_digits(texts, "reading every digit")
    return _QUANTITIES[quantity]._from_pairs((a, b), (c, d))


def load_json(path: PathLike) -> ExactValue | ExactAlpha:
    """Read a file from save_json or `nukernel exact --format json`. A damaged one raises ValueError."""
    with open(os.fspath(path), "rb") as stream:
        try:
            start = stream.read(4096)
            if b"{" not in start:  # spares reading a large file of another kind
                raise ValueError("it does not start with a JSON object" if start else "it is empty")
            memory.require(
                memory.MIB + os.fstat(stream.fileno()).st_size * BYTES_PER_DIGIT, f"reading {path}"
            )
            text = start + stream.read()
            if start.startswith(b'{"format"') and b'\n{"format"' in text:
                raise ValueError("it holds a range of values, which load_json_lines reads")
            require_few_entries(text)
            try:
                record = json.loads(text)  # detects UTF-16 and byte-order marks
            except (ValueError, RecursionError) as error:
                raise ValueError(f"it is damaged or not JSON ({error})") from None
            del text
            return from_record(record)
        except ValueError as error:
            raise ValueError(f"cannot load {path}: {error}") from None
