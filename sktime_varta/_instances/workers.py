"""Running a call for each instance of a panel, with the same warnings wherever it runs."""

import threading
import warnings
from collections.abc import Callable, Hashable, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from sktime.utils.parallel import parallelize

from sktime_varta._base.naming import listed
from sktime_varta._base.progress import one_blas_thread
from sktime_varta._base.warn import warn
from sktime_varta.exceptions import VARTAWarning

# Holds the list for the warnings of the job that a thread is running.
_thread = threading.local()


class Backend(NamedTuple):
    """One of sktime's parallel back ends."""

    name: str | None = None
    params: dict[str, Any] | None = None


SERIAL = Backend()


def run(call: Callable, jobs: Mapping[Hashable, tuple], backend: Backend) -> dict[Hashable, Any]:
    """Return ``call(*arguments)`` for each instance."""
    # Set here, the limit outlasts every job of a back end that uses threads.
    with _collecting, one_blas_thread:
        outcomes = parallelize(_job, list(jobs.items()), {"call": call}, *backend)
    instances: dict[tuple, list[Hashable]] = {}
    for key, (_, caught) in zip(jobs, outcomes, strict=True):
        for warning in dict.fromkeys(caught):
            instances.setdefault(warning, []).append(key)
    for (message, category), keys in instances.items():
        warn(f"In {_listed(keys)}: {message}", category)
    return {key: result for key, (result, _) in zip(jobs, outcomes, strict=True)}


def _job(job: tuple[Hashable, tuple], meta: dict) -> tuple[Any, list[tuple]]:
    key, arguments = job
    outer, _thread.caught = getattr(_thread, "caught", None), []
    try:
        with _collecting:
            return meta["call"](*arguments), _thread.caught
    except (ValueError, TypeError) as error:
        kind = ValueError if isinstance(error, ValueError) else TypeError
        raise kind(f"In {_listed([key])}: {error}") from error
    finally:
        _thread.caught = outer


class _Collecting:
    """Hands our warnings to the job that gives them; the caller's filters apply afterwards.

    The filters are the process's, so only the last of several threads to leave restores them.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._filters = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                catching = warnings.catch_warnings(action="always", category=VARTAWarning)
                self._filters.enter_context(catching)
                warnings.showwarning = partial(_collect, warnings.showwarning)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._filters.close()


_collecting = _Collecting()


def _collect(show: Callable, message: Any, category: type[Warning], *place: Any) -> None:
    caught = getattr(_thread, "caught", None)
    if caught is None or not issubclass(category, VARTAWarning):
        show(message, category, *place)
    else:
        caught.append((str(message), category))


def _listed(keys: list[Hashable]) -> str:
    return f"instance {keys[0]!r}" if len(keys) == 1 else f"instances {listed(keys)}"
