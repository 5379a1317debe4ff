"""The terms of a penalised regression, one by one and as a table."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from sktime_varta._base.typing import Array


class Term(NamedTuple):
    """A term's values by row, or by series and row, and its prior size.

    A source is ("season", period), ("covariate", column), ("holidays",), ("holidays", event) or
    ("calendar", cycle). Terms of one source and `kind` share their penalty.
    """

    values: Array
    prior: float
    source: tuple
    kind: str = ""
    name: str = ""
    # Whether it acts on every series, or on each one.
    acts: bool | Array = True


class Terms(NamedTuple):
    """Terms by term and row, or by series, term and row if the series differ in them."""

    values: Array
    prior: Array
    sources: list[tuple]
    kinds: list[str]
    names: list[str]
    acts: Array

    @classmethod
    def stack(cls, terms: Sequence[Term], rows: int) -> Self:
        """Join terms in so many rows."""
        series = next((term.values.shape[:1] for term in terms if term.values.ndim > 1), ())
        values = np.empty((*series, len(terms), rows))
        acts = np.empty((max((np.size(term.acts) for term in terms), default=1), len(terms)), bool)
        for i, term in enumerate(terms):
            values[..., i, :], acts[:, i] = term.values, term.acts
        return cls(
            values,
            prior=np.array([term.prior for term in terms]),
            sources=[term.source for term in terms],
            kinds=[term.kind for term in terms],
            names=[term.name for term in terms],
            acts=acts,
        )

    def effect(self, coefs: Array, which: Any = slice(None)) -> Array:
        """Return what some terms add up to by series and row, given `coefs` by series and term."""
        coefs, values = coefs[:, which], self.values[..., which, :]
        return coefs @ values if values.ndim == 2 else (coefs[:, None] @ values)[:, 0]

    def of_kind(self, source: str) -> Array:
        """Mark the terms from seasons, or those from another kind of source."""
        return np.array([each[0] == source for each in self.sources], bool)

    def of_covariate(self, column: int) -> Array:
        """Mark the terms of one covariate."""
        return np.array([each == ("covariate", column) for each in self.sources], bool)

    def parts(self, covariates: Sequence[Hashable]) -> dict[str, Array]:
        """Mark the terms of each season, the calendar, the holidays and each column of X."""
        labels = [_label(source, covariates) for source in self.sources]
        return {label: np.array(labels) == label for label in dict.fromkeys(labels)}


def products(term: Term, cycle: Sequence[Array], harmonics: int, size: float) -> Iterator[Term]:
    """Yield a term's products with the first harmonics of a `cycle`, whose prior sizes fall."""
    for i, wave in enumerate(cycle[: 2 * harmonics]):
        yield term._replace(values=term.values * wave, prior=size / (1 + i // 2), kind="product")


def _label(source: tuple, covariates: Sequence[Hashable]) -> str:
    match source:
        case "season", period:
            return f"season of {period:.5g}"
        case "covariate", column:
            return str(covariates[column])
    return source[0]
