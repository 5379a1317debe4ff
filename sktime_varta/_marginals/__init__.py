"""The marginal laws: their families, their fit alone, and the predictive law through them."""
