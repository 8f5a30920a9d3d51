"""Many exact values as JSON Lines: a record of the JSON format on each line, and a last that counts them."""

from __future__ import annotations

import gzip
import io
import json
import os
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from typing import IO, Any

from .._support import gzipped, memory
from .._support.files import PathLike
from .digits import to_digits
from .json_format import BYTES_PER_DIGIT, from_record, require_few_entries, write_record
from .values import ExactAlpha, ExactValue

END_FORMAT, VERSION = "nukernel-exact-end", 1
_Labelled = tuple[int, ExactValue | ExactAlpha]
_BATCH_BITS = 1 << 20  # of the numerators whose digits the threads find together
_PIECE = 1 << 22  # characters that are read before the next check of the memory


def _batches(values: Iterable[_Labelled]) -> Iterator[list[_Labelled]]:
    batch, bits = [], 0
    for labelled in values:
        batch.append(labelled)
        if (bits := bits + labelled[1].rational[0].bit_length()) > _BATCH_BITS:
            yield batch
            batch, bits = [], 0
    if batch:
        yield batch


def write_lines(
    values: Iterable[_Labelled], stream: IO[bytes], threads: int | None, on_line: Callable[[int], object]
) -> None:
    count = 0
    for batch in _batches(values):
        texts = to_digits([whole for _, value in batch for pair in value for whole in pair], threads)
        for index, (ell, value) in enumerate(batch):
            write_record(stream, value, ell, texts[4 * index : 4 * index + 4], {}, indent=None)
        count += len(batch)
        on_line(batch[-1][0])
    stream.write(json.dumps({"format": END_FORMAT, "version": VERSION, "count": count}).encode() + b"\n")


def _read_line(text: IO[str], path: PathLike) -> str:
    pieces = [text.readline(_PIECE)]
    while len(pieces[-1]) == _PIECE and not pieces[-1].endswith("\n"):
        if not pieces[0].lstrip().startswith("{"):  # spares reading a large file of another kind
            break
        memory.require((len(pieces) + 1) * _PIECE * BYTES_PER_DIGIT, f"reading {path}")
        pieces.append(text.readline(_PIECE))
    return "".join(pieces)


def _lines(path: PathLike) -> Generator[str, None, None]:
    """A gzipped file is known by its first bytes. One that was cut off ends with its last whole line."""
    with open(os.fspath(path), "rb") as raw:
        stream: Any = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(gzipped.MAGIC) else raw
        try:
            text = io.TextIOWrapper(stream, json.detect_encoding(stream.peek(4)[:4]), "replace")
            while line := _read_line(text, path):
                yield line
        except EOFError:
            yield "{"  # the start of a record that is lost
        except (gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"{path} is a damaged gzip file: {error}") from None


def _values(path: PathLike) -> Iterator[tuple[int, ExactValue | ExactAlpha]]:
    with closing(_lines(path)) as lines:
        number, count, is_closed = 0, 0, False
        for line in lines:
            number += 1
            if not line.strip():
                continue
            try:
                require_few_entries(line)
            except ValueError as error:
                raise ValueError(f"cannot load {path}, line {number}: {error}") from None
            try:
                record = json.loads(line.lstrip("\ufeff"))
            except (ValueError, RecursionError):
                if line.lstrip().startswith("{") and not line.endswith("\n"):
                    raise ValueError(
                        f"{path} was cut off in line {number}, after {count} whole values"
                    ) from None
                hint = "; load_json reads a file with one value" * (line.strip() == "{")
                raise ValueError(f"{path}, line {number}: this is damaged or not JSON Lines{hint}") from None
            try:
                if is_closed := isinstance(record, dict) and record.get("format") == END_FORMAT:
                    if record.get("version") != VERSION or record.get("count") != count:
                        raise ValueError(
                            f"this closing line follows {count} values, but reads {line.strip()[:80]}"
                        )
                    count = 0  # files may be joined end to end
                    continue
                value = from_record(record)
            except ValueError as error:
                raise ValueError(f"cannot load {path}, line {number}: {error}") from None
            count += 1
            yield record["ell"], value
    if not is_closed:
        raise ValueError(f"{path} was cut off after {count} whole values: its closing line is missing")


def load_json_lines(path: PathLike) -> Iterator[tuple[int, ExactValue | ExactAlpha]]:
    """Each ℓ and its value from a file of `nukernel exact 2..50000`, lazily.

    The file may be gzipped. One that is damaged or was cut off gives its whole lines, and then raises
    ValueError.
    """
    os.stat(os.fspath(path))  # a missing file fails now, and not at the first value
    return _values(path)
