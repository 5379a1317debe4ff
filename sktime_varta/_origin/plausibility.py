"""Last checks that new values, covariates and forecasts lie where the data support the model."""

from collections.abc import Callable, Iterator, Sequence
from itertools import compress

import numpy as np

from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._data import checks
from sktime_varta._data.record import Record
from sktime_varta._latent.forecast import Forecast
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.laws import supports_of_laws
from sktime_varta._marginals.reading import (
    correction_cells,
    first_ends,
    impossible_cells,
    score_bounds,
)
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.sample import Exogenous
from sktime_varta._problem.settings import Settings
from sktime_varta.exceptions import ExtrapolationWarning, SupportWarning

# The ends of the central 90% interval are checked.
_ENDS = np.array([0.05, 0.95])[:, None, None]
# So many times the data's range beyond it; for values from 0 up, ten times their maximum.
_RANGES = 9
# Most forecasts are cleared by so few of the last rows, which spares reading the rest.
_RECENT_ROWS = 100
# The range of fewer rows is no yardstick.
_FEWEST_ROWS = 5
# The quantile that safety stocks and alarms use.
_LEVEL = 0.99


def warn_of_doubts(
    forecast: Forecast, rows: Array, exogenous: Exogenous, origin: Origin, asked: Settings
) -> None:
    """Warn of whatever lies beyond what the data support, in a forecast or in its covariates."""
    warn_of_far_covariates(origin, exogenous)
    warn_if_wild(forecast, rows, origin)
    warn_of_guessed_ceilings(forecast, origin, asked)


def warn_if_wild(forecast: Forecast, rows: Array, origin: Origin) -> None:
    """Warn of the series whose interval in some row reaches far beyond their values."""
    ends, record = forecast.ppf(_ENDS), origin.record
    for start in (max(origin.stop - _RECENT_ROWS, 0), 0):
        x = record.read(start, max(origin.stop, 1))[0]
        least, most = np.fmin.reduce(x), np.fmax.reduce(x)
        spread = np.where(most > least, most - least, np.maximum(np.abs(most), 1))
        # An effect that other items have shown may well take an item out of its own range.
        borrows = record.keys is not None and bool(record.covariate_names)
        reach = _RANGES * np.maximum(spread, borrows * np.abs(most))
        if not (wild := ~((ends >= least - reach) & (ends <= most + reach))).any():
            return
    has_range = np.isfinite(x).sum(axis=0) >= _FEWEST_ROWS
    for series, others in _first_of(wild.any(axis=(0, 1)) & has_range, record):
        row, end = np.argwhere(wild[..., series].T)[0]
        warn(
            f"The 90% interval of column {record.names[series]!r} reaches "
            f"{ends[end, row, series]:.3g} in row {record.stamp_of(rows[row], series)}, far "
            f"outside its values so far, {least[series]:.3g} to {most[series]:.3g}. Do not rely "
            "on it: shorten the horizon, check X and the last rows, or state bounds, which "
            f"AutoVARTA takes.{others}",
            ExtrapolationWarning,
        )


def warn_of_guessed_ceilings(forecast: Forecast, origin: Origin, asked: Settings) -> None:
    """Warn if a ceiling cuts a forecast, unless it was `asked` for or a value has reached it."""
    ceilings = supports_of_laws(origin.model.marginals)[1]
    if np.isinf(ceilings).all():
        return
    guessed = np.array([family is None for family in asked.families])
    if asked.bounds:
        guessed &= np.isnan(np.array(asked.bounds, float)[:, 1])
    highest = np.fmax.reduce(origin.record.read(0, max(origin.stop, 1))[0])
    warn_if_capped(forecast.ppf, np.where(guessed, ceilings, np.inf), highest, origin.record.names)


