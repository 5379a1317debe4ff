"""Choosing each series' family."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sktime_varta._marginals.families import (
    Beta,
    BoundInflated,
    Exponential,
    Family,
    Gamma,
    GeneralizedGamma,
    LogNormal,
    NegativeBinomial,
    Normal,
    Poisson,
    Rounded,
    SinhArcsinh,
    StudentT,
    Weibull,
    ZeroInflated,
)
from sktime_varta._marginals.fitting.independent import (
    ROUGH_ROUNDS,
    ROUGH_TOLERANCE,
    expected_scores,
    first_guess,
    fit_independent,
    series_logliks,
)
from sktime_varta._marginals.fitting.transform import Transform
from sktime_varta._numerics.linalg import window_moments
from sktime_varta._typing import Array, Terms

# From this share of the values on, an end of the range is a point mass and not a small value.
_ATOM_SHARE = 0.02
# Whole numbers with a larger median are as good as continuous.
_LARGE_COUNT = 1000
# Enough to tell a persistent series from a lumpy one.
_OWN_LAGS = 3


class Trial(NamedTuple):
    """How one family did on one series; `note` says why it was ruled out, if it was."""

    series: int
    kind: str
    family: str
    loglik: float
    n_params: int
    bic: float
    note: str


def candidates(x: Array) -> tuple[str, list[Family]]:
    """Name the kind of a series, and list its families, the simplest first.

    Within a kind, all families read each value alike, as a density or as a probability.
    """
    values, counts = np.unique(x[~np.isnan(x)], return_counts=True)
    total = counts.sum()
    if values[0] < 0:
        # A heavy tail lets a family collapse onto a value that repeats this often.
        tied = counts.max() > max(2, 0.1 * total)
        return "real", [Normal()] if tied else [Normal(), StudentT(), SinhArcsinh()]
    inner = counts[:-1][values[:-1] > 0]
    if len(inner) >= 10 and counts[-1] >= max(3 * inner.max(), _ATOM_SHARE * total):
        return "bounded, with values on the bounds", [BoundInflated(Beta(0, values[-1]))]
    many_zeros = values[0] == 0 and counts[0] >= _ATOM_SHARE * total
    whole = values[-1] < 2**53 and (values == np.round(values)).all()
    if whole and np.gcd.reduce(values.astype(np.int64)) == 1 and np.nanmedian(x) <= _LARGE_COUNT:
        plain: list[Family] = [Poisson(), NegativeBinomial()]
        excess = values[0] == 0 and len(values) > 2 and counts[0] > max(counts[1], 0.15 * total)
        inflated = [ZeroInflated(family) for family in plain if excess]
        return "counts", [*plain, *inflated, Rounded(Normal())]
    if not inner.size:
        return "zero and one other value", [ZeroInflated(Exponential())]
    positive: list[Family] = [LogNormal(), Gamma(), Weibull(), GeneralizedGamma()]
    if np.nanstd(x) < 0.01 * np.nanmean(x):
        # So narrow a gamma law is a lognormal one, but numerically much worse.
        del positive[1]
    if many_zeros:
        return "positive, with many zeros", [ZeroInflated(family) for family in positive]
    return "positive", positive


def count_params(law: Family) -> int:
    """Return the number of values that were estimated for a law."""
    knots = len(getattr(law, "knots", [()])[0])
    return max(len(law.params), knots) + sum(map(len, law.effects.values()))


def choose_families(
    x: Array,
    which: Sequence[int],
    moving: Sequence[Mapping[str, Sequence[str]]],
    terms: Terms,
    tick: Callable[[], object],
) -> tuple[dict[int, Family], list[Trial]]:
    """Return the best law for each series in `which`, and the record of all trials.

    A family is fitted alone, and then judged by the BIC of the one-series model in which its
    scores follow an autoregression. So it must suit the steps as well as the histogram.
    """
    kinds, entrants = {}, defaultdict(list)
    for series in which:
        kinds[series], families = candidates(x[:, series])
        rows = np.isfinite(x[:, series]).sum()
        for rank, family in enumerate(families):
            guess = first_guess(family, x[:, series], moving[series])
            if not rank or 5 * count_params(guess) <= rows:
                entrants[family].append((series, guess))

    best: dict[int, tuple[float, Family]] = {}
    trials = []
    for group in entrants.values():
        for series, law, loglik in _try(group, x, terms, tick):
            bic = count_params(law) * np.log(np.isfinite(x[:, series]).sum()) - 2 * loglik
            note = _objection(law) if np.isfinite(bic) else "no finite likelihood"
            trials.append(
                Trial(series, kinds[series], law.name, loglik, count_params(law), bic, note)
            )
            standing = np.inf if note else bic
            if series not in best or standing < best[series][0]:
                best[series] = standing, law
    return {series: law for series, (_, law) in best.items()}, sorted(trials)


def _try(
    group: list[tuple[int, Family]], x: Array, terms: Terms, tick: Callable[[], object]
) -> list[tuple[int, Family, float]]:
    """Fit one family to several series together; if that fails, to each on its own."""
    members, guesses = map(list, zip(*group, strict=True))
    transform = Transform(guesses, x[:, members], terms, [False] * len(group))
    try:
        fitted = fit_independent(transform, ROUGH_TOLERANCE, tick, ROUGH_ROUNDS)
    except np.linalg.LinAlgError:
        if len(group) == 1:
            return [(*group[0], -np.inf)]
        return [result for each in group for result in _try([each], x, terms, tick)]
    logliks = series_logliks(transform, fitted.result)
    z = expected_scores(transform, fitted.result.scores)
    gains = [
        _dependence_gain(column, x[:, series]) for column, series in zip(z.T, members, strict=True)
    ]
    return list(
        zip(members, transform.laws_at(fitted.free), (logliks + gains).tolist(), strict=True)
    )


def _dependence_gain(z: Array, x: Array) -> float:
    """Return what an autoregression on the scores adds to the log-likelihood."""
    z = z[np.isfinite(x), None]
    lags = min(_OWN_LAGS, len(z) // 20)
    moments = window_moments(z, lags) + 1e-9 * np.eye(lags + 1)
    return 0.5 * (len(z) - lags) * np.log(moments[0, 0] * np.linalg.inv(moments)[0, 0])


def _objection(law: Family) -> str:
    return "tail too heavy for a stable variance" if law._tail_index() < 4 else ""
