"""From the forecaster's arguments, in all their forms, to checked settings."""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from sktime_varta._base.limits import (
    MAX_LAGS,
    MAX_SERIES,
    MAX_STATE,
    check_choice,
    check_count,
    check_flag,
)
from sktime_varta._base.warn import warn
from sktime_varta._data.timeline import Timeline
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.families.names import as_family
from sktime_varta._problem.settings import Settings

# What a forecaster stands for if it lacks an argument.
_DEFAULTS = {
    **{"lags": 1, "marginals": "auto", "method": "mle", "likelihood": "exact", "max_lags": None},
    **{"harmonics": "auto", "trend": False, "shrinkage": None, "parameter_uncertainty": False},
    **dict.fromkeys(["bounds", "right_censored", "left_censored", "past_covariates"]),
}


def settings_from(
    arguments: Mapping[str, Any], names: Sequence[Hashable], columns_of_X: Sequence[Hashable]
) -> Settings:
    """Check the arguments, for data with these column names."""
    arguments = {**_DEFAULTS, **arguments}
    check_count("The number of series", len(names), 1, MAX_SERIES)
    check_choice("likelihood", arguments["likelihood"], ("exact", "conditional"))
    check_choice("method", arguments["method"], ("mle", "joint", "two_step"))
    check_choice("point", arguments["point"], ("mean", "median"))

    lags, max_lags = arguments["lags"], arguments["max_lags"]
    if isinstance(lags, str):
        check_choice("lags, if not a whole number,", lags, ("aic", "bic", "hqic"))
    else:
        lags = _order("lags", lags, len(names))
    if (finds_periods := _is_auto(arguments["sp"])) and not _is_auto(arguments["harmonics"]):
        raise ValueError(
            "harmonics needs known periods. Give sp as numbers, or leave harmonics out."
        )
    periods = () if finds_periods else _periods(arguments["sp"])
    censoring = (
        *_censoring("right_censored", arguments, 1, names, columns_of_X),
        *_censoring("left_censored", arguments, -1, names, columns_of_X),
    )
    flags = [flag for _, flag, _ in censoring]
    columns_of_X = [name for name in columns_of_X if name not in flags]
    past = () if arguments["past_covariates"] is None else _names(arguments["past_covariates"])
    refuse_strangers("past_covariates", past, columns_of_X, "X")
    return Settings(
        lags=lags,
        max_lags=None if max_lags is None else _order("max_lags", max_lags, len(names)),
        families=_families(arguments["marginals"], names),
        conditional=arguments["likelihood"] == "conditional",
        two_step=arguments["method"] == "two_step",
        periods=periods,
        harmonics=_harmonics(arguments["harmonics"], periods),
        trend=check_flag("trend", arguments["trend"]),
        shrinkage=_shrinkage(arguments["shrinkage"]),
        covariates=covariates_by_series(arguments["covariates"], names, columns_of_X),
        joint=arguments["method"] == "joint",
        finds_periods=finds_periods,
        bounds=tuple(bounds_by_series(arguments["bounds"], names)),
        parameter_uncertainty=check_flag(
            "parameter_uncertainty", arguments["parameter_uncertainty"]
        ),
        verbose=bool(arguments["verbose"]),
        past_covariates=past,
        censoring=censoring,
    )


