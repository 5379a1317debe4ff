"""What surrounds heavy work: BLAS threads, floating-point traps and a progress bar."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController


class _OneBlasThread:
    """Small products are many times slower on several threads, and workers compete for cores.

    The limit is the process's, and threadpoolctl lets only the thread that set it lift it. So the
    first thread to enter owns it until it leaves, and the others leave it alone.
    """

    def __init__(self) -> None:
        self._lock, self._limit, self._depth = threading.Lock(), ExitStack(), 0
        self._owner: int | None = None

    def __enter__(self) -> None:
        with self._lock:
            if self._owner is None:
                self._limit.enter_context(_blas().limit(limits=1))
                self._owner = threading.get_ident()
            if self._owner == threading.get_ident():
                self._depth += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            if self._owner == threading.get_ident():
                self._depth -= 1
                if not self._depth:
                    self._limit.close()
                    self._owner = None


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


one_blas_thread = _OneBlasThread()


class Progress:
    """Counts evaluations of a likelihood, or a `total` of instances, and shows them if asked to."""

    def __init__(self, verbose: bool, total: int | None = None) -> None:
        self.evaluations, self._bar = 0, None
        if verbose:
            from tqdm.auto import tqdm

            self._bar = tqdm(total=total, unit=" evaluations" if total is None else " instances")

    def stage(self, name: str) -> None:
        """Name the work that follows."""
        if self._bar is not None:
            self._bar.set_description(name)

    def __call__(self, count: int = 1) -> None:
        """Count evaluations or instances."""
        self.evaluations += count
        if self._bar is not None:
            self._bar.update(count)

    def close(self) -> None:
        """End the progress bar."""
        if self._bar is not None:
            self._bar.close()


@contextmanager
def working(verbose: bool = False, total: int | None = None) -> Iterator[Progress]:
    """Set up for a search, whose trial steps may overflow and are then rejected."""
    progress = Progress(verbose, total)
    try:
        with one_blas_thread, np.errstate(all="ignore"):
            yield progress
    finally:
        progress.close()
