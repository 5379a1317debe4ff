"""The scale on which the items of a catalogue share a covariate, so that they can share its effect.

A flag counts from 0 to 1. A number counts from each item's own mean, in a unit that is the same for
all items, or in proportion to that mean where the items' ranges are, as those of prices.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._terms import robust
from sktime_varta._terms.screening import is_constant
from sktime_varta._terms.splines import Spline, plain

# Where the items' means hardly differ, the data cannot tell; a positive column is then relative.
_LEANING = 0.01


class Scale(NamedTuple):
    """The `typical` spline of the column `name`, whose values may be `relative` to their mean."""

    name: str
    typical: Spline
    relative: bool = False

    @classmethod
    def of(cls, name: str, x: Array) -> Self:
        """Learn from values by row and series, which vary for some series."""
        mean, varies = robust.mean(x.T)[:, 0], ~is_constant(x)
        persistence = float(np.median(robust.autocorrelation((x - mean).T)[varies]))
        if np.isin(x[np.isfinite(x)], (0, 1)).all():
            share, swing = float(np.nanmean(x)), float(np.nanstd(x))
            return cls(name, Spline(0, share, 1.0, -share, 1 - share, (), persistence, swing))
        sd, relative = np.sqrt(robust.mean((x - mean).T ** 2)[varies, 0]), False
        if (least := np.nanmin(x)) >= 0:
            gain = np.log(sd).var() - np.log(sd / mean[varies]).var()
            relative = bool(gain > (-_LEANING if least else _LEANING))
        unit = np.where(varies, mean, 1) ** relative
        size = float(np.median(sd / unit[varies]))
        standard = ((x - mean) / unit / size)[:, varies]
        typical = Spline.common(standard, distinct=len(np.unique(x[np.isfinite(x)])))
        middle = float(np.median(mean[varies]))
        return cls(name, replace(typical, mean=middle, sd=size, persistence=persistence), relative)

    def spline(self, column: int, x: Array) -> Spline:
        """Return the terms of some series with the training values `x`, or one column for all."""
        spline = replace(self.typical, column=column)
        if spline.knots:
            mean = np.where(np.isnan(x).all(axis=0), spline.mean, robust.mean(x.T)[..., 0])
            unit = np.where(mean > 0, mean, spline.mean) ** self.relative
            spline = replace(spline, mean=plain(mean), sd=plain(spline.sd * unit))
        standard = (x - spline.mean) / spline.sd
        least, most = np.fmin.reduce(standard), np.fmax.reduce(standard)
        least, most = np.fmin(spline.least, least), np.fmax(spline.most, most)
        # The pool's swing counts as one row.
        rows = np.isfinite(x).sum(axis=0)
        swing = np.sqrt((np.nansum(standard**2, axis=0) + spline.swing**2) / (rows + 1))
        return replace(spline, least=plain(least), most=plain(most), swing=plain(swing))
