"""What an analyst asks of a fit: standard errors, tests, diagnostics and a summary."""
