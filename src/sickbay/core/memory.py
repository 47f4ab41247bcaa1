"""The one guard against work that would not fit in memory."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from sickbay.core.errors import SickbayError

_IF_UNKNOWN = 16e9
_SYSTEM = Path("/")
# Libraries, stacks and the compiler take address space after the guard has looked.
_HEADROOM = 0.4e9
_TRIFLE = 1e5  # bytes; asking the system would take longer than work this small


def require(needed: float, remedy: str) -> None:
    """Refuse work that needs more bytes than this process can have."""
    if needed > _TRIFLE and needed > (room := available()):
        raise SickbayError(
            f"This needs about {needed / 1e9:,.1f} GB of memory, and there are {room / 1e9:,.1f}.",
            remedy,
            code="limit",
        )


def available() -> float:
    """Bytes: the least that the machine, the container and `ulimit` allow."""
    return min([_installed(), *_left_by_process_limits()])


def exhausted() -> SickbayError:
    """What to raise for a `MemoryError` that no estimate foresaw."""
    return SickbayError(
        "The memory ran out.", "Ask for fewer runs, days, people or threads.", code="limit"
    )


@cache
def _installed() -> float:
    limits = list(_container_limits(_SYSTEM))
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits, default=_IF_UNKNOWN)


def _container_limits(system: Path) -> Iterator[float]:
    """Of this process's control group and each above it, as Docker, systemd and Slurm set them."""
    groups = {"/"}
    with suppress(OSError, ValueError):
        for line in (system / "proc/self/cgroup").read_text("utf-8").splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                groups |= {group, *map(str, Path(group).parents)}
    for group in groups:
        for file in (f"{group}/memory.max", f"memory/{group}/memory.limit_in_bytes"):  # v2, v1
            with suppress(OSError, ValueError):  # it is absent, or says "max"
                yield int(Path(f"{system}/sys/fs/cgroup/{file}").read_bytes())


def _left_by_process_limits() -> Iterator[float]:
    """`ulimit -v` and `-d` count all that is mapped already, much of it never touched."""
    if sys.platform == "win32":
        return
    import resource

    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            mapped = 0
            with suppress(OSError):
                pages = int((_SYSTEM / "proc/self/statm").read_bytes().split()[field])
                mapped = pages * resource.getpagesize()
            left = max(limit - mapped, 0)
            yield max(left - _HEADROOM, left / 2)
