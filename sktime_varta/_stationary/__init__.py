"""The paper's model: a stationary Gaussian VAR as the copula, fitted with the marginals."""
