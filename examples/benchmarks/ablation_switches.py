"""The switches of ablation.py. Each turns off a mechanism, or gives a constant a plain value."""

from typing import Any, NamedTuple

from numpy import inf


class Switch(NamedTuple):
    """New `values` for names in the package, such as "_terms.tuning.HARMONICS".

    If they act only through one function, name it as the `probe`. A set is then forecast again
    only if that function returns something else for it.
    """

    values: dict[str, Any]
    probe: str | None = None


def calendar(probe, **constants):
    values = {f"_terms.tuning.{name}": value for name, value in constants.items()}
    return Switch(values, f"_terms.{probe}")


def model(**constants):
    return Switch({f"_adaptive.priors.{name}": value for name, value in constants.items()})


def events(**constants):
    values = {f"_events.tuning.{name}": value for name, value in constants.items()}
    return Switch(values, "_events.search.find_events")


PERIODS, PEAKS = "periods.find_periods", "peak_search.find_peaks"
TERMS, SEASONS = "calendar.Calendar.at", "calendar.Calendar.with_seasons"

SWITCHES = {
    "seasons: 6 harmonics, not 12": calendar(TERMS, HARMONICS=6),
    "seasons: more harmonics for a week": calendar(TERMS, WEEK_HARMONICS=12),
    "seasons: priors that fall with the harmonic": calendar(TERMS, HARMONIC_DECAY=0),
    "seasons: a smaller prior for a week": calendar(TERMS, WEEK_PRIOR=1),
    "seasons: 1 harmonic in the spread, not 3": calendar(TERMS, SPREAD_HARMONICS=1),
    "seasons: products with covariates": calendar(SEASONS, CYCLES_FOR_PRODUCTS=inf),
    "seasons: lengths of months": Switch(
        {"_terms.calendar._month_terms": lambda days: ()}, f"_terms.{TERMS}"
    ),
    "holidays: days around": calendar(TERMS, HOLIDAY_PRIORS=(1.0,)),
    "holidays: daily profile": calendar(TERMS, PRODUCT_PRIOR=0),
    "holidays: events at weekends": calendar(TERMS, WEEKEND_PRIOR=0),
    "holidays: hours around an event": calendar(TERMS, HOURS_AROUND=()),
    "holidays: sharing out": calendar(TERMS, LASTING_DAYS=()),
    "holidays: closed times": calendar("habits.closures", CHANCE_OF_A_CLOSURE=0),
    "periods: significance test": calendar(PERIODS, SEASON_LEVEL=inf),
    "periods: stricter before two cycles": calendar(PERIODS, EARLY_SEASON_LEVEL=0.05),
    "periods: 2 cycles, not 1.9": calendar(PERIODS, TWO_CYCLES=2),
    "periods: tests of few harmonics": calendar(PERIODS, TESTED_HARMONICS=(8,)),
    "periods: local noise": calendar(PERIODS, NEIGHBOURS=401),
    "periods: least noise": calendar(PERIODS, LEAST_NOISE=0),
    "periods: winsorising": calendar(PERIODS, OUTLIERS=0),
    "periods: cost of a harmonic": calendar(PERIODS, HARMONIC_COST=1),
    "periods: saturation": calendar(PERIODS, SATURATION=1e6),
    "periods: seasons without a first harmonic": calendar(PERIODS, OWN_HARMONICS=1),
    "periods: whole ones first": calendar(PERIODS, GOOD_ENOUGH=1),
    "periods: cycles off the calendar": calendar(PERIODS, STRONG_COST=inf),
    "periods: their sharp shapes": calendar(PERIODS, STRONG_HARMONICS=8),
    "periods: their least share": calendar(PERIODS, STRONG_SHARE=0),
    "periods: costs without dates": calendar(PERIODS, FAMILIAR_COST=0, PERIOD_COST=0),
    "periods: leakage without dates": calendar(PERIODS, FAMILIAR_SHARE=0, PERIOD_SHARE=0),
    "periods and peaks: tests for few cycles": Switch({"_terms.tuning.FEW_CYCLES": 2}),
    "peaks: all": Switch({"_terms.peak_search._MOST_PEAKS": 0}, f"_terms.{PEAKS}"),
    "peaks: significance test": calendar(PEAKS, PEAK_LEVEL=1),
    "peaks: least share": calendar(PEAKS, PEAK_SHARE=0),
    "peaks: limit for a few series": calendar(PEAKS, PEAKS_FOR_A_FEW=inf),
    "peaks: more widths than a day and a week": calendar(PEAKS, WINDOW_DAYS=(1, 7, 7)),
    "peaks: short running median": calendar(PEAKS, MEDIAN_DAYS=105),
    "peaks: long one beside holidays": calendar(PEAKS, MEDIAN_DAYS_BESIDE_HOLIDAYS=49),
    "peaks: logarithm": calendar(PEAKS, LOG_SHIFT=1e3),
    "peaks: full days only": calendar(PEAKS, FULL_DAY=1e-9),
    "peaks: winsorised days": calendar(PEAKS, LARGEST_DEVIATION=inf),
    "peaks: winsorised cycles": calendar(PEAKS, OUTLYING_CYCLE=1e9),
    "peaks: sharing among series": calendar(PEAKS, SHARED_PEAK_ERRORS=inf),
    "peaks: for all if most agree": calendar(PEAKS, MOST_SERIES=inf),
    "model: exponential averages": Switch({"_adaptive.lags._SPANS": (inf,)}),
    "model: lags within a season": Switch({"_adaptive.lags._MANY_CYCLES": inf}),
    "model: moving seasons": Switch({"_adaptive.lags.seasonal_kernels": lambda *_: None}),
    "model: first autocorrelation by level": Switch(
        {"_adaptive.fitter._FIRST_MEMORY": {True: 0.9, False: 0.9}}
    ),
    "model: recency of demands": model(DEMAND_RECENCY=0),
    "model: volatility": Switch({"_adaptive.noise._ROWS_PER_SPAN": inf}),
    "model: spillover of the mean": model(SPILLOVER_OF_MEAN=1),
    "model: other degrees of freedom": model(OTHER_FREEDOM=0),
    "growth: damping": model(DAMPINGS=(1.0,)),
    "growth: its pooling": model(DAMPING_SERIES=0),
    "growth: halts": model(HALT_HAZARD=1e-12),
    "growth: the latest slope": model(SLOPE_ROWS=()),
    "growth: recent shifts": model(SHIFT_HAZARD=1e-300),
    "weights: losses": model(TEMPERATURE=inf),
    "weights: sharper on long series": model(COOLING=0),
    "weights: the pool": model(CHANCE_SERIES=1e12),
    "weights: odds by persistence": model(MOVING_ODDS_BY_PERSISTENCE={0.0: 2.0}),
    "weights: odds by rows": model(MOVING_ODDS_BY_ROWS={0.0: 2.0}),
    "weights: optimism": model(OPTIMISM=0),
    "weights: recency": model(RECENCY=0),
    "spread: scaling by hindcasts": model(SPREAD_HORIZONS=inf),
    "tails: Student prior": model(TAIL_FREEDOM=inf),
    "tails: optimism": model(TAIL_OPTIMISM=0, SMALL_SAMPLE_OPTIMISM=0),
    "tails: overlap": model(OVERLAP=1),
    "tails: the pool": model(ODDS_ALIKE=-inf),
    "tails: shrunk mean": model(UNBIASED_ERRORS=1e-9),
    "events: all": Switch({"_events.search._FEWEST_VALUES": inf, "_events.tuning.EXPECTED": 0}),
    "events: habitual changes": events(APART=0),
    "events: local volatility": events(LOCALLY=0),
    "events: abruptness": events(ABRUPT=0),
    "events: seasonal edges": events(ALIKE=inf),
    "events: milder scale": events(CLEAR=0),
    "events: few units": events(FEW_UNITS=0),
    "events: running totals": events(HARDLY=0),
    "events: shares of the way back": events(BACK_SHARES=(0, 0.5)),
    "events: seasonal zeros": events(RECURS=inf),
}
