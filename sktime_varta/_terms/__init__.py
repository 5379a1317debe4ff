"""Regression terms: Fourier terms, a trend and covariates."""
