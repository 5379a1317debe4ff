"""The latent Gaussian VAR, seen through points, intervals and gaps. It knows no marginals."""
