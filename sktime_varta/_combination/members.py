"""The models that are combined."""

from typing import NamedTuple


class Member(NamedTuple):
    """A link, and the switches of the adaptive model that differ between members."""

    link: str
    moving_level: bool
    long_memory: bool
    fixed_seasons: bool
    volatility: bool = True

    @property
    def name(self) -> str:
        """The member in words."""
        words = [self.link, "moving level" if self.moving_level else "fixed level"]
        words += ["short memory"] * (not self.long_memory)
        words += ["no fixed season"] * (not self.fixed_seasons)
        return ", ".join(words + ["constant volatility"] * (not self.volatility))


# A fraction of all the combinations, which forecasts as well as all of them. The first one gives
# the naive forecast its plain form.
MEMBERS = (
    Member("identity", moving_level=True, long_memory=True, fixed_seasons=True),
    Member("log", moving_level=True, long_memory=True, fixed_seasons=True),
    Member("log", moving_level=True, long_memory=True, fixed_seasons=True, volatility=False),
    Member("root", moving_level=True, long_memory=True, fixed_seasons=False),
    Member("root", moving_level=True, long_memory=False, fixed_seasons=True),
    Member("log", moving_level=True, long_memory=False, fixed_seasons=False),
    Member("identity", moving_level=False, long_memory=True, fixed_seasons=True),
    Member("log", moving_level=False, long_memory=True, fixed_seasons=True, volatility=False),
    Member("root", moving_level=False, long_memory=True, fixed_seasons=False),
)
