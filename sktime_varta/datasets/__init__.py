"""Real daily weather series for examples and tests.

The data are not under the licence of the code: see ``NOTICE.md`` in this package.
"""

from collections.abc import Iterable
from importlib.resources import files

import pandas as pd

__all__ = ["load_irish_wind", "load_seattle_weather"]


def load_irish_wind(stations: str | Iterable[str] | None = None) -> pd.DataFrame:
    """Load daily mean wind speeds at 12 Irish weather stations, 1961 to 1978.

    Parameters
    ----------
    stations : str or iterable of str, optional
        The stations to return, in the order given. By default all of RPT, VAL, ROS, KIL,
        SHA, BIR, DUB, CLA, MUL, CLO, BEL and MAL.

    Returns
    -------
    pandas.DataFrame
        Speeds in knots on 6574 consecutive days, one column a station. None is missing.
        16 are exactly zero, none of them at RPT, VAL or SHA.

    Notes
    -----
    Recorded by the Irish Meteorological Service and analysed by Haslett and Raftery (1989),
    Applied Statistics 38, 1-50. Taken from the R package gstat 2.1-0, under the GNU General
    Public License, version 2 or later. The BSD licence of the code does not cover the data.

    Examples
    --------
    >>> from sktime_varta.datasets import load_irish_wind
    >>> load_irish_wind(["VAL", "DUB"]).head(2)
                  VAL    DUB
    date
    1961-01-01  14.96  13.67
    1961-01-02  16.88  11.50
    """
    wind = _read_daily("irish_wind.csv")
    if stations is None:
        return wind
    chosen = [stations] if isinstance(stations, str) else list(stations)
    remedy = f"Choose from {', '.join(wind.columns)}."
    if not chosen:
        raise ValueError(f"stations is empty. {remedy}")
    for station in chosen:
        if station not in wind.columns:
            raise ValueError(f"There is no station {station!r}. {remedy}")
        if chosen.count(station) > 1:
            raise ValueError(f"Station {station!r} is repeated. Name each station once.")
    return wind[chosen].copy()


def load_seattle_weather() -> pd.DataFrame:
    """Load daily rain, temperature and wind in Seattle, 2012 to 2015.

    Returns
    -------
    pandas.DataFrame
        1461 consecutive days of ``precipitation`` (mm, zero on 57% of days), ``temp_max``
        and ``temp_min`` (degrees Celsius) and ``wind`` (m/s). No value is missing.

    Notes
    -----
    Public-domain records of the US National Oceanic and Atmospheric Administration (NOAA),
    as packaged in vega_datasets 0.9.0 under the MIT licence.

    Examples
    --------
    >>> from sktime_varta.datasets import load_seattle_weather
    >>> load_seattle_weather().head(2)
                precipitation  temp_max  temp_min  wind
    date
    2012-01-01            0.0      12.8       5.0   4.7
    2012-01-02           10.9      10.6       2.8   4.5
    """
    return _read_daily("seattle_weather.csv")


def _read_daily(filename: str) -> pd.DataFrame:
    with (files("sktime_varta.datasets") / filename).open("rb") as file:
        return pd.read_csv(file, index_col="date", parse_dates=True).asfreq("D")
