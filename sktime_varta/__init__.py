"""Calibrated probabilistic forecasts of related, non-Gaussian time series."""

__version__ = "0.1.0"
