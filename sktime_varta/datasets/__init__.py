"""Real daily weather series for examples and tests.

The data are not under the licence of the code: see ``NOTICE.md`` in this package.
"""

from sktime_varta.datasets._loaders import load_irish_wind, load_seattle_weather

__all__ = ["load_irish_wind", "load_seattle_weather"]
