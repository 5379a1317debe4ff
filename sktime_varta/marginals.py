"""Marginal families: the law that each series follows on its own."""

from sktime_varta._base.naming import publish
from sktime_varta._marginals.families import (
    Bernoulli,
    Beta,
    BoundInflated,
    BoxCox,
    Empirical,
    Exponential,
    Family,
    Gamma,
    GeneralizedGamma,
    LogNormal,
    Mixture,
    NegativeBinomial,
    Normal,
    Poisson,
    Rounded,
    SinhArcsinh,
    StudentT,
    Weibull,
    ZeroInflated,
)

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

publish(__name__, *map(globals().__getitem__, __all__))
