"""The warnings of this package, each with a class that can be filtered on its own.

Examples
--------
>>> import warnings
>>> from sktime_varta.exceptions import ConvergenceWarning
>>> with warnings.catch_warnings():
...     warnings.simplefilter("error", ConvergenceWarning)
"""


class VARTAWarning(UserWarning):
    """Base class of every warning of this package."""


class ConvergenceWarning(VARTAWarning):
    """An iteration stopped before it converged."""


class ModelWarning(VARTAWarning):
    """The model is doubtful for these data: a trend, an outlier, near-duplicate series."""


class ExtrapolationWarning(VARTAWarning):
    """A forecast lies far outside all that the data support."""


class SupportWarning(VARTAWarning):
    """A new value is impossible, or next to impossible, under its fitted marginal."""


class InferenceWarning(VARTAWarning):
    """Standard errors are unreliable: singular information, a boundary, shrinkage or few rows."""
