"""What a marginal family is."""

import copy
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from sktime_varta._base.typing import Array, Terms, Traced
from sktime_varta._marginals.families.arguments import arguments_of, rebuilt_with, with_nested
from sktime_varta._marginals.families.inverse import invert_continuous, invert_counts
from sktime_varta._marginals.families.links import REAL, Range, from_free, to_free
from sktime_varta._marginals.families.special import ndtri_exp


class Family:
    """A family of marginal laws; given parameter values, one law of that family.

    To add a family, subclass this, set the attributes below, and write `start`, `log_pdf`
    and `log_cdf` with ``autograd.numpy``. The formulas work elementwise and take the
    parameters in the order of `parameters`. `to_score` and `from_score` may be overridden
    with closed forms. A count family sets `discrete` and needs no `log_pdf`.

    Parameters
    ----------
    **params : float
        A value for every parameter, or none at all. `VARTAProcess` needs the values;
        `VARTAForecaster` estimates them afresh.

    Attributes
    ----------
    name : str
    parameters : dict
        The open range ``(lower, upper)`` of each parameter.
    support : tuple of float
    discrete : bool
        Whether the values are the counts 0, 1, 2, ...
    level, spread : tuple of str
        The parameters that seasons move. A trend and covariates move `level` alone.
    params : dict
        The value of each parameter where every term is zero.
    effects : dict
        ``effects[parameter][term]`` is a coefficient on the parameter's link scale: identity
        for an unbounded range, log for a half-line and logit for an interval.

    Examples
    --------
    >>> import autograd.numpy as np
    >>> from sktime_varta.marginals import Family
    >>> class LogLogistic(Family):
    ...     name = "log_logistic"
    ...     parameters = {"scale": (0, np.inf), "shape": (0, np.inf)}
    ...     support = (0, np.inf)
    ...     level, spread = ("scale",), ("shape",)
    ...
    ...     def start(self, x):
    ...         return np.median(x), 1.8 / np.std(np.log(x))
    ...
    ...     def log_cdf(self, x, scale, shape):
    ...         return -np.logaddexp(0, -shape * np.log(x / scale))
    ...
    ...     def log_pdf(self, x, scale, shape):
    ...         w = shape * np.log(x / scale)
    ...         return np.log(shape / x) + w - 2 * np.logaddexp(0, w)
    >>> print(LogLogistic(scale=3, shape=4).ppf(0.5).round(6))
    3.0
    """

    name: str
    parameters: Mapping[str, Range]
    support: Range = REAL
    discrete = False
    level: tuple[str, ...] = ()
    spread: tuple[str, ...] = ()

    params: Mapping[str, Any] = {}
    effects: Mapping[str, Mapping[str, float]] = {}
    # Whether there is a point mass on the lower and on the upper end of the support.
    _atoms = (False, False)
    # Whether its formulas hold beyond the support, whose ends collect what falls outside.
    _is_censored = False
    # Whether a continuous law has point masses inside its support too.
    _has_inner_atoms = False
    # Moments sum over this many counts; further ones are too fine to upset a quadrature.
    _summed_counts = 5_000
    # Values on an end of the support that has no point mass are read as beyond these.
    _resolution: Range | None = None
    # Whether the training data had such a value.
    _met_an_end = False
    # Whether a negative value is a correction of earlier counts, which is read as a gap.
    _has_corrections = False

    def __init__(self, **params: float) -> None:
        if not params:
            return
        if set(params) != set(self.parameters):
            raise ValueError(
                f"The {self.name} family takes the parameters {list(self.parameters)}, "
                f"but got {list(params)}. Give all of them, or none."
            )
        for name, (lower, upper) in self.parameters.items():
            if not lower < params[name] < upper:
                raise ValueError(
                    f"The {name} of the {self.name} family must lie strictly between "
                    f"{lower} and {upper}, but is {params[name]}."
                )
        self.params = {name: float(params[name]) for name in self.parameters}

    def start(self, x: Array) -> tuple:
        """Return rough parameter values for a sample from inside the support."""
        raise NotImplementedError(f"{type(self).__name__} must define start.")

    def log_pdf(self, x: Traced, /, *theta: Any, **_: Any) -> Traced:
        """Return the log density inside the support."""
        raise NotImplementedError(f"{type(self).__name__} must define log_pdf.")

    def log_cdf(self, x: Traced, /, *theta: Any, **_: Any) -> Traced:
        """Return the log distribution function, with full precision where it is near 0."""
        raise NotImplementedError(f"{type(self).__name__} must define log_cdf or to_score.")

    def to_score(self, x: Traced, /, *theta: Any, **_: Any) -> Traced:
        """Return the standard normal quantile of the distribution function at `x`."""
        return ndtri_exp(self.log_cdf(x, *theta))

    def from_score(self, z: Array, /, *theta: Any, **_: Any) -> Array:
        """Invert `to_score`. An override may return NaN where this search should take over."""
        if self.discrete:
            return invert_counts(self.to_score, z, theta)
        return invert_continuous(self.to_score, z, theta, self.support)

    def cdf(self, x: ArrayLike) -> Array:
        """Return the distribution function of this law."""
        return ndtr(self._score(np.asarray(x, float)))

    def pdf(self, x: ArrayLike) -> Array:
        """Return the density of this law, which leaves out its point masses."""
        return np.exp(self._log_density(np.asarray(x, float)))

    def ppf(self, q: ArrayLike) -> Array:
        """Return the quantile function of this law."""
        return self._value(ndtri(np.asarray(q, float)))

    def with_effects(self, **effects: Mapping[str, float]) -> Self:
        """Return this law with parameters that move with named terms.

        Examples
        --------
        >>> import numpy as np
        >>> from sktime_varta.marginals import Poisson
        >>> law = Poisson(mean=2).with_effects(mean={"holiday": 0.7})
        >>> print(law.at({"holiday": np.array([0, 1])}).params["mean"].round(2))
        [2.   4.03]
        """
        if strangers := set(effects) - set(self.parameters):
            raise ValueError(
                f"The {self.name} family has no parameter {sorted(strangers)}; "
                f"choose from {list(self.parameters)}."
            )
        return self._replace(effects={name: dict(each) for name, each in effects.items()})

    def at(self, terms: Terms | None) -> Self:
        """Return the law in force in each row, whose parameters are arrays like the terms."""
        if not self.effects:
            return self
        params = dict(self.params)
        for name, coefs in self.effects.items():
            if terms is None or not set(coefs) <= set(terms):
                raise ValueError(f"The {name} moves with {list(coefs)}; give these as terms.")
            shift = sum(coef * np.asarray(terms[term]) for term, coef in coefs.items())
            bounds = self.parameters[name]
            params[name] = from_free(to_free(params[name], bounds) + shift, bounds)
        return self._replace(params=params, effects={})

    @property
    def get_params(self) -> Callable[..., dict[str, Any]]:
        """``get_params(deep=True)`` returns the constructor's arguments, as in scikit-learn.

        A family has it if the constructor keeps each argument, unchanged, under its name.

        Examples
        --------
        >>> from sktime_varta.marginals import Beta
        >>> Beta(0, 100).get_params()
        {'lower': 0.0, 'upper': 100.0}
        """
        if (arguments := arguments_of(self)) is None:
            raise AttributeError(f"The attributes of {self!r} are not its constructor's arguments.")
        return lambda deep=True: with_nested(arguments) if deep else dict(arguments)

    def set_params(self, **arguments: Any) -> Self:
        """Change arguments of the constructor in place, as in scikit-learn.

        Examples
        --------
        >>> from sktime_varta.marginals import Beta, BoundInflated
        >>> BoundInflated(Beta(0, 100)).set_params(base__upper=60)
        BoundInflated(Beta(0, 60))
        """
        if arguments:
            self.__dict__ = vars(rebuilt_with(self, arguments))
        return self

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and all(
            np.all(getattr(self, name, None) == getattr(other, name, None))
            for name in vars(self) | vars(other)
        )

    def __hash__(self) -> int:
        return hash((type(self), self.name))

    def __repr__(self) -> str:
        values = [f"{name}={np.round(value, 12):.4g}" for name, value in self._scalar_params()]
        return f"{type(self).__name__}({', '.join([*self._options(), *values])})"

    def _scalar_params(self) -> list[tuple[str, float]]:
        return [(name, value) for name, value in self.params.items() if np.ndim(value) == 0]

    def _options(self) -> list[str]:
        """Return the constructor's other arguments, as source text."""
        return []

    def _replace(self, **attributes: Any) -> Self:
        changed = copy.copy(self)
        vars(changed).update(attributes)
        return changed

    def _bare(self) -> Self:
        """Return the family of this law, without anything learnt from data."""
        return self._replace(
            params={}, effects={}, _resolution=None, _met_an_end=False, _has_corrections=False
        )

    def _without_masses(self) -> "Family":
        """Return this law less any added point masses, whose chances are the last parameters."""
        return self

    def _given(self, theta: tuple) -> Self:
        """Return the law with these parameters, in the order of `parameters`."""
        return self._replace(params=dict(zip(self.parameters, theta, strict=True)))

    def _rows(self, rows: Any) -> Self:
        """Index the parameters that differ by row."""
        params = {name: v[rows] if np.ndim(v) else v for name, v in self.params.items()}
        return self._replace(params=params)

    @property
    def _theta(self) -> tuple:
        if not self.params:
            raise ValueError(f"{self!r} has no parameter values; give {list(self.parameters)}.")
        return tuple(self.params.values())

    @property
    def _masses(self) -> list[str]:
        """The parameters that are the chances of added point masses."""
        return list(self.parameters)[len(self.parameters) - sum(self._atoms) :]

    def _kinks(self, *theta: Any) -> list[Array]:
        """Return the scores at which the quantile function bends sharply."""
        return []

    def _tail_index(self) -> float:
        """Return the order from which this law's moments are infinite."""
        return np.inf

    def _inside(self, formula: Any, x: Array, inside: Array, outside: Traced) -> Array:
        """Apply one of the formulas to the part of `x` for which it is defined."""
        x, inside, outside, *theta = np.broadcast_arrays(x, inside, outside, *self._theta)
        result = np.where(np.isnan(x), np.nan, outside)
        if inside.any():
            with np.errstate(over="ignore", divide="ignore"):
                result[inside] = formula(x[inside], *(each[inside] for each in theta))
        return result

    def _score(self, x: Array) -> Array:
        """Return the score of P(X <= x), for any x."""
        lower, upper = self.support
        closed = self.discrete or self._atoms[0]
        inside = (x >= lower if closed else x > lower) & (x < upper)
        x = np.floor(x) if self.discrete else x
        return self._inside(self.to_score, x, inside, np.where(x >= upper, np.inf, -np.inf))

    def _score_below(self, x: Array) -> Array:
        """Return the score of P(X < x), for any x."""
        if self.discrete:
            return self._score(np.ceil(x) - 1)
        lower, upper = self.support
        inside = (x > lower) & (x <= upper if self._atoms[1] else x < upper)
        return self._inside(self.to_score, x, inside, np.where(x > lower, np.inf, -np.inf))

    def _log_density(self, x: Array) -> Array:
        inside = (x > self.support[0]) & (x < self.support[1]) & (not self.discrete)
        return self._inside(self.log_pdf, x, inside, -np.inf)

    def _value(self, z: Array) -> Array:
        """Return the quantile at each score."""
        ends = np.where(z > 0, self.support[1], self.support[0])
        x = self._inside(self.from_score, z, np.isfinite(z), ends)
        unsolved = np.isfinite(z) & ~np.isfinite(x)
        if unsolved.any():
            x = self._inside(lambda *args: Family.from_score(self, *args), z, unsolved, x)
        return x


def require_parametric(part: object) -> None:
    """Refuse anything but a family object with formulas as a part of another family."""
    if not (isinstance(part, Family) and part.parameters):
        raise ValueError(
            f"A family is built from parametric family objects such as Gamma(), but got {part!r}. "
            "Wrappers also have names, such as 'zero_inflated_gamma'; 'empirical' needs none."
        )
