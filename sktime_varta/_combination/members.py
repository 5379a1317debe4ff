"""The models that are combined."""

from typing import NamedTuple

from sktime_varta._adaptive.fitter import Switches
from sktime_varta._adaptive.traits import Traits
from sktime_varta._base.typing import Array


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

    def suits(self, traits: Traits, has_floor: Array) -> Array:
        """Mark the series for which it is worth fitting."""
        if not self.fixed_seasons:
            # Few demands get no moving season, so this member would have none at all.
            return self._replace(fixed_seasons=True).suits(traits, has_floor) & ~traits.few_demands
        if not self.moving_level:
            # Around a fixed level, plain values are needed only where no floor skews them.
            return ~traits.young & ~traits.withdrawn & ~(has_floor & (self.link == "identity"))
        # A level that one demand has lifted in logarithms has a vast mean.
        tame = ~(traits.few_demands & (self.link == "log"))
        if self.smoothed_trend:
            return tame & ~traits.long
        # Only on a long series does the volatility change the fit enough to need both.
        return tame & (~traits.young if self.volatility else traits.long)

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
    _MOVING._replace(link="log", volatility=False),
    _MOVING._replace(link="root", fixed_seasons=False),
    _SMOOTHED,
    _SMOOTHED._replace(link="log"),
    _FIXED,
    _FIXED._replace(link="log", volatility=False),
    _FIXED._replace(link="root", fixed_seasons=False),
)
