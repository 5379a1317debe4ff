"""Fitting: the likelihood, start values, the optimiser and automatic choices."""
