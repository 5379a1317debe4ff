"""L-BFGS for whitened problems.

scipy's version does not suit these. It normalises its first step, which throws away the
whitening, and it gives up where the objective is undefined.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sktime_varta._typing import Array

_MEMORY = 30
_LONGEST_STEP = 1e3

Objective = Callable[[Array], tuple[float, Array]]


class Optimum(NamedTuple):
    """Where the search ended, how far that is above its start, and what it cost."""

    point: Array
    gain: float
    converged: bool
    evaluations: int


def maximise(objective: Objective, size: int, tolerance: float, max_steps: int) -> Optimum:
    """Climb from the origin until the maximum is within `tolerance` standard errors.

    `objective` returns a value, which is -inf where it is undefined, and a gradient. Its
    Hessian should be roughly minus the identity.
    """
    point = np.zeros(size)
    first, gradient = objective(point)
    value, evaluations, converged = first, 1, False
    pairs: list[tuple[Array, Array, float]] = []
    for _ in range(max_steps if np.isfinite(value) else 0):
        direction = _newton_direction(gradient, pairs)
        slope = gradient @ direction
        if converged := max(slope, min(gradient @ gradient, 10 * slope)) < tolerance**2:
            # So short a step is safe without another look, and gains most of what is left.
            point = point + direction if direction @ direction < 0.01 else point
            break
        # Near the top, a gain can be smaller than the rounding error in the value.
        noise = 1e-12 * abs(value) + 0.1 * tolerance**2
        found, looks = _search(objective, point, direction, value - noise, slope)
        evaluations += looks
        if found is None:
            break
        move, value, new_gradient = found
        change = gradient - new_gradient
        if (curvature := move @ change) > 1e-10 * (move @ move):
            pairs = [*pairs[1 - _MEMORY :], (move, change, curvature)]
        point, gradient = point + move, new_gradient
    return Optimum(point, value - first, bool(converged), evaluations)


def _search(
    objective: Objective, point: Array, direction: Array, value: float, slope: float
) -> tuple[tuple[Array, float, Array] | None, int]:
    """Find a move that gains enough, with its value and gradient; count the evaluations."""
    longest = _LONGEST_STEP / np.sqrt(direction @ direction)
    step, found, shortened = min(1.0, longest), None, False
    for looks in range(1, 25):
        new_value, gradient = objective(point + step * direction)
        shortfall = value + step * slope - new_value
        if shortfall < 0.9999 * step * slope and (found is None or new_value > found[1]):
            found = step * direction, new_value, gradient
            # Go further only if the way is still nearly as steep.
            if shortened or gradient @ direction < 0.8 * slope or 4 * step > longest:
                return found, looks
            step *= 4
        elif found is not None:
            return found, looks
        else:
            step *= max(0.1, 0.5 * step * slope / shortfall) if np.isfinite(shortfall) else 0.25
            shortened = True
    return found, looks


def _newton_direction(gradient: Array, pairs: list[tuple[Array, Array, float]]) -> Array:
    """Apply the inverse Hessian by the two-loop recursion."""
    direction, weights = gradient, []
    for move, change, curvature in reversed(pairs):
        weights.append(move @ direction / curvature)
        direction = direction - weights[-1] * change
    if pairs:
        _, change, curvature = pairs[-1]
        # Halfway between trusting the whitening and the usual rescaling, which measures best.
        direction = direction * np.sqrt(curvature / (change @ change))
    for (move, change, curvature), weight in zip(pairs, reversed(weights), strict=True):
        direction = direction + (weight - change @ direction / curvature) * move
    return direction
