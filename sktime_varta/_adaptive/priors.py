"""What the adaptive model and its combination believe before they see any data.

A *size* is a prior standard deviation, of which only the ratios matter where the data choose the
penalty. Limits that only save time or guard the arithmetic stand beside the code that they serve.
"""

import numpy as np

# Lags

# The single lags, of which the k-th has the size 1 / k.
FIRST_LAGS = 4
# The further lags within a season only correct what the others leave.
LAG_WITHIN_SEASON = 0.1
# An exponential average stands for many lags, so it may matter nearly as much as the first.
AVERAGE = 0.6
# A drift is small beside the changes from row to row.
DRIFT = 0.3
# Series are anything from all but equal to hardly alike: multiples of these sizes around a centre.
DISTANCES_IN_POOL = np.geomspace(0.03, 1.2, 4)

# A few demands cannot show that their rate has changed, and those of real items do. So in a fixed
# level, the log weight of a row falls by this from the last to the first.
DEMAND_RECENCY = 4.0

# Effects of seasons, the calendar and covariates

# A variance that no pool has shown starts at this multiple of the noise. The search comes down in a
# step or two, but needs dozens to open a narrow prior. With more terms a row, it starts narrow.
WIDE_START, NARROW_START, CROWDED = 10.0, 0.3, 1.5
# The degrees of freedom of the prior on a series' variance: this many, and more for each of its
# own. Both are halved in a pool of `FEW_SERIES`, which is also what the priors of trends are worth.
VARIANCE_FREEDOM, VARIANCE_FREEDOM_EACH, FEW_SERIES = 2.0, 0.5, 10
# An index level or an attribute matters from this score statistic.
GROUPING_SCORE = 3.5
# Without a catalogue, covariates are fitted to the errors up to this many steps ahead. Each step
# needs its rows, or unrelated trends pass for effects.
COVARIATE_STEPS, ROWS_PER_COVARIATE_STEP = 6, 100
# In the first round, they are fitted to the distance from an average with this span.
SLOW_SPAN = 300
# Most leading indicators are useless, so the evidence for one is discounted by this.
LEAD_EVIDENCE = 0.5

# Smoothed trends

# Older rows than these say no more of how a level moves.
LEVEL_ROWS = 400

# Holt's alpha. A level that hardly moves is as likely as one that is the last value.
LEVEL_GAINS = np.linspace(0.2, 1, 7) ** 2
# Beta, as a share of alpha, with phi: a slope that moves quickly is soon forgotten. These have even
# chances, and a slope that does not move has as much as all of them.
SLOPES = (0.1, 0.95), (0.3, 0.85), (0.3, 0.97), (0.8, 0.8)
# Sizes of the slope beside an error, with even chances. Many series have none, and a few are lines.
SLOPE_SIZES = np.array([1e-3, 0.01, 0.1, 0.3, 1.0, 5.0, 100.0])

# Growth and recent errors

# The damping factors of growth in percent, which seldom lasts, with even chances.
DAMPINGS = (1.0, 0.95, 0.8)
# Series slow down alike, so their pool's log prior of a damping factor counts this many times.
DAMPING_SERIES = 10
# The chance that a drift ends in any one row, and the number of halts that this belief is worth.
HALT_HAZARD, PRIOR_HALTS = 0.01, 1.0
# The rows whose lines show the present slope, and the standard errors that it must fall short by.
SLOPE_ROWS, SLOPE_ERRORS = (12, 24), 2.0
# The chance of a level shift in any one row is one over twice the values, and at most this.
SHIFT_HAZARD = 0.005
# The scale of a shift in standard deviations, and the degrees of freedom of the errors around it.
SHIFT_SIZE, RECENT_FREEDOM = 3, 3
# A shift of the slope is this much rarer and smaller than one of the level.
SLOPE_SHIFT = 0.1

# Errors

# The level, the variance and the borrowed weights are estimates too, and cost degrees of freedom.
OTHER_FREEDOM = 3
# However alike series are, their errors tell as much of a young one's as this many of its own rows.
MOST_BORROWED_ROWS = 10.0
# Hindcasts overlap, so their errors get half the say in a member's spread from this many horizons.
SPREAD_HORIZONS = 20
# The spans of the averages of errors that spill over.
SPILLOVER_SPANS = (1.0, 4.0, 16.0)
# The mean of all series' errors is a better signal than any one of them.
SPILLOVER_OF_MEAN = 3.0

# Weights of the members

# In-sample optimism favours a fixed level, so a moving one starts with the better odds. These are
# the odds by the sum of a fixed level's lag weights, and by the effective number of rows.
MOVING_ODDS_BY_PERSISTENCE, MOVING_ODDS_BY_ROWS = {0.0: 0.2, 0.2: 2.0}, {25.0: 2.0, 60.0: 0.05}
# It also favours each degree of freedom, the more so over several steps. A loss is multiplied by
# this power of the inflation; Akaike's correction for single steps would be 1.
OPTIMISM = 4
# Series change, so the log weight of an origin falls by this from the last to the first.
RECENCY = 2.0
# Losses from few horizons are mostly luck. A difference in log loss of the temperature over their
# number to the power of the cooling changes the odds by e.
TEMPERATURE, COOLING = 0.65, 0.6
# A member's loss to the best in a pool of this many series may well be chance.
CHANCE_SERIES = 3

# Tails

# Without data, errors follow a Student t with these degrees of freedom.
TAIL_FREEDOM = 6
# The log odds of that against normal errors: a constant, and for each error a slope times the
# distance of Geary's ratio from a point between its values under the two laws.
ODDS_HEAVY, GEARY_SLOPE, GEARY_MIDPOINT = 1.0, 0.7, 0.78
# Against in-sample optimism the shape is read at the quantiles of a Student t. Its inverse degrees
# of freedom are the first number, plus the second over the number of errors plus the third.
TAIL_OPTIMISM, SMALL_SAMPLE_OPTIMISM, SMALL_SAMPLE = 0.02, 0.8, 5
# Hindcasts from neighbouring origins share rows, so each counts as this share of one.
OVERLAP = 0.7
# The errors that a prior spacing is worth: for a series like the others, and for one unlike them.
ALIKE_ERRORS, UNLIKE_ERRORS = 15.0, 2.0
# The prior log odds that a tail is like the others'.
ODDS_ALIKE = 3.0
# The errors that the belief in a mean error of 0 is worth.
UNBIASED_ERRORS = 150.0
