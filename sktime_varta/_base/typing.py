"""Type aliases shared by the whole package."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# An array or a number, possibly wrapped by autograd.
Traced = Any
Seed = int | np.random.Generator | None
# The value of each seasonal, trend or covariate term in each row.
Terms = Mapping[str, Array]
