"""The families of marginal laws."""

from sktime_varta._marginals.families.bounded import Beta
from sktime_varta._marginals.families.counts import Bernoulli, NegativeBinomial, Poisson, Rounded
from sktime_varta._marginals.families.empirical import Empirical
from sktime_varta._marginals.families.family import Family
from sktime_varta._marginals.families.inflated import BoundInflated, ZeroInflated
from sktime_varta._marginals.families.mixture import Mixture
from sktime_varta._marginals.families.positive import (
    Exponential,
    Gamma,
    GeneralizedGamma,
    LogNormal,
    Weibull,
)
from sktime_varta._marginals.families.power import BoxCox
from sktime_varta._marginals.families.real import Normal, SinhArcsinh, StudentT

__all__ = [
    "Bernoulli",
    "Beta",
    "BoundInflated",
    "BoxCox",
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
