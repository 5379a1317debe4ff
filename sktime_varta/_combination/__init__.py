"""Several adaptive fits of the same rows, combined into one joint law."""
