"""The reported parameters: their labels, ranges and values, on the natural scale."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Empirical
from sktime_varta._marginals.families.links import REAL, Range, link_slope, to_free
from sktime_varta._stationary.copula import CopulaVAR


class Parameter(NamedTuple):
    """A parameter's label, the part of the summary it belongs to, and its open range."""

    label: str
    group: str
    bounds: Range


def describe(process: CopulaVAR, names: Sequence[Hashable]) -> list[Parameter]:
    """List the parameters in the order of `values`."""
    lags = range(1, process.var.lags + 1)
    labels = [f"A{lag}[{to},{source}]" for lag in lags for to in names for source in names]
    pairs = [f"rho[{a},{b}]" for i, a in enumerate(names) for b in names[i + 1 :]]
    return [
        *(Parameter(label, "Dynamics", REAL) for label in labels),
        *(Parameter(label, "Correlations", (-1.0, 1.0)) for label in pairs),
        *(
            Parameter(f"{name}[{names[series]}]:{term}", "Seasons, trend and covariates", REAL)
            if term is not None
            else Parameter(f"{name}[{names[series]}]", "Marginals", (bounds[0], bounds[1]))
            for series, name, term, bounds, _ in _marginal_entries(process)
        ),
    ]


def values(process: CopulaVAR) -> Array:
    """Return all parameters as one vector."""
    corr = process.corr
    marginal = [entry[-1] for entry in _marginal_entries(process)]
    return np.concatenate([process.coefs.ravel(), corr[np.triu_indices(len(corr), 1)], marginal])


def on_link_scale(
    described: Sequence[Parameter], estimates: Iterable[float], errors: Iterable[float]
) -> Iterator[tuple[Range, Array, float]]:
    """Yield each parameter's range, and its estimate and standard error under that link."""
    for (*_, bounds), value, error in zip(described, estimates, errors, strict=True):
        free = to_free(value, bounds)
        yield bounds, free, error / link_slope(free, bounds)


def _marginal_entries(process: CopulaVAR) -> Iterator[tuple[int, str, str | None, Range, float]]:
    for series, law in enumerate(process.marginals):
        # These only place a reference law, which the spline then overrules.
        if not isinstance(law, Empirical):
            for name, value in law.params.items():
                yield series, name, None, law.parameters[name], value
    for series, law in enumerate(process.marginals):
        for name, coefs in law.effects.items():
            for term, value in coefs.items():
                yield series, name, term, REAL, value
