"""Fitting the adaptive model under given links."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sktime_varta._adaptive.effects import Units
from sktime_varta._adaptive.fitter import Backfitting, Switches
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._adaptive.pool import ModelPool
from sktime_varta._adaptive.preparation import Prepared
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.reading import limited, score_bounds
from sktime_varta._terms.design import Design

__all__ = ["Switches", "fit_copula", "fit_pooled"]


def fit_copula(prepared: Prepared, links: Sequence[Family], switches: Switches) -> CopulaModel:
    """Fit the latent model to the latent values under these links."""
    units = Units(np.ones(len(links)), np.zeros(len(links)))
    return fit_pooled(prepared, links, switches, units, None)[0]


def fit_pooled(
    prepared: Prepared,
    links: Sequence[Family],
    switches: Switches,
    units: Units,
    pool: ModelPool | None,
    smoothed_trend: bool = False,
    start: ModelPool | None = None,
) -> tuple[CopulaModel, ModelPool]:
    """Fit series that lean on a `pool`, which is learnt from them if there is none.

    The series are compared in `units` of their latent values. With a `smoothed_trend`, exponential
    smoothing takes the place of the regression on ordinary lags. A pool that is learnt may `start`
    from that of another member.
    """
    sample = prepared.sample
    bounds = score_bounds(links, sample.y, sample.exogenous.censored)
    mask = prepared.mask.scaled(links)
    bounds = mask.bounds(*limited(*bounds, AdaptiveModel.score_limit), sample.exogenous)
    fitter = Backfitting(
        replace(prepared, mask=mask), bounds, switches, units, pool, smoothed_trend, start
    )
    latent = fitter.fit()
    return CopulaModel(prepared.settings, links, Design(), latent), fitter.pool
