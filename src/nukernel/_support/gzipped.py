"""Writes gzip streams of decimal digits."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, cast

MAGIC = b"\x1f\x8b"
_WITH_GZIPS_HEADER = 16 + zlib.MAX_WBITS


class _Compressing:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        # Digits do not repeat, so a search for repeats would cost most of the time and gain nothing.
        self._compressor = zlib.compressobj(wbits=_WITH_GZIPS_HEADER, strategy=zlib.Z_HUFFMAN_ONLY)

    def write(self, data: bytes) -> int:
        self._stream.write(self._compressor.compress(data))
        return len(data)

    def finish(self) -> None:
        self._stream.write(self._compressor.flush())


@contextmanager
def compressing(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """A stream that can only be written to."""
    writer = _Compressing(stream)
    yield cast(IO[bytes], writer)
    writer.finish()
