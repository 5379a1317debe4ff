"""The kinds of dynamics: how each is fitted to a record, and what its fit reports."""
