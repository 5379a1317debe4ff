"""Families by name."""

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

_FAMILIES: dict[str, type[Family]] = {
    family.name: family
    for family in (
        *(Normal, StudentT, SinhArcsinh),
        *(Exponential, LogNormal, Weibull, Gamma, GeneralizedGamma, BoxCox),
        *(Beta, Bernoulli, Poisson, NegativeBinomial, Mixture, Empirical),
    )
}
_PREFIXES = {"zero_inflated_": ZeroInflated, "bound_inflated_": BoundInflated, "rounded_": Rounded}


def as_family(spec: object) -> Family:
    """Return the family that a name, a class or an object stands for, without parameter values."""
    if isinstance(spec, type) and issubclass(spec, Family):
        spec = spec()
    if isinstance(spec, Family):
        return spec._bare()
    if isinstance(spec, str):
        if spec in _FAMILIES:
            return _FAMILIES[spec]()._bare()
        for prefix, wrapper in _PREFIXES.items():
            if spec.startswith(prefix):
                return wrapper(as_family(spec.removeprefix(prefix)))._bare()
    raise ValueError(
        f"Unknown marginal family {spec!r}. Use 'auto', a Family object, or one of "
        f"{', '.join(_FAMILIES)}; a name may take a prefix: {', '.join(_PREFIXES)}."
    )
