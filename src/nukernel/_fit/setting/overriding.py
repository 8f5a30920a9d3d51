"""Sets an attribute of Cobaya's components for a while."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def overridden(parts: Iterable[Any], name: str, values: Iterable[Any]) -> Iterator[None]:
    """Afterwards each part has its earlier attribute again, even one that got no value here."""
    earlier = [(part, {key: each for key, each in vars(part).items() if key == name}) for part in parts]
    try:
        for (part, _), value in zip(earlier, values, strict=False):
            setattr(part, name, value)
        yield
    finally:
        for part, own in earlier:
            vars(part).pop(name, None)
            vars(part).update(own)
