"""Choosing each series' family."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array, Terms
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.families.links import from_free, to_free
from sktime_varta._marginals.fitting.candidates import candidates
from sktime_varta._marginals.fitting.independent import (
    ROUGH_ROUNDS,
    expected_scores,
    first_guess,
    fit_independent,
    series_logliks,
)
from sktime_varta._marginals.fitting.transform import Transform
from sktime_varta._marginals.kinds import wanders
from sktime_varta._numerics.lbfgs import ROUGH_TOLERANCE
from sktime_varta._numerics.linalg import window_moments
from sktime_varta._problem.sample import Sample

# With fewer rows, any family but the simplest would overfit.
_ROWS_PER_PARAMETER = 5
# A sample variance settles only if the fourth moment is finite.
_LEAST_TAIL_INDEX = 4
# A tail is abrupt if a value to which a normal law would give the score 4 has more than this.
_ABRUPT_SCORE = 10
# Enough to tell a persistent series from a lumpy one.
_OWN_LAGS, _ROWS_PER_LAG = 3, 20


class Trial(NamedTuple):
    """How one family did on one series; `note` says why it was ruled out, if it was."""

    series: int
    kind: str
    family: str
    loglik: float
    n_params: int
    bic: float
    note: str


def count_params(law: Family) -> int:
    """Return the number of values that were estimated for a law."""
    knots = len(getattr(law, "knots", [()])[0])
    return max(len(law.params), knots) + sum(map(len, law.effects.values()))


def choose_families(
    sample: Sample,
    which: Sequence[int],
    moving: Sequence[Mapping[str, Sequence[str]]],
    terms: Terms,
    tick: Callable[[], object],
) -> tuple[dict[int, Family], list[Trial]]:
    """Return the best law for each series in `which`, and the record of all trials.

    A family is fitted alone, and then judged by the BIC of the one-series model in which its
    scores follow an autoregression. So it must suit the steps as well as the histogram.
    """
    x, kinds, entrants = sample.y, {}, defaultdict(list)
    for series in which:
        has_trend = any("trend" in terms for terms in moving[series].values())
        kinds[series], families = candidates(x[:, series], has_trend, sample.censored[:, series])
        rows = np.isfinite(x[:, series]).sum()
        for rank, family in enumerate(families):
            guess = first_guess(family, x[:, series], moving[series])
            if not rank or _ROWS_PER_PARAMETER * count_params(guess) <= rows:
                entrants[family].append((series, guess))

    best: dict[int, tuple[float, Family]] = {}
    trials = []
    for group in entrants.values():
        for series, law, loglik, wandering in _try(group, sample, terms, tick):
            bic = count_params(law) * np.log(np.isfinite(x[:, series]).sum()) - 2 * loglik
            note = _objection(law, wandering) if np.isfinite(bic) else "no finite likelihood"
            trials.append(
                Trial(series, kinds[series], law.name, loglik, count_params(law), bic, note)
            )
            standing = np.inf if note else bic
            if series not in best or standing < best[series][0]:
                best[series] = standing, law
    return {series: law for series, (_, law) in best.items()}, sorted(trials)


def _try(
    group: list[tuple[int, Family]], sample: Sample, terms: Terms, tick: Callable[[], object]
) -> list[tuple[int, Family, float, bool]]:
    """Return each series with its law, its log-likelihood and whether its scores wander.

    The family is fitted to all of them together; if that fails, to each on its own.
    """
    members, guesses = map(list, zip(*group, strict=True))
    x, censored = sample.y[:, members], sample.censored[:, members]
    transform = Transform(guesses, x, censored, terms, [False] * len(group))
    try:
        fitted = fit_independent(transform, ROUGH_TOLERANCE, tick, ROUGH_ROUNDS)
    except np.linalg.LinAlgError:
        if len(group) == 1:
            return [(*group[0], -np.inf, False)]
        return [result for each in group for result in _try([each], sample, terms, tick)]
    logliks = series_logliks(transform, fitted.result)
    z = expected_scores(transform, fitted.result.scores)
    gains = list(map(_dependence_gain, z.T, x.T))
    laws = transform.laws_at(fitted.free)
    return list(zip(members, laws, (logliks + gains).tolist(), wanders(z).tolist(), strict=True))


def _dependence_gain(z: Array, x: Array) -> float:
    """Return what an autoregression on the scores adds to the log-likelihood."""
    z = z[np.isfinite(x), None]
    lags = min(_OWN_LAGS, len(z) // _ROWS_PER_LAG)
    moments = window_moments(z, lags) + 1e-9 * np.eye(lags + 1)
    return 0.5 * (len(z) - lags) * np.log(moments[0, 0] * np.linalg.inv(moments)[0, 0])


def _objection(law: Family, wandering: bool) -> str:
    if law._tail_index() < _LEAST_TAIL_INDEX:
        return "tail too heavy for a stable variance"
    # Such a series will leave its past range, and a huge score would spill into all forecasts.
    if wandering and _ends_abruptly(law):
        return "tail too abrupt for a series that wanders"
    return ""


def _ends_abruptly(law: Family) -> bool:
    if law.discrete or law.support[1] < np.inf:
        return False
    base = law._without_masses()
    low, high = to_free(base._value(np.array([-2.0, 2.0])), law.support)
    beyond = from_free(np.array([low, high]) + (high - low) * np.array([-0.5, 0.5]), law.support)
    return bool(np.abs(base._score(beyond)).max() > _ABRUPT_SCORE)
