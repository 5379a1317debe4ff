"""The tuned constants of the search for events; see "Events" in docs/model.md.

examples/benchmarks/ablation.py measures what they are worth.
"""

# Edges

# The means of this many rows before and after an edge are compared: one row suits a random walk,
# and many suit noise around a level. A series must hold `FEWEST_WINDOWS` of each.
WINDOWS, FEWEST_WINDOWS = (1, 3, 9), 8
# The chance that normal noise gives a series an edge in one window, and the efficiency of a robust,
# overlapping contrast.
FALSE_ALARMS, EFFICIENCY = 0.004, 0.8
# Large changes are habitual if more than `FEW`, or the share `RARE`, come within the factor `APART`
# of them. Those that are `GROSS` times as large, such as a code for a gap, may have `GROSS_SHARE`.
FEW, RARE, APART, GROSS, GROSS_SHARE = 8, 0.005, 2.5, 10, 0.02
# An edge is also `LOCALLY` times the median of the nearest contrasts on its more volatile side.
LOCALLY, NEAREST_CONTRASTS = 6, 9
# The share of a contrast that must come in one row.
ABRUPT = 0.4
# A change of the share `ALIKE` of its size, a cycle away, makes an edge seasonal. Dates such as the
# last Friday of a month move by up to the share `LEEWAY` of a cycle longer than `MOVING_CYCLE`.
ALIKE, LEEWAY, MOVING_CYCLE = 0.5, 0.02, 20

# The course after an edge

# An episode takes at most this share of a series' values. Nor does it last until the level would
# wander by that share of its depth anyway.
LONGEST_SHARE = 1 / 3
# The level is back within `BACK` standard deviations, kept between these shares of the depth.
BACK, BACK_SHARES = 2.5, (0.2, 0.45)
# A shift keeps this share of its size, in the values themselves and in each of the `STRETCHES`.
KEPT, STRETCHES = 0.5, 6
# A new level has settled once it has lasted the share `RARE` of the values, within these rows.
SETTLED = (3, 48)
# The standard deviations of a change that an event must have on a milder scale as well.
CLEAR = 4.5
# Among whole numbers, ties make the noise look so small that this many units would stand out.
FEW_UNITS = 4
# The share of a running total that it starts from, and of its rows that may correct it.
HARDLY = 0.05

# Runs of zeros

# A run is improbable if the series' other rows would give fewer like it than `EXPECTED`, and it is
# `LONGER` times their runs. More than `FEW` such runs are habitual.
EXPECTED, LONGER = 0.002, 3
# With a larger share of zeros in its other rows, give or take chance, a series is intermittent.
BUSY = 0.5
# A run may be longer than all other rows together only if there are this many.
MANY = 20
# Before fewer values, the zeros may be the usual level. Fewer zeros are not.
FEWEST_AFTER, FEWEST_BEFORE = 3, 5
# A run is seasonal if this share of the same rows of a neighbouring cycle are 0.
RECURS = 0.7

# Causes

# A covariate is unusual this many standard deviations from its mean, or from its last value.
UNUSUAL = 2.5
# A series responds to it if their changes correlate by this many standard errors. That
# response explains an event if it has this share of the event's size.
RESPONSE, RESPONSE_SHARE = 3.5, 0.25
# The rows by which its effect may come late.
DELAY = 2
# The calendar explains an event if it marks this share of its rows.
MARKED = 0.5
