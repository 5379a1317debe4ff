"""What the summary says about a fit, in words."""

from collections.abc import Iterator

import numpy as np

from sktime_varta._inference.criteria import comparable_criteria, log_step_total
from sktime_varta._marginals.families import Empirical
from sktime_varta._marginals.reading import interval_cells, on_open_end
from sktime_varta._problem.sample import Sample
from sktime_varta._stationary.estimate import StationaryEstimate

_METHODS = {
    "joint": "joint maximum likelihood",
    "two_step": "two-step",
    "mixed": "mixed: some marginals are held, and the rest is joint",
}


def facts(fit: StationaryEstimate, sample: Sample) -> dict[str, str]:
    """Return the head of the summary."""
    settings, laws = fit.settings, fit.process.marginals
    aic, bic, hqic = comparable_criteria(fit, sample)
    kind = "conditional" if settings.conditional else "exact"
    if _bounded_cells(fit, sample):
        kind = f"{'conditional, ' * settings.conditional}approximate"
    lags = str(fit.process.var.lags)
    if orders := fit.start.orders:
        lags += f", chosen by {str(settings.lags).upper()} from 0 to {orders[-1].lags}"
    found = {
        "Marginals": ", ".join(
            f"{n}: {law.name}" for n, law in zip(sample.names, laws, strict=True)
        ),
        "Lags": lags,
        "Method": _METHODS[fit.method],
        "Rows": str(fit.rows),
        "Parameters": f"{fit.n_params:.1f} (effective)"
        if fit.start.prior
        else f"{fit.n_params:.0f}",
        "Log-likelihood": f"{fit.loglik:.3f} ({kind})",
        "Criteria": f"AIC {aic:.2f}, BIC {bic:.2f}, HQIC {hqic:.2f}",
        "Converged": "yes" if fit.converged else "NO",
    }
    design = fit.design
    if design.periods:
        counts = zip(design.periods, design.level_harmonics, design.spread_harmonics, strict=True)
        found["Harmonics"] = "; ".join(
            f"period {period:g}: {level} in the level, {spread} in the spread"
            for period, level, spread in counts
        )
    if minnesota := fit.start.minnesota:
        found["Shrinkage"] = (
            f"{minnesota.cross:.3g} across series, {minnesota.own:.3g} on distant own lags, "
            f"{minnesota.noise:.3g} on noise correlations"
        )
    return found


def notes(fit: StationaryEstimate, sample: Sample) -> Iterator[str]:
    """Yield what a reader should know about how the data were read and fitted."""
    names, laws = sample.names, fit.process.marginals
    if gaps := int(np.isnan(sample.y).sum()):
        yield f"{gaps} missing values are integrated out."
    if count := np.count_nonzero(sample.censored):
        yield f"{count} censored values enter by the probability of lying beyond their limit."
    cut = {n: on_open_end(law, x).sum() for n, law, x in zip(names, laws, sample.y.T, strict=True)}
    if total := sum(cut.values()):
        where = ", ".join(f"{name}: {count}" for name, count in cut.items() if count)
        yield (
            f"{total} zeros or values on a bound are read as within the recording resolution of "
            f"it ({where})."
        )
    if bounded := _bounded_cells(fit, sample):
        yield (
            f"The likelihood is approximate: {bounded} values enter as intervals, by expectation "
            "propagation. Against a particle filter, the log-likelihood measured too low by up to "
            "0.002 an interval at a lag-one correlation of 0.5 and 0.006 at 0.9 to 0.99, in 300 "
            "rows. In a few very persistent rows it was up to 0.05."
        )
    if log_step_total(fit, sample):
        yield (
            "In the criteria, the probability of a zero or of a value on a bound counts as a "
            "density over one recording step, so that families compare alike in any units."
        )
    if distorted := [name for name, marked in zip(names, fit.distorted, strict=True) if marked]:
        yield f"The joint maximum pulls the marginals of {distorted} away from their data."
    fixed = [
        n
        for n, law, h in zip(names, laws, fit.fixed, strict=True)
        if h and not isinstance(law, Empirical)
    ]
    if fixed and not fit.settings.two_step:
        yield (
            f"So the marginals of {fixed} are held at their fits alone, and the log-likelihood is "
            "below its maximum. method='joint' gives the maximum. The standard errors assume that "
            "the model is right; cov_type='robust' does not."
        )
    if fit.trials:
        yield "Families were chosen by BIC, allowing for serial dependence: see family_selection."
    if any(law.effects for law in laws):
        yield (
            "Effects are on the link scale of their parameter, per unit of the term. Marginal "
            "parameters are for mean covariates, the middle row and no season."
        )


def _bounded_cells(fit: StationaryEstimate, sample: Sample) -> int:
    cells = np.column_stack(list(map(interval_cells, fit.marginals, sample.y.T)))
    return int(np.count_nonzero(cells | (sample.censored != 0)))
