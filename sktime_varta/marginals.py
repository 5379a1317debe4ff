"""Marginal families: the law that each series follows on its own."""

from sktime_varta._base.naming import publish
from sktime_varta._marginals import families as _families
from sktime_varta._marginals.families import *  # noqa: F403

__all__ = _families.__all__

publish(__name__, *map(globals().__getitem__, __all__))