def warn_if_capped(ppf: Callable, ceilings: Array, highest: Array, names: Sequence) -> None:
    """Warn of the series whose quantiles press against a ceiling above their `highest` value."""
    if not (unreached := np.isfinite(ceilings) & (highest < ceilings)).any():
        return
    # A law may bend away from its ceiling and never touch it, so halfway there counts.
    capped = unreached & (ppf(_LEVEL) > (highest + ceilings) / 2).any(axis=0)
    if names := list(compress(names, capped)):
        warn(
            f"The forecasts of {listed(names)} are cut off at a ceiling that was guessed from the "
            "values, though none has reached it. To keep or lift it, give AutoVARTA "
            f"bounds=(0, {ceilings[capped][0]:g}) or bounds=(0, numpy.inf), or name the marginals "
            "of VARTAForecaster.",
            SupportWarning,
        )


def warn_of_outliers(origin: Origin, since: int) -> None:
    """Warn of the series that the filter followed to an outlier in the row `since` or later."""
    if origin.outliers is None:
        return
    record, limit = origin.record, origin.model.copulas[0].latent.outlier_limit
    for series, others in _first_of(origin.outliers >= max(since, 0), record):
        row = origin.outliers[series]
        warn(
            f"Column {record.names[series]!r} has {record.read(row, row + 1)[0][0, series]:g} in "
            f"row {record.stamp_of(row, series)}, over {limit:g} standard deviations from its "
            "forecast, so later forecasts are pulled towards it and widened. If it is an error, "
            f"update with the right value; if the series has changed, refit.{others}"
        )


def warn_of_far_covariates(origin: Origin, exogenous: Exogenous) -> None:
    """Warn of the first covariate that lies beyond the reach of its effect."""
    ahead, record = exogenous[exogenous.rows >= origin.stop], origin.record
    for cell in np.argwhere(origin.model.copulas[0].latent.beyond_reach(ahead))[:1]:
        row, *series, column = cell
        stamp = record.stamp_of(ahead.rows[row], *series)
        whose = "".join(f" of {record.names[each]!r}" for each in series)
        warn(
            f"Column {record.sample(0).covariate_sources[column]!r} of X has "
            f"{ahead.covariates[*cell]:g} in row {stamp}{whose},"
            " so far outside its training values that no series has shown its effect there. It "
            "stops growing, and is 0 if the column never varied. Check it, or refit once such "
            "values have been seen.",
            ExtrapolationWarning,
        )


def _first_of(marked: Array, record: Record) -> Iterator[tuple[int, str]]:
    """Yield the first marked series, if there is one, with a sentence that names the others."""
    if series := np.flatnonzero(marked).tolist():
        names = [record.names[each] for each in series[1:]]
        yield series[0], f" The same goes for {listed(names)}." * bool(names)


def warn_of_unsupported(
    model: CopulaModel, record: Record, start: int, stop: int, named: Sequence[Family | None]
) -> None:
    """Say how such values in some rows of a record are read.

    A family that the user `named` is taken to allow for a first zero.
    """
    (x, exogenous), names = record.read(start, stop), record.names
    laws = model.marginals
    lower, upper = score_bounds(model.laws(exogenous), x, exogenous.censored)
    far = (lower > model.score_limit) | (upper < -model.score_limit)
    unmet = first_ends(laws, x)
    unmet[:, [series for series, family in enumerate(named) if family]] = False

    impossible = impossible_cells(laws, x)

    def problem(series: int) -> str:
        marked = next(each for each in (impossible, far, unmet) if each[:, series].any())
        law, name, row = laws[series], names[series], int(marked[:, series].argmax())
        value, stamp = x[row, series], record.stamp_of(start + row, series)
        if marked is impossible:
            return checks.impossibility(law, value, name, stamp)
        return (
            f"Column {name!r} has {value:g} in row {stamp}, which has "
            f"{'a chance below 1e-300' if marked is far else 'no chance'} under its {law.name} "
            "marginal."
        )

    corrected = np.any(correction_cells(laws, x), axis=0)
    ruled_out = np.any(impossible | far | unmet, axis=0) & ~corrected
    for marked, advice in (
        (ruled_out, "It is read as the nearest possible value. Refit, or set it to NaN."),
        (corrected, "It is taken for a correction of earlier counts, and read as a gap."),
    ):
        for series, others in _first_of(marked, record):
            warn(f"{problem(series)} {advice}{others}", SupportWarning)
