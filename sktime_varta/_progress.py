"""What surrounds heavy work: BLAS threads, floating-point traps and a progress bar."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController


class _OneBlasThread:
    """Small products are many times slower on several threads, and workers compete for cores.

    The limit is the process's, so only the last of several threads to leave lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit.enter_context(_blas().limit(limits=1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


one_blas_thread = _OneBlasThread()


class Progress:
    """Counts evaluations of a likelihood, and shows them if asked to."""

    def __init__(self, verbose: bool) -> None:
        self.evaluations, self._bar = 0, None
        if verbose:
            from tqdm.auto import tqdm

            self._bar = tqdm(unit=" evaluations")

    def stage(self, name: str) -> None:
        """Name the work that follows."""
        if self._bar is not None:
            self._bar.set_description(name)

    def __call__(self) -> None:
        """Count one evaluation."""
        self.evaluations += 1
        if self._bar is not None:
            self._bar.update()

    def close(self) -> None:
        """End the progress bar."""
        if self._bar is not None:
            self._bar.close()


@contextmanager
def working(verbose: bool = False) -> Iterator[Progress]:
    """Set up for a search, whose trial steps may overflow and are then rejected."""
    progress = Progress(verbose)
    try:
        with one_blas_thread, np.errstate(all="ignore"):
            yield progress
    finally:
        progress.close()
