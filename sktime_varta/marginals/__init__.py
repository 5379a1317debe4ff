"""Marginal families: the law that each series follows on its own."""

from sktime_varta.marginals._bounded import Beta
from sktime_varta.marginals._counts import NegativeBinomial, Poisson, Rounded
from sktime_varta.marginals._empirical import Empirical
from sktime_varta.marginals._family import Family
from sktime_varta.marginals._inflated import BoundInflated, ZeroInflated
from sktime_varta.marginals._mixture import Mixture
from sktime_varta.marginals._positive import (
    Exponential,
    Gamma,
    GeneralizedGamma,
    LogNormal,
    Weibull,
)
from sktime_varta.marginals._real import Normal, SinhArcsinh, StudentT

__all__ = [
    "Beta",
    "BoundInflated",
    "Empirical",
    "Exponential",
    "Family",
    "Gamma",
    "GeneralizedGamma",
    "LogNormal",
    "Mixture",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "Rounded",
    "SinhArcsinh",
    "StudentT",
    "Weibull",
    "ZeroInflated",
]
