"""Checking a forecast against the ceilings that its fit has guessed."""

import numpy as np

from sktime_varta._latent.forecast import Forecast
from sktime_varta._marginals.capping import warn_if_capped
from sktime_varta._marginals.laws import supports_of_laws
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.settings import Settings


def warn_of_guessed_ceilings(forecast: Forecast, origin: Origin, asked: Settings) -> None:
    """Warn if a ceiling cuts a forecast, unless it was `asked` for or a value has reached it."""
    ceilings = supports_of_laws(origin.model.marginals)[1]
    if np.isinf(ceilings).all():
        return
    guessed = np.array([family is None for family in asked.families])
    if asked.bounds:
        guessed &= np.isnan(np.array(asked.bounds, float)[:, 1])
    highest = np.fmax.reduce(origin.record.read(0, max(origin.stop, 1))[0])
    warn_if_capped(forecast.ppf, np.where(guessed, ceilings, np.inf), highest, origin.record.names)
