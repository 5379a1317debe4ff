"""Samples for the tests of the terms."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tests.support import sample_of


def block_of(y, stamps, offsets, covariates=None):
    """Return unrelated series, by row and column, that begin so many rows into the stamps."""
    sample = sample_of(pd.DataFrame(y, stamps[: len(y)]))
    covariates = np.empty((len(y), 0)) if covariates is None else covariates
    names = tuple(f"x{i}" for i in range(covariates.shape[-1]))
    exogenous = replace(sample.exogenous, covariates=covariates, offsets=np.array(offsets))
    return replace(
        sample, exogenous=exogenous, covariate_names=names, covariate_sources=names, related=False
    )
