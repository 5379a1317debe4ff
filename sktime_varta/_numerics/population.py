"""Ridge regressions that borrow from one another, as far as their data agree.

The coefficients of a regression either stand alone, or lie at one of a few distances from one of
a few centres. The centres and the share of each case are fitted by expectation maximisation.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from sktime_varta._base.typing import Array
from sktime_varta._numerics.ridge import Moments, Posterior, Spectrum, averaged, times

# A further centre needs so many regressions, and more than a few add nothing.
_EACH_CENTRE, _MOST_CENTRES = 50, 3
_ROUNDS = 4
# As if so many further regressions had stood alone.
_LONERS = 1.0


class Population(NamedTuple):
    """The `centres` of coefficients, and the `shares` of each centre and distance.

    What the shares leave of 1 is the share of the regressions that stand alone. The distances are
    multiples of the set of prior sizes with the number `sizes`.
    """

    centres: Array
    shares: Array
    sizes: int


def pooled_ridge(
    moments: Moments, priors: Array, distances: Array, population: Population | None, learn: bool
) -> tuple[Posterior, Population | None]:
    """Return the posterior within a `population`, which is first improved if it is to `learn`.

    A regression that stands alone chooses among the sets of `priors`, and so does the population.
    The `distances` ascend.
    """
    spectra = [Spectrum.of(moments, prior) for prior in priors]
    posteriors, counted = [each.posterior() for each in spectra], moments.rows > 0
    alone = averaged(posteriors)
    if learn and population is None and np.count_nonzero(counted) > 1:
        centres, shares = _first_groups(alone.coefs[counted] / priors[0], len(distances))
        sizes = np.argmax([each.evidence[counted].sum() for each in posteriors])
        population = Population(centres * priors[0], shares, int(sizes))
    if population is None:
        return alone, None
    mixture = _Mixture(spectra[population.sizes], alone, distances)
    for _ in range(_ROUNDS * learn):
        population = mixture.improved(population)
    posterior = mixture.posterior(population)
    # Those that the centres were fitted to share the cost of that.
    shared = learn * len(population.centres) * alone.freedom / max(counted.sum(), 1)
    return posterior._replace(freedom=posterior.freedom + shared), population


def _first_groups(coefs: Array, distances: int) -> tuple[Array, Array]:
    """Return centres and shares, from a split along the direction in which `coefs` differ most."""
    centred = coefs - coefs.mean(axis=0)
    order = np.argsort(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1])
    groups = np.array_split(coefs[order], np.clip(len(coefs) // _EACH_CENTRE, 1, _MOST_CENTRES))
    shares = np.ones((len(groups), distances))
    return np.array([each.mean(axis=0) for each in groups]), shares / (shares.size + 1)


class _Mixture:
    """The regressions along their eigenvectors. Axes are regression, centre and distance."""

    def __init__(self, spectrum: Spectrum, alone: Posterior, distances: Array) -> None:
        self.spectrum, self.alone, self.widest = spectrum, alone, distances[-1]
        self.penalties = alone.noise[:, None, None] / distances[:, None] ** 2
        self.inverse = 1 / (spectrum.values[:, None] + self.penalties)
        self.complexity = np.log1p(spectrum.values[:, None] / self.penalties).sum(axis=2)

    def improved(self, population: Population) -> Population:
        """Return the population after one round of expectation maximisation."""
        values, vectors, along, prior, _, rows = self.spectrum
        chances = self._chances(population)[1] * (rows > 0)[:, None, None]
        trust = chances @ (self.penalties * self.inverse) / self.alone.noise[:, None, None]
        axes = vectors.mT.reshape(-1, len(prior))
        weights, pulls = (
            (trust * each[:, None]).swapaxes(0, 1).reshape(-1, len(axes))
            for each in (values, along)
        )
        precision = (axes.T * weights[:, None]) @ axes + np.eye(len(prior)) / self.widest**2
        centres = np.linalg.solve(precision, (pulls @ axes)[..., None])[..., 0]
        shares = chances.sum(axis=0) / (np.count_nonzero(rows) + _LONERS)
        return Population(centres * prior, shares, population.sizes)

    def posterior(self, population: Population) -> Posterior:
        """Average the cases by their posterior chances."""
        values, vectors, _, prior, *_ = self.spectrum
        unexplained, chances = self._chances(population)
        inverse, own = chances @ self.inverse, 1 - chances.sum(axis=(1, 2))
        moves = times(vectors, (unexplained * inverse).sum(axis=1)) * prior
        coefs = own[:, None] * self.alone.coefs + chances.sum(axis=2) @ population.centres + moves
        freedom = own * self.alone.freedom + np.vecdot(values, inverse.sum(axis=1))
        return self.alone._replace(coefs=coefs, freedom=freedom)

    def _chances(self, population: Population) -> tuple[Array, Array]:
        """Return what each centre leaves of the cross products, and each case's chance."""
        values, vectors, along, prior, squares, rows = self.spectrum
        centres = population.centres / prior @ vectors
        unexplained = along[:, None] - values[:, None] * centres
        left = squares[:, None] - np.vecdot(along[:, None] + unexplained, centres)
        left = self.spectrum.floored(left[..., None] - unexplained**2 @ self.inverse.mT)
        evidence = -(rows[:, None, None] * np.log(left) + self.complexity[:, None]) / 2
        shares = np.append(population.shares, 1 - population.shares.sum())
        cases = np.column_stack([evidence.reshape(len(rows), -1), self.alone.evidence])
        chances = softmax(cases + np.log(shares.clip(1e-12)), axis=1)
        return unexplained, chances[:, :-1].reshape(evidence.shape)
