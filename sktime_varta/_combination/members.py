"""The models that are combined."""

from typing import NamedTuple

from sktime_varta._adaptive.fitter import Switches


class Member(NamedTuple):
    """A link, and the switches of the adaptive model that differ between members."""

    link: str
    moving_level: bool
    long_memory: bool
    fixed_seasons: bool
    volatility: bool = True
    # Whether the level and its slope are smoothed exponentially, as by Holt.
    smoothed_trend: bool = False

    @property
    def switches(self) -> Switches:
        """The parts of its adaptive model."""
        return Switches(
            self.moving_level, self.long_memory, self.fixed_seasons, True, self.volatility
        )

    @property
    def name(self) -> str:
        """The member in words."""
        level = "moving level" if self.moving_level else "fixed level"
        words = [self.link, "smoothed trend" if self.smoothed_trend else level]
        words += ["short memory"] * (not self.long_memory)
        words += ["no fixed season"] * (not self.fixed_seasons)
        return ", ".join(words + ["constant volatility"] * (not self.volatility))


_MOVING = Member("identity", moving_level=True, long_memory=True, fixed_seasons=True)
_SMOOTHED, _FIXED = _MOVING._replace(smoothed_trend=True), _MOVING._replace(moving_level=False)

# A fraction of all the combinations, which forecasts as well as all of them. The first one gives
# the naive forecast its plain form.
MEMBERS = (
    _MOVING,
    _MOVING._replace(link="log"),
    _MOVING._replace(link="root", fixed_seasons=False),
    _SMOOTHED,
    _SMOOTHED._replace(link="log"),
    _FIXED,
    _FIXED._replace(link="log", volatility=False),
    _FIXED._replace(link="root", fixed_seasons=False),
)
