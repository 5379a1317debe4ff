"""The covariance of the marginals' likelihood scores, summed over dependent rows.

A row's score is a function of its latent value. Written in orthonormal Hermite polynomials, two
such functions have the covariance ``sum_k a_k b_k r**k``, where r is the correlation of their
latent values (Mehler's formula). The VAR gives r for every pair of cells.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import fft
from scipy.linalg import block_diag
from scipy.special import eval_hermitenorm, factorial, ndtr

from sktime_varta._base.typing import Array, Terms
from sktime_varta._inference.sampling import STEP
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.families.links import to_free
from sktime_varta._marginals.laws import in_rows, values_of
from sktime_varta._marginals.reading import as_recorded, latent_bounds
from sktime_varta._numerics.linalg import matrix_root, pieces
from sktime_varta._stationary.var import LatentVAR, companion

# Higher degrees are small, and their correlations fade so fast that they count as independent.
_DEGREES = np.arange(1, 13)
# The trapezoidal rule on these is all but exact for smooth laws, and right to 1% at a point mass.
_NODES = np.linspace(-6, 6, 37)
# Correlations below this add nothing that a standard error would show.
_UNCORRELATED = 1e-4

# By parts, E[score * h_k] is -sqrt(k) times the integral of h_(k-1) times the slope of the cdf.
_WEIGHTS = (
    -np.sqrt(_DEGREES / factorial(_DEGREES - 1))[:, None]
    * eval_hermitenorm(_DEGREES[:, None] - 1, _NODES)
    * (_NODES[1] - _NODES[0])
)


class HermiteSeries:
    """The scores of a law in the directions of the `moved` laws, which are one `STEP` away."""

    def __init__(self, law: Family, moved: Sequence[Family], terms: Terms, seen: Array) -> None:
        self._seen, rows = seen, len(seen) if law.effects else 1
        law, moved = law.at(terms), [each.at(terms) for each in moved]
        # However many effects there are, in one row they move only the family's few parameters.
        self._parts = []
        for name, bounds in law.parameters.items():
            free = [to_free(each.params[name], bounds) + np.zeros(rows) for each in (law, *moved)]
            shifts = np.array(free)[1:] - free[0]
            size = np.linalg.norm(shifts, axis=0)
            stepped = law.with_effects(**{name: {"step": 1}}).at({"step": size})
            coefs = [
                _WEIGHTS @ _cdf_changes(in_rows(law, part), in_rows(stepped, part))
                for part in pieces(0, rows, len(_NODES))
            ]
            shares = np.divide(shifts, size, out=np.zeros_like(shifts), where=size > 0).T
            self._parts.append((np.hstack(coefs), shares / STEP))

    def coefficients(self, degree: int) -> Array:
        """Return the coefficients of one polynomial, by row and direction; 0 in gaps."""
        total = sum(coefs[degree - 1, :, None] * shares for coefs, shares in self._parts)
        return self._seen[:, None] * total


def score_covariance(expansions: Mapping[int, HermiteSeries], var: LatentVAR, rows: int) -> Array:
    """Return the covariance of some series' summed scores, which have an information of 1."""
    series = list(expansions)
    corr = _autocorrelations(var, rows)[:, series][:, :, series]
    length = fft.next_fast_len(rows + len(corr), real=True)
    total, alone = 0.0, 0.0
    for degree in _DEGREES.tolist():
        coefs = [each.coefficients(degree) for each in expansions.values()]
        stacked = np.hstack(coefs)
        owners = np.repeat(np.arange(len(coefs)), [each.shape[1] for each in coefs])
        transformed = fft.rfft(stacked, length, axis=0)
        # Each series' covariance with the earlier rows of all, and half that with the same row.
        powers = corr**degree
        powers[0] /= 2
        blocks = []
        for i, own in enumerate(coefs):
            spectrum = fft.rfft(powers[:, i], length, axis=0)[:, owners]
            blocks.append(own.T @ fft.irfft(spectrum * transformed, length, axis=0)[:rows])
        half = np.concatenate(blocks)
        total += half + half.T
        alone += block_diag(*(own.T @ own for own in coefs))
    # The rest of the information is in higher degrees, or is a penalty's.
    rest = matrix_root(np.eye(len(half)) - alone)
    return total + rest @ rest


def _cdf_changes(law: Family, stepped: Family) -> Array:
    """Return by node and row how the chance of lying below the node changes with the step."""
    shape = len(_NODES), max(map(np.size, stepped.params.values()))
    z = np.broadcast_to(_NODES[:, None], shape)
    x = as_recorded(law, values_of([law], z[..., None])[..., 0])
    (low, high), (moved_low, moved_high) = (ndtr(latent_bounds(each, x)) for each in (law, stepped))
    # Within a point mass the score is constant, so the change is linear in the chance.
    share = np.divide(ndtr(z) - low, high - low, out=np.zeros(shape), where=high > low).clip(0, 1)
    return (1 - share) * (moved_low - low) + share * (moved_high - high)


def _autocorrelations(var: LatentVAR, rows: int) -> Array:
    """Return corr(series i now, series j `lag` steps ago) by [lag, i, j], while it matters."""
    p, transition = var.n_series, companion(var.coefs)
    found: list[Array] = []
    cov = var.state_cov[:, :p]
    while len(found) < rows and np.abs(cov).max() > _UNCORRELATED:
        found.append(cov[:p])
        cov = transition @ cov
    return np.array(found)
