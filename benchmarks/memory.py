"""The memory that a command takes."""

import time
from contextlib import suppress

import psutil


def peak_bytes(process: psutil.Popen, every: float) -> int:
    """Wait for a process, and return its peak memory, summed with that of its children.

    It is read every so many seconds.
    """
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(every)
    return peak
