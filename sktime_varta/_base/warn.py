"""Warnings that point at the caller's own line."""

import sys
import warnings

from sktime_varta.exceptions import ModelWarning, VARTAWarning


def warn(message: str, category: type[VARTAWarning] = ModelWarning) -> None:
    """Warn from the first frame outside this package and sktime."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("sktime"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
