"""How much memory the system would still give this process."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_PROC = Path("/proc")
_CGROUP = Path("/sys/fs/cgroup")


class _Version(NamedTuple):
    limits: tuple[str, ...]
    usage: str
    reclaimable: tuple[str, ...]  # in memory.stat: what the kernel drops before it kills anything


_V1 = _Version(
    ("memory.limit_in_bytes",), "memory.usage_in_bytes", ("total_inactive_file", "total_active_file")
)
# Above memory.high nothing is killed, but the process is throttled to a crawl.
_V2 = _Version(
    ("memory.max", "memory.high"), "memory.current", ("inactive_file", "active_file", "slab_reclaimable")
)


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []


def _table(path: Path) -> dict[str, int]:
    rows = (line.split() for line in _lines(path))
    return {row[0].rstrip(":"): int(row[1]) for row in rows if len(row) > 1 and row[1].isdigit()}


def _number(path: Path) -> list[int]:
    """Nothing if the file is missing or says "max"."""
    return [int(line) for line in _lines(path) if line.strip().isdigit()]


def _mounts(version: _Version) -> Iterator[tuple[PurePosixPath, Path]]:
    """(the group at the mount's root, the mount point). In a container that group need not be /."""
    for line in _lines(_PROC / "self/mountinfo"):
        ours, _, system = (part.split() for part in line.partition(" - "))
        if (
            system[:1] == ["cgroup2"]
            if version is _V2
            else system[:1] == ["cgroup"] and "memory" in system[-1].split(",")
        ):
            root, point = (
                re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path) for path in ours[3:5]
            )
            yield PurePosixPath(root), Path(point)
    yield PurePosixPath("/"), _CGROUP if version is _V2 else _CGROUP / "memory"


def _groups() -> Iterator[tuple[_Version, Path]]:
    """The folder of this process's control group, and of each visible group above it."""
    for line in _lines(_PROC / "self/cgroup"):
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        version, group = _V1 if controllers else _V2, PurePosixPath(name)
        for root, point in _mounts(version):
            if group.is_relative_to(root):
                below = group.relative_to(root)
                yield from ((version, point / level) for level in (below, *below.parents))


def _cgroup_headrooms() -> Iterator[int]:
    for version, folder in set(_groups()):
        counters = _table(folder / "memory.stat")
        limits = [limit for name in version.limits for limit in _number(folder / name)]
        # Version 1 also reports the least limit of the groups above, which may be out of sight.
        limits += [counters[key] for key in ("hierarchical_memory_limit",) if key in counters]
        reclaimable = sum(counters.get(key, 0) for key in version.reclaimable)
        for usage in _number(folder / version.usage):
            yield from (limit - max(usage - reclaimable, 0) for limit in limits)


def _on_macos() -> int | None:
    import subprocess  # slow to import

    try:
        report = subprocess.run(["vm_stat"], capture_output=True, text=True, check=True, timeout=5).stdout
    except (OSError, subprocess.SubprocessError):
        return None
    page = re.search(r"page size of (\d+)", report)
    counts = re.findall(r"Pages (?:free|inactive|speculative): +(\d+)", report)
    return int(page[1]) * sum(map(int, counts)) if page and counts else None


def _on_machine() -> int:
    if (kibibytes := _table(_PROC / "meminfo").get("MemAvailable")) is not None:
        return kibibytes * 1024
    if (free := _on_macos() if sys.platform == "darwin" else None) is not None:
        return free
    pages = "SC_AVPHYS_PAGES" if "SC_AVPHYS_PAGES" in os.sysconf_names else "SC_PHYS_PAGES"
    return os.sysconf(pages) * os.sysconf("SC_PAGE_SIZE")


def available_memory() -> int:
    return min([_on_machine(), *_cgroup_headrooms()])
