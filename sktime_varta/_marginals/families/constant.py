"""The law of a series that has never varied."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families.family import Family
from sktime_varta._marginals.families.links import REAL


class Constant(Family):
    """A point mass on `value`. Its score is infinite, so the value says nothing about others."""

    name = "constant"
    parameters = {"value": REAL}
    _atoms = (True, True)

    def __init__(self, value: float) -> None:
        super().__init__(value=value)
        self.support = (value, value)

    def to_score(self, x: Array, value: Array) -> Array:
        return np.full(np.shape(x), np.inf)

    def from_score(self, z: Array, value: Array) -> Array:
        return value
