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
}
