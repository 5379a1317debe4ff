"""Fitting and choosing each marginal alone (inference for margins), for any latent model."""
