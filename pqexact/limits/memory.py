"""What the operating system says about this process's memory, in bytes."""

from __future__ import annotations

import math
import mmap
import sys
from typing import NamedTuple


class Usage(NamedTuple):
    resident: int  # really held
    reserved: int  # of the address space, which is what `ulimit -v` caps


def usage() -> Usage:
    """Zeros if the system does not say, so that nothing is refused for it."""
    try:
        with open("/proc/self/statm", "rb", buffering=0) as file:
            reserved, resident = file.read(100).split()[:2]
        return Usage(int(resident) * mmap.PAGESIZE, int(reserved) * mmap.PAGESIZE)
    except (OSError, ValueError):
        return _usage_by_psutil()


def _usage_by_psutil() -> Usage:
    try:
        import psutil

        return Usage(psutil.Process().memory_info().rss, 0)  # only Linux enforces a cap
    except Exception:  # psutil is missing, or is denied the figure
        return Usage(0, 0)


def cap() -> float:
    """The address space that this process may reserve."""
    if sys.platform != "linux":
        return math.inf
    import resource

    allowed, _ = resource.getrlimit(resource.RLIMIT_AS)
    return math.inf if allowed == resource.RLIM_INFINITY else allowed
