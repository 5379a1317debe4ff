"""Checks of arguments, and the sizes beyond which the package refuses before it allocates."""

import numbers
from collections.abc import Sequence

import numpy as np

Levels = float | Sequence[float] | np.ndarray

MAX_SERIES = 1_000
MAX_ITEMS = 1_000_000
MAX_ASSUMED = 5_000  # values that a catalogue is given
MAX_LAGS = 1_000
MAX_STATE = 5_000  # series times lags
MAX_HORIZON = 100_000
MAX_PATHS = 10_000_000
MAX_CELLS = 200_000_000  # in a series with its gaps filled in, or in a sample of paths
# Large arrays are worked through in pieces of about this many numbers, which bounds the memory.
PIECE = 2_000_000
# A look at this many first values rules out most readings of a column, at little cost.
FIRST_FEW = 30


def check_count(name: str, value: object, least: int, most: int) -> int:
    """Return `value` if it is a whole number in the range; otherwise say what is allowed."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, but is {value!r}.")
    if int(value) > most:
        raise ValueError(f"{name} is {value:,}, beyond the limit of {most:,}. Use a smaller one.")
    return int(value)


def check_choice(name: str, value: object, choices: tuple) -> None:
    """Refuse a setting that is not among the choices."""
    if not isinstance(value, str | bool) or value not in choices:
        raise ValueError(f"{name} must be one of {list(choices)}, but is {value!r}.")


def check_levels(levels: Levels, what: str) -> np.ndarray:
    """Return quantile levels or coverages as a sorted array without repeats."""
    values = np.unique(np.asarray(levels, dtype=float))
    if not values.size or not ((values > 0) & (values < 1)).all():
        raise ValueError(
            f"{what} must be one or more numbers strictly between 0 and 1, not {levels!r}."
        )
    return values


def check_flag(name: str, value: object) -> bool:
    """Return a setting that is True or False, and refuse any other."""
    check_choice(name, bool(value) if isinstance(value, np.bool) else value, (False, True))
    return bool(value)
