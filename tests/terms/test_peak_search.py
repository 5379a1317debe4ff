"""Peaks that return with the calendar are found, and nothing else is."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sktime_varta import AutoVARTA
from sktime_varta._base.series import of_series
from sktime_varta._terms.calendar import Calendar
from sktime_varta._terms.regressors import Regressors
from tests.terms.samples import block_of, sample_of

DAYS = pd.date_range("2019-02-01", "2024-01-31")
WEEKS = pd.date_range("2014-01-06", "2024-01-01", freq="W-MON")
OPEN_DAYS = pd.bdate_range("2022-01-01", "2024-01-31")


def sales(stamps, peak, size=1.6, seed=0, noise=0.06):
    usual = 50 + 20 * (stamps.dayofweek == 5) + np.linspace(0, 30, len(stamps))
    errors = np.random.default_rng(seed).normal(0, noise, len(stamps))
    return pd.Series(usual * np.where(peak, size, 1) * np.exp(errors), stamps)


def on(stamps, freq):
    return stamps.isin(pd.date_range(stamps[0], stamps[-1], freq=freq))


def between(stamps, first, last):
    return (stamps.strftime("%m-%d") >= first) & (stamps.strftime("%m-%d") <= last)


PAYDAYS = DAYS.isin([pd.offsets.BDay().rollback(day) for day in DAYS[DAYS.day == 25]])
KINDS = {
    "the 15th day of the month": (DAYS, DAYS.day == 15),
    "the 3rd last to the last day of the month": (DAYS, DAYS.days_in_month - DAYS.day < 3),
    "the last business day of the month": (DAYS, on(DAYS, "BME")),
    "the 1st business day of the month": (OPEN_DAYS, on(OPEN_DAYS, "BMS")),
    "the 25th of the month or the business day before": (DAYS, PAYDAYS),
    "12 February to 14 February": (DAYS, between(DAYS, "02-12", "02-14")),
    "27 December to 2 January": (DAYS, ~between(DAYS, "01-03", "12-26")),
    "the Sunday of 8 May to 14 May": (
        DAYS,
        between(DAYS, "05-08", "05-14") & (DAYS.dayofweek == 6),
    ),
    "9 August to 15 August": (WEEKS, between(WEEKS, "08-09", "08-15")),
}


@pytest.mark.parametrize("size", [1.6, 0.5])
@pytest.mark.parametrize("name", KINDS)
def test_a_window_is_found_on_exactly_its_days(name, size):
    stamps, peak = KINDS[name]
    sample = sample_of(sales(stamps, peak, size))
    first = Calendar.of(sample, None).peaks[0]
    assert Calendar(peaks=(first,)).marks(sample.exogenous)[:, 0].tolist() == list(peak)
    # Five years cannot tell the week of a Sunday from its neighbours.
    assert first.name == name or first.name[:14] == name[:14] == "the Sunday of "


NOISES = {
    "heavy tails": lambda rng, n: rng.standard_t(2, n),
    "random walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "slow waves": lambda rng, n: lfilter([1], [1, -1.5, 0.7], rng.normal(size=n)),
    "few sales": lambda rng, n: rng.poisson(0.15, n),
    "one closure": lambda rng, n: rng.normal(9, 1, n) * (np.abs(np.arange(n) - 400) > 6),
}


@pytest.mark.parametrize("noise", NOISES.values(), ids=NOISES)
def test_what_does_not_return_seldom_gets_a_window(noise):
    rng = np.random.default_rng(0)
    samples = (sample_of(pd.Series(noise(rng, 900), DAYS[:900])) for _ in range(20))
    assert sum(bool(Calendar.of(sample, None).peaks) for sample in samples) <= 3


def test_a_covariate_keeps_the_effect_that_is_its_own():
    sale = (DAYS.day == 1) | (np.random.default_rng(1).random(len(DAYS)) < 0.02)
    y = sales(DAYS, sale)
    assert Calendar.of(sample_of(y), None).peaks
    assert not Calendar.of(sample_of(y, pd.DataFrame({"sale": 1.0 * sale}, DAYS)), None).peaks


def test_series_that_end_at_different_times_show_together_what_none_shows_alone():
    rng, offsets = np.random.default_rng(0), np.arange(60) * 3
    days = DAYS.day.to_numpy()[np.arange(400)[:, None] + offsets]
    y = rng.normal(size=days.shape) + 0.6 * (days == 20)
    y[:350, 0] = np.nan
    (peak,) = Calendar.of(block_of(y, DAYS, offsets), None).peaks
    assert (peak.name, peak.shown.all()) == ("the 20th day of the month", True)
    assert not Calendar.of(block_of(y[:, 1:2], DAYS, offsets[1:2]), None).peaks


def test_the_peak_of_one_series_is_not_given_to_the_others():
    y = np.column_stack([sales(DAYS, (DAYS.day == 9) & (i == 2), seed=i) for i in range(5)])
    calendar = Calendar.of(block := block_of(y, DAYS, [0] * 5), None)
    assert np.flatnonzero(calendar.marks(block.exogenous)[DAYS.day == 9].all(axis=0)) == [2]
    assert of_series(calendar, np.array([2, 0])).peaks[0].shown.tolist() == [True, False]
    assert not calendar.common.peaks


@pytest.mark.parametrize("rows", [3, 400])
def test_a_young_series_has_the_terms_that_a_pool_has_in_common(rows):
    fair = {"fair": DAYS[[100, 500, 900]]}
    y = sales(DAYS, DAYS.is_month_end)
    common, young = Calendar.of(sample_of(y), fair).common, sample_of(y[-rows:])
    with pytest.warns(UserWarning, match="no date after"):
        regressors = Regressors.of(young, (), Calendar.of(young, fair, common))
    names = regressors.at(young.exogenous, None)[0].names
    assert "fair" in names
    assert names.count("the last day of the month") == 1


def test_paydays_and_a_yearly_closure_are_forecast_and_are_no_events():
    truth = np.where(between(DAYS, "01-10", "01-13"), 0.2, np.where(PAYDAYS, 2, 1))
    y = sales(DAYS, truth != 1, truth)
    forecaster = AutoVARTA().fit(y[-1200:-31])
    usual = sales(DAYS, False, noise=0)[-31:]
    factors = (forecaster.predict(range(1, 32)) / usual).groupby(truth[-31:]).mean()
    assert_allclose(factors, [0.2, 1, 2], atol=0.08)
    assert forecaster.events_.empty
