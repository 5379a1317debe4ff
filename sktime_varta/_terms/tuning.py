"""The tuned constants of the calendar's terms. Limits and tolerances stand in their own modules.

examples/benchmarks/ablation.py measures what each is worth.
"""

# Seasons. Saved forecasters depend on these.
# Harmonics of the level: more for a week of days, whose shape differs from day to day.
HARMONICS, WEEK_HARMONICS = 12, 36
# The prior size of a harmonic falls with this power of its number; a week's, more slowly.
HARMONIC_DECAY, WEEK_PRIOR = 1.5, 0.3
# The harmonics of the spread, and those that multiply a holiday or a covariate.
SPREAD_HARMONICS, PRODUCT_HARMONICS = 3, 6

# Holidays. Saved forecasters depend on these too.
# The prior size of a holiday's effect, by the days before or after it.
HOLIDAY_PRIORS = (1.0, 0.4, 0.2)
# The prior sizes of what it changes in the daily profile, and of what a weekend changes in it.
PRODUCT_PRIOR, WEEKEND_PRIOR = 0.7, 0.4
# The hours from an event with a time of day that have an effect of their own.
HOURS_AROUND = range(-2, 4)
# In rows longer than a week, a moving holiday may act for these days before or from its first.
LASTING_DAYS = (7, 14, 30)

# The days on either side of a change of the clocks that show whether a series follows it.
DAYS_AROUND_A_CHANGE = 14
# A time of the week is closed if chance would give it nothing but zeros less often than this.
CHANCE_OF_A_CLOSURE = 1e-3

# Cycles. A year all but comes twice in 104 weeks, which shows a season and its spread. Fewer than
# `FEW_CYCLES` need tests of their own. Products with a season take the most.
TWO_CYCLES, FEW_CYCLES, CYCLES_FOR_PRODUCTS = 1.9, 5, 40

# The periodogram.
# The noise is the median of this many frequencies, and at least this share of the mean power.
NEIGHBOURS, LEAST_NOISE = 41, 0.01
# Without ranks, this many values at either end are winsorised.
OUTLIERS = 3
# The numbers of harmonics to test together: a sine, a smooth season and a sharp one.
TESTED_HARMONICS = (1, 3, 8)
# In log-likelihood: what a harmonic must add, and the power beyond which it counts less and less.
HARMONIC_COST, SATURATION = 3.0, 30.0
# A multiple of the true period shows at most half of its harmonics, and so less than this share.
OWN_HARMONICS = 0.6

# The search for periods.
# The significance level of a calendar's season; stricter before its second cycle is over.
SEASON_LEVEL, EARLY_SEASON_LEVEL = 0.05, 0.005
# Without a calendar: the log-likelihood that a familiar period must add, and any other.
FAMILIAR_COST, PERIOD_COST = 5.0, 8.0
# Below these shares of the best gain, they are leakage from it.
FAMILIAR_SHARE, PERIOD_SHARE = 0.15, 0.6
# A whole period wins if it has this share of the gain of a fractional one beside it.
GOOD_ENOUGH = 0.8
# A cycle off the calendar must gain this log-likelihood in up to this many harmonics, and have this
# share of the variance that the calendar leaves.
STRONG_COST, STRONG_HARMONICS, STRONG_SHARE = 25.0, 24, 0.2

# The search for peaks.
# The span of the running median. A window beside a holiday may last a month, and must not move it.
MEDIAN_DAYS, MEDIAN_DAYS_BESIDE_HOLIDAYS = 49, 105
# The share of the mean that is added before the logarithm, so that zeros stay within reach.
LOG_SHIFT = 0.2
# A day with less than this share of a full day's rows is a gap.
FULL_DAY = 0.9
# Where a day is winsorised, in mean absolute deviations, and a cycle, in standard deviations.
LARGEST_DEVIATION, OUTLYING_CYCLE = 30.0, 2.5
# The widths of the windows that are tested; the last only beside a holiday.
WINDOW_DAYS = (1, 2, 4, 7, 14, 28)
# The significance level for each of the month, the year and the holidays, and the share of the
# variance that a window must explain; beyond `PEAKS_FOR_A_FEW` windows, of the average series'.
PEAK_LEVEL, PEAK_SHARE, PEAKS_FOR_A_FEW = 0.04, 0.01, 5
# Once one series has shown a window, this many standard errors are enough for another. If this
# share of the series lean the same way, all get it.
SHARED_PEAK_ERRORS, MOST_SERIES = 3.0, 0.8
