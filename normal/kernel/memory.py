"""Check that a factorisation or an eigenproblem will fit in memory, so that it fails with a message and not a crash."""

import contextlib
from pathlib import Path

from normal.common.errors import InputError

SURELY_FITS = 2**27  # bytes; for less, the system is not asked


def require_memory(needed: float, unknowns: int) -> None:
    """Raise InputError if so many bytes are not available. The number of unknowns serves for the message."""
    if needed <= SURELY_FITS:
        return
    available = available_memory()
    if needed > available:
        raise InputError(
            f"the model's {unknowns:,} unknowns need about {needed / 1e9:.1f} GB of memory, "
            f"and {available / 1e9:.1f} GB are available; solve it in parts, or on a larger machine"
        )


def available_memory() -> float:
    """Return the bytes that this process can still use, within the limits of the machine, its container and itself."""
    import psutil

    limits = [float(psutil.virtual_memory().available)]
    process = psutil.Process()
    with contextlib.suppress(OSError, ValueError):  # a container's limit
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - process.memory_info().rss)
    limit = process.rlimit(psutil.RLIMIT_AS)[0] if hasattr(psutil, "RLIMIT_AS") else 0
    if limit > 0:
        limits.append(limit - process.memory_info().vms)
    return min(limits)
