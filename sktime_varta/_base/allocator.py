"""Keeping freed memory at hand during a fit, in a process that was told to give it back at once.

dask starts its workers so. glibc then asks the kernel anew for every temporary array, which can
make a fit three times as slow.
"""

import ctypes
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager

# The numbers of glibc's two thresholds, and the default of that for a mapping of its own.
_TRIM, _MAP, _DEFAULT_MAP = -1, -3, 2**17
# An ordinary process raises them by itself, up to these sizes.
_RAISED = {_TRIM: 2**26, _MAP: 2**25}


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Give the allocator the thresholds of an ordinary process, and then those it started with."""
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if not trim.isdigit() or "MALLOC_MMAP_THRESHOLD_" in os.environ or not _has_glibc():
        yield
        return
    _set(_RAISED)
    try:
        yield
    finally:
        _set({_TRIM: int(trim), _MAP: _DEFAULT_MAP})


def _has_glibc() -> bool:
    return platform.libc_ver()[0] == "glibc"


def _set(thresholds: dict[int, int]) -> None:
    for number, size in thresholds.items():
        ctypes.CDLL(None).mallopt(number, size)
