"""How much more memory this process may take."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

OWN_GROUPS = Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")


@dataclass(frozen=True)
class FreeMemory:
    """What is left under a limit, in bytes. If it `is_shared`, local workers count against it too."""

    free: int
    limit: str
    is_shared: bool


def rooms() -> Iterator[FreeMemory]:
    """Yield the memory that is left under each limit on this process.

    Other programs are not counted, so that the same run gets the same answer each time.
    """
    used = psutil.Process().memory_info()
    yield FreeMemory(psutil.virtual_memory().total + psutil.swap_memory().total - used.rss, "this machine", True)
    for most in _group_limits():
        yield FreeMemory(most - used.rss, "the limit of this container or job", True)
    if sys.platform == "linux":
        import resource

        for kind, flag, taken in ((resource.RLIMIT_AS, "v", used.vms), (resource.RLIMIT_DATA, "d", used.data)):
            if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield FreeMemory(most - taken, f"the limit of this process (ulimit -{flag})", False)


def _group_limits() -> Iterator[int]:
    """Yield the memory limits of this process's Linux control group (version 1 or 2), and of each group above it."""
    for line in OWN_GROUPS.read_text().splitlines() if OWN_GROUPS.exists() else ():
        _, controllers, group = line.split(":", 2)
        if controllers in ("", "memory"):
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                with suppress(OSError, ValueError):  # no limit is "max", or no file
                    file = GROUPS / controllers / folder / ("memory.limit_in_bytes" if controllers else "memory.max")
                    yield int(file.read_text())
