"""Fitting each marginal alone, as if all values were independent."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.families.special import log_phi
from sktime_varta._marginals.fitting.curvature import separate_curvatures
from sktime_varta._marginals.fitting.transform import Scores, Transform, Transformed
from sktime_varta._marginals.reading import on_open_end, with_resolution
from sktime_varta._numerics.lbfgs import maximise, tolerance_for
from sktime_varta._numerics.linalg import BlockDiagonal, inverse_root
from sktime_varta._numerics.truncated import truncate

# In standard errors; an estimate that may be kept ends closer than this to the maximum.
TOLERANCE = 3e-3
# Enough to rank families, whose criteria differ by much more than this leaves out.
ROUGH_ROUNDS = 2
# Steps of L-BFGS before the preconditioner is renewed.
_STEPS = 15


class MarginalFit(NamedTuple):
    """The free parameters that were found, and the latent data under them."""

    free: Array
    result: Transformed
    converged: bool


def first_guess(family: Family, x: Array, moving: Mapping[str, Sequence[str]]) -> Family:
    """Return a rough law for one series; `moving` lists terms by role, such as "level"."""
    x = x[~np.isnan(x)]
    if not family.discrete:
        family = with_resolution(family, x)
        if (cut := on_open_end(family, x)).any():
            ends = np.clip(x, *family.support)
            x = np.where(cut, (ends + np.clip(x, *family._resolution)) / 2, x)  # type: ignore[misc]
    params = dict(zip(family.parameters, map(float, family.start(x)), strict=True))
    return with_terms(family._replace(params=params), moving)


def with_terms(law: Family, moving: Mapping[str, Sequence[str]]) -> Family:
    """Give a law an effect for every term that is to move it; new effects are 0."""
    effects = {
        name: {term: law.effects.get(name, {}).get(term, 0.0) for term in terms}
        for role, terms in moving.items()
        for name in getattr(law, role)
        if terms
    }
    return law.with_effects(**effects)


def expected_scores(transform: Transform, scores: Scores) -> Array:
    """Return the scores, with each hidden one at its mean under independence."""
    if not transform.bounded_cells.size:
        return scores.points
    z = scores.points.copy()
    z.flat[transform.bounded_cells] = truncate(scores.lower, scores.upper).mean
    return z


def series_logliks(transform: Transform, result: Transformed) -> Array:
    """Return each series' log-likelihood under independence."""
    scores = result.scores
    cells = transform.unflatten(transform.spread @ result.log_slopes).points
    cells += np.where(transform.hidden, 0, log_phi(scores.points))
    cells.flat[transform.bounded_cells] = truncate(scores.lower, scores.upper).log_mass
    return cells.sum(axis=0)


def fit_independent(
    transform: Transform, tolerance: float, tick: Callable[[], object], rounds: int
) -> MarginalFit:
    """Maximise the likelihood under independence, whitening afresh after every round."""
    free, result = transform.start, transform.checked(transform.start)
    tolerance = tolerance_for(len(free), tolerance)
    for _ in range(rounds):
        z = expected_scores(transform, result.scores)
        curvatures = separate_curvatures(transform, result, z)
        whitener = BlockDiagonal([np.array([*map(inverse_root, each)]) for each in curvatures])

        def objective(
            point: Array, anchor: Array = free, whitener: BlockDiagonal = whitener
        ) -> tuple[float, Array]:
            tick()
            here = transform(anchor + whitener.transposed_times(point), independent=True)
            z, lower, upper = here.scores
            interval = truncate(lower, upper)
            squares = transform.multiplicity @ here.at_nodes**2
            value = here.log_jacobian - squares / 2 + interval.log_mass.sum()
            slope = Scores(np.zeros(z.shape), -interval.at_lower, interval.at_upper)
            gradient = transform.gradient(here._replace(at_nodes=0 * here.at_nodes), slope)
            sound = np.isfinite(value + gradient.sum())
            return (value if sound else -np.inf), whitener.times(gradient)

        optimum = maximise(objective, np.zeros_like(free), tolerance, _STEPS)
        if optimum.point.any():
            free = free + whitener.transposed_times(optimum.point)
            result = transform(free)
        if optimum.converged or not optimum.gain > tolerance**2:
            break
    return MarginalFit(free, result, optimum.converged)
