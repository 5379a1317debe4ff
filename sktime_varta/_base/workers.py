"""Running jobs for the parts of a panel, with the same warnings wherever they run."""

import threading
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

from sktime.utils.parallel import parallelize

from sktime_varta._base.naming import listed
from sktime_varta._base.progress import one_blas_thread
from sktime_varta._base.warn import kind_of, warn
from sktime_varta.exceptions import VARTAWarning

# Holds the list for the warnings of the job that a thread is running.
_thread = threading.local()


class Backend(NamedTuple):
    """One of sktime's parallel back ends."""

    name: str | None = None
    params: dict[str, Any] | None = None


SERIAL = Backend()


def run(call: Callable, jobs: Mapping[Hashable, tuple], backend: Backend) -> dict[Hashable, Any]:
    """Return ``call(*arguments)`` for each instance, whose label its errors and warnings get."""
    outcomes = _outcomes([partial(_named, key, call, *each) for key, each in jobs.items()], backend)
    instances: dict[tuple, list[Hashable]] = {}
    for key, (_, caught) in zip(jobs, outcomes, strict=True):
        for warning in dict.fromkeys(caught):
            instances.setdefault(warning, []).append(key)
    for (message, category), keys in instances.items():
        who = f"instance {keys[0]!r}" if len(keys) == 1 else f"instances {listed(keys)}"
        warn(f"In {who}: {message}", category)
    return {key: result for key, (result, _) in zip(jobs, outcomes, strict=True)}


def run_pieces(call: Callable, pieces: Sequence, backend: Backend, done: Callable) -> list:
    """Return the result of a call for each piece, of which `done` is told."""
    jobs, outcomes = [partial(call, piece) for piece in pieces], []
    size = 1 if backend.name in (None, "None") else max(len(jobs), 1)
    for start in range(0, len(jobs), size):
        outcomes += _outcomes(jobs[start : start + size], backend)
        for piece in pieces[start : start + size]:
            done(piece)
    for _, caught in outcomes:
        for warning in caught:
            warn(*warning)
    return [result for result, _ in outcomes]


@contextmanager
def naming(key: Hashable) -> Iterator[None]:
    """Put the label of an instance before the error that its data cause."""
    try:
        yield
    except (ValueError, TypeError) as error:
        kind = ValueError if isinstance(error, ValueError) else TypeError
        raise kind(f"In instance {key!r}: {error}") from error


@contextmanager
def one_warning_a_kind() -> Iterator[None]:
    """Give only the first of the warnings that differ in their particulars alone."""
    with caught_warnings() as caught:
        yield
    kinds: dict[tuple, list[str]] = {}
    for message, category in dict.fromkeys(caught):
        kinds.setdefault((kind_of(message), category), []).append(message)
    for (_, category), (first, *others) in kinds.items():
        warn(first + " The same goes for further instances." * bool(others), category)


def _outcomes(jobs: Sequence[Callable], backend: Backend) -> list[tuple[Any, list[tuple]]]:
    # A fit needs its results at once, so there is nothing to be lazy about.
    name = "dask" if backend.name == "dask_lazy" else backend.name
    if name == "dask" and not find_spec("dask"):
        raise ImportError(
            "The dask back end needs dask. Install it with: pip install 'sktime-varta[dask]'"
        )
    # Set here, the limit outlasts every job of a back end that uses threads.
    with _collecting, one_blas_thread:
        # A back end may answer in any order.
        outcomes = dict(parallelize(_job, list(enumerate(jobs)), None, name, backend.params))
    return [outcomes[number] for number in range(len(jobs))]


def _job(numbered: tuple[int, Callable], meta: None) -> tuple[int, tuple[Any, list[tuple]]]:
    number, job = numbered
    with caught_warnings() as caught:
        return number, (job(), caught)


def _named(key: Hashable, call: Callable, *arguments: Any) -> Any:
    with naming(key):
        return call(*arguments)


@contextmanager
def caught_warnings() -> Iterator[list[tuple]]:
    """Keep our warnings from the caller, and collect each as its message and class."""
    outer, _thread.caught = getattr(_thread, "caught", None), []
    try:
        with _collecting:
            yield _thread.caught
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
