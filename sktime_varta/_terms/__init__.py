"""Regression terms: seasons, the calendar, holidays, a trend and covariates."""
