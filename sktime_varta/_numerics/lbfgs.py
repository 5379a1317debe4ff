"""L-BFGS for whitened problems.

scipy's version does not suit these. It normalises its first step, which throws away the
whitening; it gives up where the objective is undefined; and it cannot resume.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array

# In standard errors; further out, the whitening says nothing.
_LONGEST_STEP = 1e3
# A tolerance is a distance over all coordinates. Beyond this many it grows with their number.
_MANY_COORDINATES = 250
# The loosest tolerance leaves 0.05 of the log-likelihood to gain, which is enough to rank models.
ROUGH_TOLERANCE = 0.3
# The most preconditioners that a precise search uses; sound fits need one.
ROUNDS = 10

Objective = Callable[[Array], tuple[float, Array]]
# What has been learnt of the Hessian: moves, the gradient's change on each, and their products.
Pairs = tuple[tuple[Array, Array, float], ...]


class Optimum(NamedTuple):
    """Where the search ended, how far that is above its start, and what it learnt."""

    point: Array
    gain: float
    converged: bool
    pairs: Pairs


def tolerance_for(size: int, tolerance: float) -> float:
    """Return the tolerance for a search in `size` coordinates."""
    return max(tolerance, min(tolerance * size / _MANY_COORDINATES, ROUGH_TOLERANCE))


def maximise(
    objective: Objective,
    point: Array,
    tolerance: float,
    max_steps: int,
    pairs: Pairs = (),
) -> Optimum:
    """Search from `point` until the maximum is within `tolerance` standard errors.

    `objective` returns a value, which is -inf where it is undefined, and a gradient. Its
    Hessian should be roughly minus the identity. All `max_steps` steps are remembered.
    """
    first, gradient = objective(point)
    value, converged = first, False
    for _ in range(max_steps if np.isfinite(value) else 0):
        direction = _newton_direction(gradient, pairs)
        slope = float(gradient @ direction)
        if converged := max(slope, min(float(gradient @ gradient), 10 * slope)) < tolerance**2:
            # So short a step is safe without another look, and gains most of what is left.
            point = point + direction if direction @ direction < 0.01 else point
            break
        # Near the top, a gain can be smaller than the rounding error in the value.
        noise = 1e-12 * abs(value) + 0.1 * tolerance**2
        found = _search(objective, point, direction, value - noise, slope)
        # A move this much shorter than asked for means that the objective is noise by now.
        if found is None or found[0] @ found[0] < 1e-12 * min(slope, 1):
            break
        move, value, new_gradient = found
        change = gradient - new_gradient
        if (curvature := move @ change) > 1e-10 * (move @ move):
            pairs = (*pairs[1 - max_steps :], (move, change, curvature))
        point, gradient = point + move, new_gradient
    return Optimum(point, value - first, bool(converged), pairs)


def _search(
    objective: Objective, point: Array, direction: Array, value: float, slope: float
) -> tuple[Array, float, Array] | None:
    """Find a move that gains enough, with its value and gradient."""
    longest = _LONGEST_STEP / np.sqrt(direction @ direction)
    step, found, shortened = min(1.0, longest), None, False
    for _ in range(24):
        new_value, gradient = objective(point + step * direction)
        shortfall = value + step * slope - new_value
        if shortfall < 0.9999 * step * slope and (found is None or new_value > found[1]):
            found = step * direction, new_value, gradient
            # Go further only if the way is still nearly as steep.
            if shortened or gradient @ direction < 0.8 * slope or 4 * step > longest:
                return found
            step *= 4
        elif found is not None:
            return found
        else:
            step *= max(0.1, 0.5 * step * slope / shortfall) if np.isfinite(shortfall) else 0.25
            shortened = True
    return found


def _newton_direction(gradient: Array, pairs: Pairs) -> Array:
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
