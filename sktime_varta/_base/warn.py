"""Warnings that point at the caller's own line, and by default show once there."""

import re
import sys
import warnings
from types import CodeType, FrameType

from sktime_varta.exceptions import ModelWarning, VARTAWarning

# What differs between the folds of a backtest: lists of names, and numbers and time stamps. The
# name or the number of a single column is kept, as the first group.
_PARTICULARS = re.compile(
    r"((?<!\w)'[^']*'|[Cc]olumn \d+)|\[.*?\](?: and \d+ more)?|-?\d[\d.,:/+eQ -]*"
)


def warn(message: str, category: type[VARTAWarning] = ModelWarning) -> None:
    """Warn from the first frame outside this package and sktime."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("sktime"):
        frame, level = frame.f_back, level + 1
    if _shows_repeats(message, category, frame) or _shown.is_new(message, category, frame):
        warnings.warn(message, category, stacklevel=level)


def kind_of(message: str) -> str:
    """Return a message without its particulars, the names of an instance's columns included."""
    return _PARTICULARS.sub("", re.sub(r"of instance \(.*?\)", "of instance ", message))


class _Shown:
    """The kinds of warning that each line has shown under the filters now in force.

    Python's own record is by the exact text, and is wiped whenever any library enters
    `catch_warnings`, as pandas and sktime do in every fold. This one outlasts such a block, and
    starts anew inside one.
    """

    def __init__(self) -> None:
        self._filters: object = None
        self._kinds: dict[tuple, CodeType] = {}

    def is_new(self, message: str, category: type[Warning], frame: FrameType) -> bool:
        """Record a warning, and return whether it is the first of its kind."""
        if self._filters is not warnings.filters:
            self._filters, self._kinds = warnings.filters, {}
        # A notebook's cell is compiled anew each time it runs, and so warns anew.
        kind = _PARTICULARS.sub(r"\1", message), category, frame.f_code.co_filename, frame.f_lineno
        is_new = self._kinds.get(kind) is not frame.f_code
        self._kinds[kind] = frame.f_code
        return is_new


_shown = _Shown()


def _shows_repeats(message: str, category: type[Warning], frame: FrameType) -> bool:
    """Return whether the filter that applies wants every warning, as "always" and "error" do."""
    # From Python 3.14 on, the filters may be kept where they cannot be read.
    if getattr(sys.flags, "context_aware_warnings", False):
        return True
    for action, text, kind, module, line in warnings.filters:
        if (
            issubclass(category, kind)
            and _matches(text, message)
            and _matches(module, frame.f_globals.get("__name__", ""))
            and line in (0, frame.f_lineno)
        ):
            return action not in ("default", "module", "once")
    return False


def _matches(pattern: re.Pattern | str | None, text: str) -> bool:
    if isinstance(pattern, re.Pattern):
        return bool(pattern.match(text))
    return pattern in (None, text)
