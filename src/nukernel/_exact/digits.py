"""Large integers to and from decimal digits, with threads, the memory check and Ctrl-C."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from gmpy2 import mpz

from .._core import from_digits as compiled_from_digits
from .._core import to_digits as compiled_to_digits
from .._support import memory
from .._support.arguments import IntegerLike
from .supervisor import Cost, run

_SHORT = 20_000  # digits; GMP alone is as quick below
_SHORT_AMONG_MANY = 500  # threads can then share the integers out


def _memory(digits: int, threads: int) -> int:
    # The text, the pieces, the powers and GMP's scratch; and the transforms, each of which stops at 256 MiB.
    return (2 + threads) * memory.MIB + 5 * digits + min(6 * digits, threads * 280 * memory.MIB)


_COST = Cost(max_ell=2**62, slow_from=10**6, parallel_from=10**5, memory=_memory)


def to_digits(values: Sequence[mpz], threads: IntegerLike | None = None) -> list[bytes]:
    sizes = [value.num_digits(10) for value in values]
    short = _SHORT_AMONG_MANY if sum(sizes) > _COST.slow_from / 4 else _SHORT
    long = [value for value, size in zip(values, sizes, strict=True) if size > short]
    total = sum(size for size in sizes if size > short)
    found = iter(
        run(partial(compiled_to_digits, long), _COST, total, threads, purpose="writing every digit")
        if long
        else ()
    )
    return [
        b"-" * (value < 0) + next(found).lstrip(b"0") if size > short else str(value).encode()
        for value, size in zip(values, sizes, strict=True)
    ]


def from_digits(texts: Sequence[bytes], purpose: str) -> list[mpz]:
    """Each text is digits, after a minus sign or none."""
    long = [text.removeprefix(b"-") for text in texts if len(text) > _SHORT]
    found = (
        run(partial(compiled_from_digits, long), _COST, sum(map(len, long)), purpose=purpose) if long else []
    )
    return [
        mpz(text.decode())
        if len(text) <= _SHORT
        else -found.pop(0)
        if text.startswith(b"-")
        else found.pop(0)
        for text in texts
    ]
