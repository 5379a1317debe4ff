"""Events in words, for warnings and summaries."""

from collections.abc import Callable, Iterator

import numpy as np

from sktime_varta._base.naming import listed
from sktime_varta._events.events import Events, Found, Kind
from sktime_varta._problem.sample import Sample

# What a series did, and what becomes of that.
_HAPPENED = {
    Kind.OUTLIER: "has an outlier, {level:.5g} in row {first}, where {usual:.3g} was usual",
    Kind.EPISODE: "was near {level:.3g} instead of {usual:.3g} from row {first} to {last}",
    Kind.LAUNCH: "begins with zeros until its launch in row {next}",
    Kind.SHIFT: "shifted from about {usual:.3g} to {level:.3g} in row {first}",
    Kind.JUMP: "jumped from about {usual:.3g} to {level:.3g} in row {first}",
}
_OUTCOMES = {
    Kind.OUTLIER: "It is read as a gap. Set it to NaN to say so, or mark it with a covariate",
    Kind.EPISODE: "That is read as a gap. Set it to NaN to say so, or mark it with a covariate",
    Kind.LAUNCH: "They are read as gaps; set them to NaN to say so",
    Kind.SHIFT: "Forecasts keep the new level. If it will not last, mark it with a covariate",
    Kind.JUMP: (
        "It is too early to tell whether that will last, so forecasts allow for both levels. If "
        "it is an error, update with the right value; otherwise refit after a few more rows"
    ),
}


def event_notices(events: Events, sample: Sample) -> Iterator[str]:
    """Yield a message for each kind of event, which describes one and counts the others."""
    for kind, outcome in _OUTCOMES.items():
        if (found := events.listed(kind)).series.size:
            yield _notice(found, sample, outcome, "; see events_")


def doubt_notices(spared: Found, sample: Sample) -> Iterator[str]:
    """Yield a message on the gross outliers that are kept, since they may have a cause."""
    if (found := spared.where((spared.kind == Kind.OUTLIER) & spared.gross)).series.size:
        outcome = (
            "A covariate or the calendar may explain it, so it is kept and can distort the "
            "forecasts. If it is an error, set it to NaN"
        )
        yield _notice(found, sample, outcome)


def largest_event(events: Events, series: int, stamp: Callable[[int], object]) -> str:
    """Return a sentence on the largest event of a series, or nothing if it has none."""
    found = events.listed()
    if not (found := found.where(found.series == series)).series.size:
        return ""
    largest = int(np.nan_to_num(np.abs(found.level - found.usual)).argmax())
    others = len(found.series) - 1
    more = f", the largest of its {others + 1} events" if others else ""
    return f"It {_happened(found, largest, stamp)}{more}."


def _notice(found: Found, sample: Sample, outcome: str, advice: str = "") -> str:
    series, others = found.series[0], found.series[1:]
    happened = _happened(found, 0, lambda row: sample.stamp_of(row, series))
    message = f"Column {sample.names[series]!r} {happened}. {outcome}."
    if not others.size:
        return message
    names = listed([sample.names[each] for each in np.unique(others).tolist()])
    return f"{message} The same goes for {len(others)} more, in {names}{advice}."


def _happened(found: Found, entry: int, stamp: Callable[[int], object]) -> str:
    kind, first, last = (int(each[entry]) for each in (found.kind, found.first, found.last))
    return _HAPPENED[Kind(kind)].format(
        usual=found.usual[entry],
        level=found.level[entry],
        first=stamp(first),
        last=stamp(last),
        next=stamp(last + 1),
    )
