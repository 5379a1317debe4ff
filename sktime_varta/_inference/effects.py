"""How far the calendar, the holidays and the covariates move each series, in its own units."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._base.typing import Array
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.fitting.links import all_unrounded
from sktime_varta._marginals.laws import values_of
from sktime_varta._marginals.reading import score_bounds
from sktime_varta._problem.sample import Sample
from sktime_varta._terms import robust
from sktime_varta._terms.terms import Terms

# An effect matters from this share of the standard deviation of a one-step error, if it was seen on
# so many days. On fewer it must be larger, to be as many standard errors from none.
_MATTERS, _MANY_DAYS = 0.5, 25
# The recent level is the mean of so many rows, or of the longest season.
_RECENT = 28
# A sentence names so many holidays, and so many days of the calendar.
_MOST_OF_A_PART = 3


def effect_table(fits: Sequence[CopulaModel], weights: Array, sample: Sample) -> pd.DataFrame:
    """Return the effects that matter by series, largest first; `weights` are by fit and series.

    Each has its least and its most in the training rows, as a change from the recent `level`.
    """
    rows = int(max([_RECENT, *fits[0].settings.periods]))
    level = robust.mean(robust.carried_forward(sample.y.T)[:, -rows:])[:, 0]
    sizes: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros((2, len(level))))
    in_errors: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(len(level)))
    for fit, weight in zip(fits, weights, strict=True):
        model, laws = fit.latent, fit.marginals
        assert isinstance(model, AdaptiveModel)
        laws = all_unrounded(laws)
        lower, upper = score_bounds(laws, level[None])
        usual = np.nan_to_num(np.where(np.isfinite(lower), lower, upper), posinf=0)
        terms = model.regressors.at(sample.exogenous, None)[0]
        for key, ends, days in _ranges(terms, model.effects, sample):
            sizes[key] += weight * (values_of(laws, usual + ends) - values_of(laws, usual))
            precision = np.minimum(days / _MANY_DAYS, 1) / model.profile.variance[:, 0]
            in_errors[key] += weight * np.abs(ends).max(axis=0) * np.sqrt(precision)

    keys = np.array(list(sizes), object).reshape(-1, 2)
    table = np.reshape(list(sizes.values()), (-1, 2, len(level)))
    effect, series = np.nonzero(np.reshape(list(in_errors.values()), (-1, len(level))) > _MATTERS)
    order = np.lexsort((-np.abs(table[effect, :, series]).max(axis=1), series))
    effect, series = effect[order], series[order]
    columns = {"part": keys[effect, 0], "effect": keys[effect, 1], "level": level[series]}
    least, most = table[effect, :, series].T
    return pd.DataFrame(columns | {"least": least, "most": most}, pd.Index(series, name="series"))


def _ranges(
    terms: Terms, coefs: Array, sample: Sample
) -> Iterator[tuple[tuple[str, str], Array, Array]]:
    """Yield each effect's part and name, and by series its least and most score and its rows."""
    seen, names = np.isfinite(sample.y.T), np.array(terms.names)
    is_day = np.isin(terms.kinds, ("named", "on", "peak")) & (terms.prior == 1)
    for part, own in terms.parts(sample.covariate_sources).items():
        if (own & terms.of_kind("season")).any():
            continue
        total = np.where(seen, terms.effect(coefs, own), np.nan)
        if not (days := own & is_day).any():
            name = (
                "the days and weekdays in the month"
                if terms.of_kind("calendar")[own].any()
                else part
            )
            ends = robust.quantiles(total, np.array([0, 1])) - robust.median(total)
            yield (part, name), np.nan_to_num(ends.T), seen.sum(axis=1)
        for name in dict.fromkeys(names[days].tolist()):
            # A week has a term for the holidays before its stamp, and one for those after it.
            which = np.flatnonzero(days & (names == name))
            on = (terms.values[..., which, :] > 0) & terms.acts[:, which, None]
            means = robust.mean(np.where(on, total[:, None], np.nan))[..., 0]
            largest = np.take_along_axis(means, np.abs(means).argmax(axis=1)[:, None], axis=1)
            rows = (on.any(axis=1) & seen).sum(axis=1)
            yield (part, name), np.repeat(largest.T, 2, axis=0), rows


def effect_sentences(effects: pd.DataFrame, offered: Sequence[str]) -> Iterator[str]:
    """Put one series' table in words, with the `offered` parts that have no effect on it."""
    if len(effects):
        # A dozen holidays must not crowd out the price.
        largest = effects.groupby("part").head(_MOST_OF_A_PART)
        named = [_in_words(*row) for row in largest.iloc[:, 1:].itertuples(index=False)]
        if more := len(effects) - len(largest):
            named.append(f"and {more} more")
        level = _rounded(effects["level"].iloc[0])
        yield f"Effects at its recent level of {level:,.9g}: {'; '.join(named)}."
    if idle := [part for part in offered if part not in effects["part"].tolist()]:
        yield f"It shows no clear effect of {', '.join(idle)}."


def _in_words(name: str, level: float, least: float, most: float) -> str:
    if least != most:
        size = max(-least, most)
        return f"{name} {_rounded(least, size):+,.9g} to {_rounded(most, size):+,.9g}"
    share = f" ({most / level:+.0%})" if level > 0 and level + most >= 0 else ""
    return f"{name} {_rounded(most):+,.9g}{share}"


def _rounded(value: float, size: float | None = None) -> float:
    """Round to three significant digits of `size`, which is by default the value's own."""
    return round(value, 2 - int(np.floor(np.log10(abs(size or value or 1))))) + 0.0