def in_rows(settings: Settings, timeline: Timeline, quiet: bool = False) -> Settings:
    """Return the settings with days, weeks and years that count only the open times."""
    counts: dict[float, int] = {}
    for period, harmonics in zip_longest(settings.periods, settings.harmonics or ()):
        if (rows := timeline.period_in_rows(period)) != period and not quiet:
            warn(
                f"y has rows only at some times of the week, so sp={period:g} is read as a "
                f"season of {rows:g} rows. Set sp={rows:g} to say so."
            )
        counts[rows] = min(harmonics or 0, int(rows // 2))
    harmonics = settings.harmonics and tuple(counts.values())
    return replace(settings, periods=tuple(counts), harmonics=harmonics)


def covariates_by_series(
    covariates: Any, names: Sequence[Hashable], columns_of_X: Sequence[Hashable]
) -> tuple[tuple[Hashable, ...], ...] | None:
    """Return the columns of X that act on each series; None for all on all."""
    if covariates is None:
        return None
    if not isinstance(covariates, Mapping):
        raise ValueError(
            f"covariates must be a dict from series to columns of X, but is {covariates!r}."
        )
    refuse_strangers("covariates", covariates, names, "y")
    lists = tuple(_names(covariates.get(name, ())) for name in names)
    refuse_strangers("covariates", dict.fromkeys(chain(*lists)), columns_of_X, "X")
    return lists


def _names(columns: Any) -> tuple[Hashable, ...]:
    return tuple(columns) if is_list_like(columns) else (columns,)


def _censoring(
    argument: str,
    arguments: Mapping[str, Any],
    side: int,
    names: Sequence[Hashable],
    columns_of_X: Sequence[Hashable],
) -> list[tuple[Hashable, Hashable, int]]:
    flags = arguments[argument]
    by_series = flags if isinstance(flags, Mapping) else dict.fromkeys(names, flags)
    if any(map(is_list_like, by_series.values())):
        raise ValueError(
            f"{argument} must be the name of a column of X, or a dict of such names by series, "
            f"but is {flags!r}."
        )
    found = [(name, flag, side) for name, flag in by_series.items() if flag is not None]
    refuse_strangers(argument, by_series, names, "y")
    refuse_strangers(argument, dict.fromkeys(flag for _, flag, _ in found), columns_of_X, "X")
    return found


def bounds_by_series(bounds: Any, names: Sequence[Hashable]) -> list[tuple[Any, Any]]:
    """Return each series' lower and upper bound, with None for one that is not given."""
    if isinstance(bounds, Mapping):
        refuse_strangers("bounds", bounds, names, "y")
        return [_bounds(bounds.get(name), f"bounds[{name!r}]") for name in names]
    return [_bounds(bounds, "bounds")] * len(names)


def _bounds(pair: Any, what: str) -> tuple[Any, Any]:
    ends = (None, None) if pair is None else tuple(pair) if is_list_like(pair) else ()
    if len(ends) == 2 and all(end is None or isinstance(end, numbers.Real) for end in ends):
        lower, upper = (None if end is None else float(end) for end in ends)
        if (-np.inf if lower is None else lower) < (np.inf if upper is None else upper):
            return lower, upper
    raise ValueError(
        f"{what} must be a pair (lower, upper) with lower < upper, such as (0, 100) or (0, None), "
        f"but is {pair!r}."
    )


def refuse_strangers(argument: str, keys: Iterable, known: Sequence[Hashable], of: str) -> None:
    """Refuse an argument that names columns which the data lack."""
    if strangers := [key for key in keys if key not in known]:
        remedy = f"Use its columns, {list(known)}." if known else f"Pass an {of} that has them."
        raise ValueError(f"{argument} names {strangers}, which {of} lacks. {remedy}")


def _order(name: str, value: object, p: int) -> int:
    lags = check_count(name, value, 0, MAX_LAGS)
    check_count(f"{name} times the number of series", lags * p, 0, MAX_STATE)
    return lags


def _families(marginals: Any, names: Sequence[Hashable]) -> tuple[Family | None, ...]:
    if isinstance(marginals, Mapping):
        refuse_strangers("marginals", marginals, names, "y")
        if missing := [name for name in names if name not in marginals]:
            raise ValueError(
                f"marginals misses the columns {missing}. Give each a family or 'auto'."
            )
        specs = [marginals[name] for name in names]
    elif isinstance(marginals, list | tuple | np.ndarray):
        if len(marginals) != len(names):
            raise ValueError(
                f"marginals lists {len(marginals)} families, but y has {len(names)} columns, "
                f"{list(names)}. Give one for each."
            )
        specs = list(marginals)
    else:
        specs = [marginals] * len(names)
    return tuple(None if _is_auto(spec) else as_family(spec) for spec in specs)


def _periods(sp: Any) -> tuple[float, ...]:
    # In sktime, a period of 1 means no season.
    periods = [period for period in np.ravel([] if sp is None else sp).tolist() if period != 1]
    if not all(isinstance(each, numbers.Real) and 2 <= float(each) < np.inf for each in periods):
        raise ValueError(f"sp must be None, 'auto' or periods of at least 2 steps, but is {sp!r}.")
    return tuple(dict.fromkeys(map(float, periods)))


def _harmonics(harmonics: Any, periods: tuple[float, ...]) -> tuple[int, ...] | None:
    if _is_auto(harmonics):
        return None
    counts = list(harmonics) if np.ndim(harmonics) else [harmonics] * len(periods)
    if len(counts) != len(periods):
        raise ValueError(f"harmonics must be 'auto', a number, or one for each of sp={periods}.")
    return tuple(
        check_count(f"harmonics for the period {period:g}", count, 0, int(period // 2))
        for period, count in zip(periods, counts, strict=True)
    )


def _shrinkage(shrinkage: Any) -> float | None:
    if _is_auto(shrinkage):
        return None
    if shrinkage is None:
        return 0.0
    if not (isinstance(shrinkage, numbers.Real) and 0 <= float(shrinkage) < np.inf):
        raise ValueError(f"shrinkage must be None, 'auto' or a number >= 0, but is {shrinkage!r}.")
    return float(shrinkage)


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"
