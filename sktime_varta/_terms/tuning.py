"""The tuned constants of the calendar's terms. Limits and tolerances stand in their own modules."""

# The days on either side of a change of the clocks that show whether a series follows it.
DAYS_AROUND_A_CHANGE = 14
# A time of the week is closed if chance would give it nothing but zeros less often than this.
CHANCE_OF_A_CLOSURE = 1e-3
# The hours from an event with a time of day that have an effect of their own.
HOURS_AROUND = range(-2, 4)
# In rows longer than a week, a moving holiday may act for these days before or from its first.
LASTING_DAYS = (-30, -14, -7, 7, 14, 30)
