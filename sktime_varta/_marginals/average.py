"""The law whose quantiles are a weighted mean of those of several Box-Cox laws."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from sktime_varta._base.series import of_series
from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.families.links import POSITIVE, REAL
from sktime_varta._marginals.families.power import PowerTransform
from sktime_varta._marginals.families.special import log_phi
from sktime_varta._marginals.links import Links
from sktime_varta._marginals.tails import Tails

# No quadrature can tell a kink beyond this score from none.
_FAR_KINK = 9.0
# After a Newton step this small, the error left is about its square.
_LAST_STEP = 1e-7
# Enough to close any bracket by halving alone.
_MOST_STEPS = 100
# Once no more than this share of the roots is open, the search goes on with those alone.
_STRAGGLERS = 0.1


class QuantileAverage(Family):
    """A law for each cell of a table of times and series, or for some of its cells.

    Each member has `links`, `weights` by series, and by cell the `loc` and `scale` of its
    transformed values. All members share one standardised error, which the `tails` make from a
    standard normal score. Quantiles are averaged before they are censored and rounded, so a
    zero does not take every member's.
    """

    parameters = {"loc": REAL, "scale": POSITIVE}
    # Each count costs a root search; past so many, a quadrature is right to hundredths of one.
    _summed_counts = 80

    def __init__(
        self, links: Sequence[Links], weights: Array, loc: Array, scale: Array, tails: Tails | None
    ) -> None:
        self.links, self.weights, self.tails = tuple(links), weights, tails
        self.params = {"loc": loc, "scale": scale}
        self.discrete, (lower, upper) = bool(links[0].whole.all()), links[0].support
        self.name = "rounded_quantile_average" if self.discrete else "quantile_average"
        self.support = lower[()], upper[()]  # type: ignore[assignment]
        self._atoms = tuple(np.isfinite(end).any() and not self.discrete for end in (lower, upper))  # type: ignore[assignment]

    @classmethod
    def of(
        cls,
        links: Sequence[Links],
        weights: Array,
        means: Array,
        sds: Array,
        tails: Tails | None = None,
    ) -> Self:
        """Average members whose scores have these moments, by member, time and series."""
        loc = [each.loc + each.scale * mean for each, mean in zip(links, means, strict=True)]
        scale = [each.scale * sd for each, sd in zip(links, sds, strict=True)]
        # A member may be anything where it has no weight.
        used = weights[:, None] > 0
        return cls(links, weights, np.where(used, loc, 0), np.where(used, scale, 1), tails)

    def _rows(self, rows: Any) -> Self:
        """Index the cells; a pair of indices cuts a table."""
        cells = rows if isinstance(rows, tuple) else (rows,)
        loc, scale = (each[:, *cells] for each in self._theta)
        if self.weights.ndim == 1:
            return type(self)(self.links, self.weights, loc, scale, self.tails)
        series = cells[-1]
        distinct = {id(each): each for each in self.links}
        cut = {key: of_series(each, series) for key, each in distinct.items()}
        links = [cut[id(each)] for each in self.links]
        by_cell = self.tails and self.tails.quantiles.ndim == self._theta[0].ndim
        tails = of_series(self.tails, cells if by_cell else series)
        return type(self)(links, self.weights[:, series], loc, scale, tails)

    def _value(self, z: Array) -> Array:
        finite = np.isfinite(z)
        error = np.where(finite, z, 0)
        error = self.tails.error(error) if self.tails else error
        x = sum(w * link.invert(loc + scale * error)[0] for link, w, loc, scale in self._members())
        return self.links[0].recorded(np.where(finite, x, z))

    def _score(self, x: Array) -> Array:
        (least, most), whole = self.support, self.links[0].whole
        end = np.where(whole, np.floor(x) + 0.5, x)
        return self._score_of_uncensored(np.select([x < least, x >= most], [-np.inf, np.inf], end))

    def _score_below(self, x: Array) -> Array:
        (least, most), whole = self.support, self.links[0].whole
        end = np.where(whole, np.ceil(x) - 0.5, x)
        return self._score_of_uncensored(np.select([x <= least, x > most], [-np.inf, np.inf], end))

    def _log_density(self, x: Array) -> Array:
        inside = (x > self.support[0]) & (x < self.support[1]) & ~self.links[0].whole
        z = error = self._error_at(np.where(inside, x, self._uncensored(np.zeros(()))[0]))
        slope = self._uncensored(error)[1]
        if self.tails:
            z = self.tails.score(error)
            slope = slope * self.tails.slope(z)
        with np.errstate(over="ignore", divide="ignore"):
            density = log_phi(z) - np.log(slope)
        return np.where(inside, density, np.where(np.isnan(x), np.nan, -np.inf))

    def _kinks(self, *theta: Any) -> list[Array]:
        if self.discrete:
            return []
        ends = (self._score_of_uncensored(np.asarray(end)) for end in self.support)
        return [z for z, side in zip(ends, (-1, 1), strict=True) if np.min(side * z) < _FAR_KINK]

    def _members(self) -> Iterator[tuple[PowerTransform, Array, Array, Array]]:
        members = zip(self.links, self.weights, *self._theta, strict=True)
        return ((links.transform, w, loc, scale) for links, w, loc, scale in members if w.any())

    def _uncensored(self, error: Array) -> tuple[Array, Array]:
        """Return the mean of the members' values at a standardised error, and its derivative."""
        x: Any = 0.0
        slope: Any = 0.0
        for link, weight, loc, scale in self._members():
            value, stretch = link.invert(loc + scale * error)
            x, slope = x + weight * value, slope + weight * scale * stretch
        return x, slope

    def _score_of_uncensored(self, x: Array) -> Array:
        x = np.broadcast_arrays(x, self._theta[0][0])[0]
        finite, z = np.isfinite(x), np.array(x, float)
        if finite.any():
            law, cells = (self, ...) if finite.all() else (self._at(finite), finite)
            error = law._error_at(x[cells])
            z[cells] = law.tails.score(error) if law.tails else error
        return z

    def _at(self, marked: Array) -> Self:
        """Return a law for each marked place of an array that broadcasts against the cells."""
        shape = self._theta[0].shape[1:]
        places = np.nonzero(marked)[marked.ndim - len(shape) :]
        return self._rows(tuple(place % n for place, n in zip(places, shape, strict=True)))

    def _error_at(self, x: Array) -> Array:
        """Invert `_uncensored`. The errors at which each member gives `x` bracket the root."""
        least: Any = np.inf
        most: Any = -np.inf
        total: Any = 0.0
        pull: Any = 0.0
        for link, weight, loc, scale in self._members():
            own = (link.apply(x) - loc) / scale
            counted = np.where(weight > 0, own, np.nan)
            least, most = np.fmin(least, counted), np.fmax(most, counted)
            slope = weight * scale * link.stretch(x)
            total, pull = total + slope * own, pull + slope
        # Where the members' tangents would put it; a root link has none at its centre.
        start = np.divide(total, pull, out=(least + most) / 2, where=pull > 0)
        return self._newton(x, np.clip(start, least, most), least, most)

    def _newton(self, x: Array, error: Array, least: Array, most: Array) -> Array:
        """Refine roots by Newton's steps, and halve the bracket where one would leave it."""
        open_ = least < most
        for _ in range(_MOST_STEPS):
            if open_.mean() <= _STRAGGLERS:
                break
            value, slope = self._uncensored(error)
            miss = value - x
            least, most = np.where(miss < 0, error, least), np.where(miss > 0, error, most)
            with np.errstate(divide="ignore", invalid="ignore"):
                new = error - miss / slope
            tolerance = _LAST_STEP * (1 + np.abs(error))
            settled = np.abs(new - error) < tolerance
            new = np.where(settled | ((least < new) & (new < most)), new, (least + most) / 2)
            error = np.where(open_, new, error)
            open_ &= ~settled & (most - least > _LAST_STEP * tolerance)
        else:
            return error
        if open_.any():
            rest = (np.broadcast_to(each, open_.shape)[open_] for each in (x, error, least, most))
            error[open_] = self._at(open_)._newton(*rest)
        return error
