"""Cutting a fit or a state down to some of its series."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from sktime_varta._base.typing import Array

# The metadata of a dataclass field that is the same for all series.
SHARED = {"shared": True}


def of_series(whole: Any, which: Array | tuple) -> Any:
    """Index the first axis of each array within `whole`, unless its class has its own way."""
    if hasattr(whole, "of_series"):
        return whole.of_series(which)
    if isinstance(whole, np.ndarray):
        return whole[which]
    if is_dataclass(whole) and not isinstance(whole, type):
        own = (each.name for each in fields(whole) if not each.metadata.get("shared"))
        return replace(whole, **{name: of_series(getattr(whole, name), which) for name in own})
    if isinstance(whole, tuple):
        parts = [of_series(part, which) for part in whole]
        return whole._make(parts) if hasattr(whole, "_make") else tuple(parts)
    return whole
